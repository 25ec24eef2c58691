"""How the cumulative logit generator turns the categories' shares and an ICC of midranks into outcomes."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit, logit

from icc_bayes import limits
from icc_bayes.errors import DataError
from icc_bayes.estimators import ranks
from icc_bayes.estimators.scales import mean_probability
from icc_bayes.priors.checks import positive_number
from icc_bayes.simulate.checks import listed, refuse_other_fields
from icc_bayes.simulate.outcomes import solve

if TYPE_CHECKING:
    from icc_bayes.simulate.scenario import Scenario


def checked_fields(scenario: "Scenario") -> dict[str, Any]:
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


@lru_cache(maxsize=256)
def parameters(scenario: "Scenario", arm: int) -> tuple[np.ndarray, float]:
    """The log odds of lying above each cut, and the SD of the cluster effects. The shares hold where ``mean`` is 0."""
    shares, offsets, icc = np.array(scenario.shares), scenario.offsets(arm), scenario.icc[arm]

    def intercepts(sigma: float) -> np.ndarray:
        def for_share(above: float) -> float:
            return solve(lambda at: offsets.weights @ mean_probability(at + offsets.values, np.array(sigma)) - above)

        return np.array([for_share(above) for above in 1 - np.cumsum(shares)[:-1]]) + scenario.mean[arm]

    def icc_at(sigma: float) -> float:
        return ranks.rank_icc(shares, intercepts(sigma), sigma, *offsets)

    if icc > (largest := icc_at(ranks.LARGEST_SD)):
        raise DataError(f"With these `shares` the ICC of the midranks cannot pass {largest:.2f}; got {icc:g}.")
    sigma = solve(lambda at: icc_at(at) - icc, 0, ranks.LARGEST_SD) if icc > 1e-12 else 0.0
    return intercepts(sigma), sigma


def simulate(
    scenario: "Scenario", arm: int, offset: np.ndarray, cluster: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Categories are counted from 1."""
    intercepts, sigma = parameters(scenario, arm)
    latent = offset + sigma * rng.standard_normal(cluster[-1] + 1)[cluster] + rng.logistic(size=len(cluster))
    return 1 + np.searchsorted(-intercepts, latent)


def shifts(counts: np.ndarray) -> list[float]:
    """From (arms, categories): each arm's shift in the log odds that gives it about its own mean category."""
    above = 1 - np.cumsum(counts, axis=1)[:, :-1] / counts.sum(axis=1, keepdims=True)
    overall = logit(np.average(above, axis=0, weights=counts.sum(axis=1)))
    targets = np.clip(above.sum(axis=1), 1e-3, len(overall) - 1e-3)
    return [round(solve(lambda at: expit(overall + at).sum() - target), 9) for target in targets]  # noqa: B023
