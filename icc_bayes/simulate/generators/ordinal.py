"""The cumulative logit generator: from the categories' shares and an ICC of midranks to outcomes."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import expit, logit

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.distributions.checks import positive_number
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model import logistic_scales, ranks
from icc_bayes.model.quantities import RANK, Estimand
from icc_bayes.simulate.generators.calibration import solve
from icc_bayes.simulate.generators.generator import Generators
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.simulate.scenario_checks import listed, refuse_other_fields


class OrdinalGenerators(Generators):
    names = ("cumulative-logit",)

    def checked_fields(self, scenario: Scenario) -> dict[str, Any]:
        given = [] if scenario.shares is None else listed(scenario.shares)
        if not 2 <= len(given) <= limits.CATEGORIES:
            raise DataError(
                "The cumulative logit generator needs `shares`, one for each category, such as (0.2, 0.5, 0.3)."
            )
        refuse_other_fields(scenario, "shares", "mean")
        shares = np.array([positive_number("Each of `shares`", share) for share in given])
        if abs(shares.sum() - 1) > 0.02:
            raise DataError(f"`shares` must add up to 1; they add up to {shares.sum():g}.")
        return {"shares": tuple((shares / shares.sum()).tolist() if abs(shares.sum() - 1) > 1e-12 else shares.tolist())}

    def check(self, scenario: Scenario) -> None:
        for arm in range(len(scenario.sizes)):
            parameters(scenario, arm)  # refuses an ICC that cannot be reached

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        if estimand == RANK:
            return super().truth(scenario, estimand)
        sigmas = np.array([parameters(scenario, arm)[1] for arm in range(len(scenario.sizes))])
        return scenario.over_people(logistic_scales.latent_icc(sigmas))

    def like(self, fit: Posterior, rows: ClusteredData, icc: Any) -> dict[str, Any]:
        assert fit.data.category_counts is not None
        counts = fit.data.category_counts
        return {"icc": estimated_icc(fit, icc), "shares": counts.sum(axis=0) / counts.sum(), "mean": shifts(counts)}

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Categories are counted from 1."""
        intercepts, sigma = parameters(scenario, arm)
        latent = offset + sigma * rng.standard_normal(cluster[-1] + 1)[cluster] + rng.logistic(size=len(cluster))
        return 1 + np.searchsorted(-intercepts, latent)


@lru_cache(maxsize=256)
def parameters(scenario: Scenario, arm: int) -> tuple[np.ndarray, float]:
    """The log odds of lying above each cut, and the SD of the cluster effects. The shares hold where ``mean`` is 0."""
    shares, offsets, icc = np.array(scenario.shares), scenario.offsets(arm), scenario.icc[arm]

    def intercepts(sigma: float) -> np.ndarray:
        above_cuts = 1 - np.cumsum(shares)[:-1]
        return np.array([offsets.logistic_intercept(sigma, above) for above in above_cuts]) + scenario.mean[arm]

    def icc_at(sigma: float) -> float:
        return ranks.rank_icc(shares, intercepts(sigma), sigma, *offsets)

    if icc > (largest := icc_at(ranks.LARGEST_SD)):
        raise DataError(f"With these `shares` the ICC of the midranks cannot pass {largest:.2f}; got {icc:g}.")
    sigma = solve(lambda at: icc_at(at) - icc, 0, ranks.LARGEST_SD) if icc > 1e-12 else 0.0
    return intercepts(sigma), sigma


def shifts(counts: np.ndarray) -> list[float]:
    """From (arms, categories): each arm's shift in the log odds that gives it about its own mean category."""
    above = 1 - np.cumsum(counts, axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
    overall = logit(np.average(above, axis=0, weights=counts.sum(axis=1)))
    targets = np.clip(above.sum(axis=1), 1e-3, len(overall) - 1e-3)
    return [round(solve(lambda at: expit(overall + at).sum() - target), 9) for target in targets]  # noqa: B023
