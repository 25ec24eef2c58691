"""The robust posterior of several correlations: that of one level, with a factor for the cells and one for people.

The log likelihood is split into the profile of the ICC, what the persistence adds to that, and what the IAC adds to
both. Each part is divided by the variance that its score really has, over what normality implies.
"""

from collections.abc import Mapping

import numpy as np

from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.correlation_priors import tabulated
from icc_bayes.inference.bayes.quadrature.marginal import first_guess
from icc_bayes.inference.likelihood.normal.residuals import Residuals
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.corrected_likelihood import DRAWS, KAPPA_CAP, phi_of
from icc_bayes.inference.robust.posterior import RobustPosterior, RobustSolution
from icc_bayes.inference.robust.slices.conditionals import Correction
from icc_bayes.inference.robust.slices.likelihood import LARGEST_CORRELATION
from icc_bayes.inference.robust.slices.refining import refined, refined_for_variances
from icc_bayes.inference.robust.slices.surface import Surface
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.structure import Correlations

_NUDGE = 1e-4


class NearlyNormalScales:
    """The scales on which the posterior's centre and covariance are taken, as it is nearly normal on them:

    log(1 + people in a cell x odds of the ICC)      log(1 + ratio x (1 - persistence))      -log(1 - IAC)

    The ratio is twice a moment estimate of a cell's variance over that of its mean's error, and at least 1.
    """

    def __init__(self, reml: StructuredReml) -> None:
        sample = reml.sample
        cells = sample.counts @ reml.layout.cells_of_clusters.lengths
        self._size = sample.people.sum() / cells
        of_cells = np.expm1(first_guess(sample)[0]) / (cells / sample.counts.sum())
        self._between_over_error = max(
            2 * min(of_cells, self._size * LARGEST_CORRELATION / (1 - LARGEST_CORRELATION)), 1
        )

    def of(self, correlations: Correlations) -> np.ndarray:
        icc, persistence, iac = correlations
        return np.log1p([self._size * icc / (1 - icc), self._between_over_error * (1 - persistence), iac / (1 - iac)])

    def correlations(self, rescaled: np.ndarray) -> Correlations:
        icc, fresh, iac = np.expm1(rescaled)
        return Correlations(icc / (icc + self._size), 1 - fresh / self._between_over_error, iac / (1 + iac))


class JointRobustPosterior(RobustPosterior):
    """The factors are set under the default priors, so that the likelihood is the same whatever a user brings."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.reml, self._scale = sample, StructuredReml(sample), sample.family.recommended.scale
        self._defaults = tabulated({}, sample, self._scale)
        self._scales = NearlyNormalScales(self.reml)
        uncorrected, of_limits = refined(Surface.first(self.reml), Correction(), self._defaults)
        uncorrected, of_variances = refined_for_variances(uncorrected, self._defaults, self._scales.of)
        self.surface, self._factors_error = uncorrected.surface, float(np.max([of_limits, of_variances]))
        points, weights = uncorrected.weighted_points(DRAWS)
        rescaled = self._scales.of(points)
        self._centre = np.average(rescaled, axis=1, weights=weights)
        self._covariance = np.cov(rescaled, aweights=weights, ddof=0)
        self._icc = icc = float(self._scales.correlations(self._centre).icc)
        self._one_level = Residuals.of(sample, icc / (1 - icc))
        self.kappa = float(self._kappa(np.array([icc]))[0])
        *of_cells, of_persons = self._variance_ratios().tolist()
        self.phi = phi_of(max(of_cells) / self.kappa, self._one_level.df_between)
        self.cell_factor = self.phi * self.kappa
        self.person_factor = max(self.kappa, phi_of(of_persons, self._one_level.df_between))

    @property
    def diagnostics(self) -> dict[str, float]:
        of_persons = {"person_factor": self.person_factor} if self.reml.structure.has_persons else {}
        return {"kappa": self.kappa, "phi": self.phi} | of_persons

    @property
    def reml_estimates(self) -> dict[Estimand, float]:
        """Found by a search of the exact likelihood, apart from the surface. A share of an ICC of 0 has none."""
        fit = self.surface.likelihood.estimates
        found = self._by_estimand(fit).items()
        return {
            estimand: float(value[0]) for estimand, value in found if fit.icc[0] > 0 or not estimand.is_share_of_icc
        }

    def solve(self, priors: Mapping[str, Prior]) -> RobustSolution:
        correction = Correction(
            self.phi, self._kappa, KAPPA_CAP * self.kappa, self._icc, self.cell_factor, self.person_factor
        )
        densities = tabulated(priors, self.sample, self._scale) if priors else self._defaults
        posterior, error = refined(self.surface, correction, densities)
        return RobustSolution(
            self._by_estimand(posterior.draws(DRAWS)),
            float(np.max([error, self._factors_error])),
            {Estimand("icc", self._scale): posterior.likelihood_of_icc(self._one_level.df_between)},
        )

    def _by_estimand(self, correlations: Correlations) -> dict[Estimand, np.ndarray]:
        return {Estimand(name, self._scale): correlations.quantity(name) for name in self.reml.structure.quantities}

    def _kappa(self, icc: np.ndarray) -> np.ndarray:
        """As if a cluster were one cell."""
        return Outcome.of(self.sample.family).kappa(self.sample, self._one_level.fitted, icc / (1 - icc))

    def _variance_ratios(self) -> np.ndarray:
        """For each correlation, the sandwich variance over the model's; 0 if the structure lacks it.

        The uncorrected posterior's covariance stands for the inverse information, as it exists on a boundary too.
        """
        structure, counts, covariance = self.reml.structure, self.sample.counts, self._covariance
        scores = np.zeros((3, len(counts)))
        for j in np.flatnonzero([True, structure.has_persistence, structure.has_persons]):
            step = _NUDGE * np.sqrt(covariance[j, j]) * np.eye(3)[j]
            below, above = (
                self.reml.deviance_by_cluster(self._scales.correlations(at[:, None]))
                for at in (self._centre - step, self._centre + step)
            )
            scores[j] = np.nan_to_num(below - above) / (4 * max(step[j], 1e-300))
        influence = covariance @ (scores - np.average(scores, axis=1, weights=counts)[:, None])
        sandwich = influence**2 @ counts * counts.sum() / self._one_level.df_between  # residuals are shrunk by the fit
        return sandwich / np.maximum(np.diag(covariance), 1e-300)
