"""The normal model, whose parameters are in SDs of the outcome."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.bayes.conditional_effects import Quadratic
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData, normal_kernel_data
from icc_bayes.inference.bayes.quadrature.marginal import NormalMarginal, first_guess
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.diagnostics.model_check import ModelCheck, is_not_normal
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.robust.corrected_likelihood import RobustLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.numerics.binned_density import LogDensity

_NO_VARIATION_WITHIN = 17.0  # log F past which the posterior is all but a point at 1
_SKEWED, _LARGE_ICC = 0.5, 0.1
_LOG_SD_PRIOR = 10.0


class NormalModel(Model):
    estimator = Reml
    structured_estimator = StructuredReml
    estimator_options = ()
    # The engines take flat priors. A PyMC model needs proper ones to simulate from, so these are too wide to matter.
    coefficient_sd = 100.0

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        return _Check(robust[OBSERVED])

    def model_doubts(self, sample: Sample, draws: np.ndarray) -> list[Note]:
        """With a small ICC the interval survives a skewed outcome; with a large one it does not."""
        if np.median(draws) < _LARGE_ICC:
            return []
        weighted = sample.x * sample.people
        residuals = sample.y - np.linalg.solve(weighted @ sample.x.T, weighted @ sample.y) @ sample.x
        second, third = (np.average(residuals**power, weights=sample.people) for power in (2, 3))
        skewness = third / second**1.5
        if abs(skewness) < max(_SKEWED, 2 * np.sqrt(6 / sample.people.sum())):
            return []
        return [
            Note(
                Code.OUTCOME_SKEWED,
                f"The outcome is skewed (skewness {skewness:.1f}) and the ICC is large, so intervals that assume a "
                "normal outcome, this model's included, are somewhat too narrow. Method 'robust' allows for that.",
                skewness=skewness,
            )
        ]

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        return ("within_sd",)

    def quadratic(self, sample: Sample) -> Quadratic:
        """Here it is exact."""
        return Quadratic(information=sample.sizes, pull=sample.totals, x=sample.means[:-1])

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        clusters = quadratic.of(sample.position)
        width, shift = clusters.given(self.family, draws)
        effects = width * (shift + ndtri(shares))
        return effects, draws.beta @ clusters.x + effects

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        return {OBSERVED: draws.icc}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        draws, clusters = draws.thinned(count, values_each=len(sample.copies)), sample.copies
        icc = draws.icc_below_one[:, None]
        sd = draws.own["within_sd"][:, None] * np.sqrt(icc / (1 - icc) + 1 / sample.sizes[clusters])
        return draws.beta @ sample.means[:-1, clusters] + sd * rng.standard_normal(sd.shape)

    def declare_own(self, part: Specification) -> dict[str, Any]:
        import pymc as pm

        log_sd = pm.Normal("log_within_sd", 0, _LOG_SD_PRIOR)
        return {"within_sd": pm.Deterministic("within_sd", pm.math.exp(log_sd))}

    def own_variables(self, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return own | {"log_within_sd": np.log(own["within_sd"])}

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        return {OBSERVED: icc}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Normal(name, eta, own["within_sd"], observed=data.y, dims="row")

    def marginal(self, sample: Sample) -> NormalMarginal:
        return NormalMarginal(sample)

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> KernelData:
        return normal_kernel_data(sample, log_prior)

    def defeats_mcmc(self, sample: Sample) -> bool:
        return first_guess(sample)[0] >= _NO_VARIATION_WITHIN


class _Check(ModelCheck):
    robust: RobustLikelihood

    @cached_property
    def scores(self) -> np.ndarray | None:
        fit, copies = self.robust.residuals, self.robust.sample.copies
        return np.sort(fit.standardised[copies[fit.is_free[copies]]])

    def fault(self, alpha: float) -> str | None:
        if self.scores is not None and is_not_normal(self.scores, alpha):
            return "the clusters' means are clearly not normal, so its interval may be too narrow or too wide"
        return None
