"""The generators of counts: from a rate, k and the covariates' effects to outcomes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.distributions.checks import positive_number
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model.quantities import Estimand, K
from icc_bayes.simulate.generators.generator import Generators
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.scenario_checks import listed, refuse_other_fields

LARGEST_K = 10
_LARGEST_MEAN = 1e9


def gamma_rates(k: float, size: int, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(k**-2, k**2, size) if k > 1e-9 else np.ones(size)


def log_normal_rates(k: float, size: int, rng: np.random.Generator) -> np.ndarray:
    variance = np.log1p(k**2)
    return rng.lognormal(-variance / 2, np.sqrt(variance), size)


RATES: dict[str, Callable[[float, int, np.random.Generator], np.ndarray]] = {
    "gamma-rates": gamma_rates,
    "log-normal-rates": log_normal_rates,
}
"""Each draws rates of mean 1 and coefficient of variation k."""


class PoissonGenerators(Generators):
    names = tuple(RATES)

    def checked_fields(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.rate is None or scenario.k is None or scenario.icc is not None:
            raise DataError("A generator of counts needs a `rate` and `k`, and takes no `icc`: that follows from them.")
        refuse_other_fields(scenario, "rate", "k", "overdispersion", "exposure", "exposure_cv")
        fields: dict[str, Any] = {
            "rate": [positive_number("`rate`", rate) for rate in listed(scenario.rate)],
            "k": [_from_zero("`k`", k, LARGEST_K) for k in listed(scenario.k)],
            "overdispersion": _from_zero("`overdispersion`", scenario.overdispersion, 100),
            "exposure": None if scenario.exposure is None else positive_number("`exposure`", scenario.exposure),
            "exposure_cv": _from_zero("`exposure_cv`", scenario.exposure_cv, 2),
        }
        if fields["exposure_cv"] and scenario.exposure is None:
            raise DataError("`exposure_cv` needs `exposure`, the mean that it varies about.")
        if max(fields["rate"], default=0) * (fields["exposure"] or 1) > _LARGEST_MEAN:
            raise DataError(f"`rate` times `exposure` is more than the limit of {_LARGEST_MEAN:,.0f} events a row.")
        return fields

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        return scenario.over_people(scenario.k) if estimand == K else true_icc(scenario)

    def like(self, fit: Posterior, rows: ClusteredData, icc: Any) -> dict[str, Any]:
        data, k = fit.data, float(np.median(fit.draws(quantity="k")))
        mean_count = data.means @ data.denominators / data.sizes.sum()
        excess = (fit.parts[0].diagnostics["dispersion"] - 1) / mean_count
        like = {
            "icc": icc,
            "rate": data.arm_levels,
            "k": min(k, LARGEST_K),
            "overdispersion": excess / (1 + k**2),
        }
        if data.exposures is None:
            return like
        per_row = data.exposures / data.sizes
        spread = per_row.std() / per_row.mean() if data.sizes.max() == 1 else 0.0  # people's own are not kept
        return like | {"exposure": data.exposures.sum() / data.sizes.sum(), "exposure_cv": min(spread, 2.0)}

    def exposures(self, scenario: Scenario, rows: int, rng: np.random.Generator) -> np.ndarray | None:
        if not self.family.is_rate:
            return None
        return (scenario.exposure or 1.0) * np.maximum(gamma_rates(scenario.exposure_cv, rows, rng), 1e-6)

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        offsets = scenario.offsets(arm)
        mean = scenario.rate[arm] * trials * np.exp(offset) / (offsets.weights @ np.exp(offsets.values))
        mean *= RATES[scenario.generator](scenario.k[arm], cluster[-1] + 1, rng)[cluster]
        return rng.poisson(np.minimum(mean * gamma_rates(np.sqrt(scenario.overdispersion), len(mean), rng), 1e15))


def true_icc(scenario: Scenario) -> float:
    """ΣB / Σ(B + W) over the rows, as the models report it."""
    between = within = 0.0
    for arm, (sizes, rate, k) in enumerate(zip(scenario.sizes, scenario.rate, scenario.k, strict=True)):
        offsets, mean = scenario.offsets(arm), rate * (scenario.exposure or 1)
        of_covariates = offsets.weights @ np.exp(2 * offsets.values) / (offsets.weights @ np.exp(offsets.values)) ** 2
        squared_mean = mean**2 * (1 + scenario.exposure_cv**2) * of_covariates
        between += sum(sizes) * squared_mean * k**2
        within += sum(sizes) * (mean + scenario.overdispersion * squared_mean * (1 + k**2))
    return between / (between + within)


def _from_zero(name: str, value: object, most: float) -> float:
    if not 0 <= (number := finite_number(name, value)) <= most:
        raise DataError(f"{name} must be from 0 to {most}; got {number:g}.")
    return number
