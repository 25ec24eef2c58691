"""A continuous outcome, and the normal random-intercept model. Its parameters are in SDs of the outcome."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri

from icc_bayes.arguments import one_of
from icc_bayes.bayes import Posterior
from icc_bayes.bayes.conditional import Quadratic
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.marginal import NormalMarginal, first_guess
from icc_bayes.bayes.misfit import ModelCheck, is_not_normal
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.robust import RobustLikelihood
from icc_bayes.bayes.specification import Specification
from icc_bayes.bayes.tuning import Tuning, tune_normal
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family, Words
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors import Prior
from icc_bayes.quantities import OBSERVED, Estimand
from icc_bayes.simulate import outcomes
from icc_bayes.simulate.checks import refuse_other_fields
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.structures import EXCHANGEABLE

_NO_VARIATION_WITHIN = 17.0  # log F past which the posterior is all but a point at 1
_SKEWED, _LARGE_ICC = 0.5, 0.1
_LOG_SD_PRIOR = 10.0
_EXCESS_KURTOSIS = {"normal": 0.0, "exponential": 6.0, "t5": 6.0, "log-normal": 110.9, "t3": np.inf}


class Normal(Family):
    name = outcome_type = "continuous"
    words = Words(
        measure="mean",
        cluster_measure="mean",
        model="normal",
        model_effect="difference",
        effect_by_link={"identity": "difference", "log": "ratio of means"},
        mixed_model="model by REML",
        coefficient_priors="flat priors on the log residual SD and the coefficients",
    )
    estimands = (OBSERVED,)
    scales = ("observed",)
    links = ("identity", "log")
    generators = ("normal",)
    has_units = True
    layered_posteriors = ("bayes", "robust")
    # The engines take flat priors. A PyMC model needs proper ones to simulate from, so these are too wide to matter.
    coefficient_sd = 100.0

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        return ("within_sd",)

    def check_link(self, link: str, sample: Sample) -> None:
        if link == "logit":
            raise DataError("The logit link needs a binary outcome. For a continuous one, use identity or log.")
        if link == "log" and sample.y_centre <= 0:
            raise DataError("The log link needs an outcome with a positive mean. Use the identity link.")

    def prior_doubts(self, prior: Prior) -> list[Note]:
        if prior.scale == "latent" and prior.prevalence is not None:
            return [
                Note(
                    Code.PRIOR_ON_ANOTHER_SCALE,
                    "The prior is for a binary outcome's latent ICC, but was used as it is for this continuous one.",
                )
            ]
        return super().prior_doubts(prior)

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

    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        return coefficient

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return EXCHANGEABLE.cluster_sd(icc, own["within_sd"])

    def dispersion(self, own: dict[str, Any]) -> Any:
        return own["within_sd"] ** 2

    def quadratic(self, sample: Sample) -> Quadratic:
        """Here it is exact."""
        return Quadratic(information=sample.sizes, pull=sample.totals, x=sample.means[:-1])

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        clusters = quadratic.of(sample.position)
        width, shift = clusters.given(self, draws)
        effects = width * (shift + ndtri(shares))
        return effects, draws.beta @ clusters.x + effects

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        return {OBSERVED: draws.icc}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        draws, clusters = draws.thinned(count, values_each=len(sample.copies)), sample.copies
        icc = np.minimum(draws.icc[:, None], 1 - 1e-14)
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

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning:
        return tune_normal(sample, log_prior)

    def defeats_mcmc(self, sample: Sample) -> bool:
        return first_guess(sample)[0] >= _NO_VARIATION_WITHIN

    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.prevalence is not None:
            raise DataError("A binary generator needs a `prevalence`; the normal one takes `mean` and `sd` instead.")
        for name in ("effect_shape", "error_shape"):
            if (shape := getattr(scenario, name)) is not None:
                one_of(f"`{name}`", shape, outcomes.SHAPES)
        refuse_other_fields(scenario, "mean", "sd", "skewness", "effect_shape", "error_shape")
        return {}

    def scenario_like(self, fit: Posterior, icc: Any) -> dict[str, Any]:
        estimate = float(np.median(fit.draws()))
        sd = fit.parts[0].spread / np.sqrt(estimate + (1 - estimate) * np.mean(1 / fit.data.sizes))
        return {"icc": estimated_icc(fit, icc), "mean": fit.data.arm_levels, "sd": sd or 1.0}

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        effects = outcomes.standard_noise(scenario.effect_shape, scenario.skewness, cluster[-1] + 1, rng)
        errors = outcomes.standard_noise(scenario.error_shape, scenario.skewness, len(cluster), rng)
        noise = EXCHANGEABLE.correlate(scenario.icc[arm], effects[cluster], errors)
        return scenario.mean[arm] + offset + scenario.sd * noise

    def excess_kurtosis(self, scenario: Scenario) -> float:
        return _EXCESS_KURTOSIS[scenario.effect_shape] if scenario.effect_shape else 1.5 * scenario.skewness**2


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
