"""The robust posterior of several correlations: that of one level, with a factor for the cells and one for people.

The log likelihood is split into the profile of the ICC, what the persistence adds to that, and what the IAC adds to
both. Each part is divided by the variance that its score really has, over what normality implies.
"""

from collections.abc import Mapping

import numpy as np

from icc_bayes.bayes.layered.priors import log_densities
from icc_bayes.bayes.layered.surface import Surface, margin
from icc_bayes.bayes.robust import DRAWS, KAPPA_CAP, corrected, phi_of
from icc_bayes.estimators.layered.reml import LayeredReml
from icc_bayes.estimators.residuals import Residuals
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.quantities import Estimand

_USUAL_FACTOR = 2  # the first grid leaves room for it, so that a second is seldom needed
_NUDGE = 1e-4


class LayeredRobust:
    """The factors are set under the default priors, so that the likelihood is the same whatever a user brings."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.reml, self._scale = sample, LayeredReml(sample), sample.family.recommended.scale
        defaults = log_densities({}, sample, self._scale)
        self._surface = Surface.first(self.reml).covering(lambda each: each.log_likelihood / _USUAL_FACTOR, defaults)
        self._uncorrected = self._surface.mass(self._surface.log_likelihood, defaults)
        self._centre = np.array([margin(self._uncorrected, j) @ self._surface.middles[j] for j in range(3)])
        icc = self._surface.correlations(self._centre).icc
        self._one_level = Residuals.of(sample, icc / (1 - icc))
        self.kappa = float(self._kappa(np.array([icc]))[0])
        *of_cells, of_persons = self._variance_ratios().tolist()
        self.phi = phi_of(max(of_cells) / self.kappa, self._one_level.df_between)
        self.person_factor = max(self.kappa, phi_of(of_persons, self._one_level.df_between))

    @property
    def cell_factor(self) -> float:
        """What the log likelihood of the persistence is divided by."""
        return self.phi * self.kappa

    @property
    def diagnostics(self) -> dict[str, float]:
        of_persons = {"person_factor": self.person_factor} if self.reml.structure.has_persons else {}
        return {"kappa": self.kappa, "phi": self.phi} | of_persons

    def draws(self, priors: Mapping[str, Prior]) -> dict[Estimand, np.ndarray]:
        """Joint ones, of each of the structure's quantities. ``priors`` are by quantity."""
        densities = log_densities(priors, self.sample, self._scale)
        surface = self._surface.covering(self._corrected, densities)
        drawn = surface.draws(self._corrected(surface), densities, DRAWS)
        return {Estimand(name, self._scale): drawn.quantity(name) for name in self.reml.structure.quantities}

    def _corrected(self, surface: Surface) -> np.ndarray:
        of_all = surface.log_likelihood
        of_cells = of_all.max(axis=2, keepdims=True)
        of_icc = of_cells.max(axis=1, keepdims=True)
        steps = surface.edges[0][1:-1]
        kappa = np.interp(steps, steps[::6], self._kappa(surface.axes[0].value(steps[::6])))
        icc_part = corrected(
            of_icc.ravel(), steps < self._centre[0], self.phi, np.minimum(kappa, KAPPA_CAP * self.kappa)
        )
        cell_part = (of_cells - of_icc) / self.cell_factor
        return icc_part[:, None, None] + cell_part + (of_all - of_cells) / self.person_factor

    def _kappa(self, icc: np.ndarray) -> np.ndarray:
        """As if a cluster were one cell."""
        return self.sample.family.kappa(self.sample, self._one_level.fitted, icc / (1 - icc))

    def _variance_ratios(self) -> np.ndarray:
        """For each axis, the sandwich variance over the model's; 0 if the structure lacks it.

        The uncorrected posterior's covariance stands for the inverse information, as it exists on a boundary too.
        """
        surface, counts = self._surface, self.sample.counts
        deviations = np.reshape(np.meshgrid(*surface.middles, indexing="ij"), (3, -1)) - self._centre[:, None]
        covariance = deviations * self._uncorrected.ravel() @ deviations.T
        scores = np.zeros((3, len(counts)))
        for j in np.flatnonzero([axis.most for axis in surface.axes]):
            step = _NUDGE * np.sqrt(covariance[j, j]) * np.eye(3)[j]
            below, above = (
                self.reml.deviance_by_cluster(surface.correlations(at[:, None]))
                for at in (self._centre - step, self._centre + step)
            )
            scores[j] = np.nan_to_num(below - above) / (4 * max(step[j], 1e-300))
        influence = covariance @ (scores - np.average(scores, axis=1, weights=counts)[:, None])
        sandwich = influence**2 @ counts * counts.sum() / self._one_level.df_between  # residuals are shrunk by the fit
        return sandwich / np.maximum(np.diag(covariance), 1e-300)
