"""Intervals from the draws of a posterior."""

import numpy as np

CREDIBLE_INTERVALS = ("credible", "hdi")


def credible_interval(draws: np.ndarray, kind: str, level: float) -> tuple[float, float]:
    """The equal-tailed interval, or for ``hdi`` the shortest."""
    if kind == "credible":
        low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], method="hazen")
        return float(low), float(high)
    ordered, span = np.sort(draws, axis=None), min(int(level * draws.size), draws.size - 1)
    first = np.argmin(ordered[span:] - ordered[: draws.size - span])
    return float(ordered[first]), float(ordered[first + span])
