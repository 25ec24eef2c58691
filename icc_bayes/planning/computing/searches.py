"""Searches along one number for where a condition starts to hold."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from icc_bayes.core.errors import DataError

MOST = 10_000_000
"""The most clusters in a sequence, or people in a cluster."""

_FLAT = 1e-9  # a change in power that may be rounding error
_AT_THE_ROOT = 1e-12


def threshold(holds: Callable[[float], bool], low: float, high: float, figures: int = 10) -> float:
    """Where a condition that holds at ``high`` starts to, to so many figures and on the side where it does."""
    for _ in range(200):
        if abs(high - low) <= 10.0**-figures * abs(high):
            break
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    if not holds(high):
        raise DataError("The search for the target power ended on a value that misses it. Try a less extreme target.")
    return high


def root(excess: Callable[[float], float], low: float, high: float) -> float:
    """As `threshold` for where a smooth, rising function reaches 0, in a quarter of the steps."""
    at_low, at_high = excess(low), excess(high)
    for _ in range(20 if at_low < 0 <= at_high else 0):
        # The secant through the two ends. That which stays put has its value halved, so both close in (Illinois).
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        if abs(at_middle := excess(middle)) < _AT_THE_ROOT:
            return middle
        low, at_low = (high, at_high) if at_middle * at_high < 0 else (low, at_low / 2)
        high, at_high = middle, at_middle
    return threshold(lambda at: excess(at) >= 0, min(low, high), max(low, high))


def first_whole(holds: Callable[[int], bool], start: int) -> int | None:
    """The first whole number from ``start`` to `MOST` at which a condition holds, given that it then goes on to."""
    low, high = start - 1, start
    while not holds(high):
        if high >= MOST:
            return None
        low, high = high, min(4 * high, MOST)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def first_crossing(power: Callable[[float], float], target: float, points: Sequence[float]) -> tuple[float, float]:
    """A point below the target, and the next that reaches it; or if none does, the one that comes closest.

    Each peak is climbed on the way, as it may pass the target between two points.
    """
    from scipy.optimize import minimize_scalar

    found = {points[0]: power(points[0])}
    for before, last, point in zip([points[0], *points], points, points[1:], strict=False):
        found[point] = power(point)
        if found[point] >= target:
            return last, point
        if found[before] <= found[last] > found[point] + _FLAT:
            options = {"xatol": 1e-4 * abs(point - before)}
            peak = minimize_scalar(lambda at: -power(at), bounds=sorted([before, point]), options=options)
            if -peak.fun >= target:
                return before, float(peak.x)
            found[float(peak.x)] = -peak.fun
    highest = max(found, key=lambda at: found[at])
    return points[0], points[-1] if found[highest] <= found[points[-1]] + _FLAT else highest


def rounded_up(count: float) -> int:
    """To a whole number, unless it is above one by rounding error alone."""
    return math.ceil(count - 1e-9)


def whole_numbers_around(planned: float, least: int, count: int) -> list[float]:
    """About ``count`` of them, from ``least`` to well past the planned value, which is among them."""
    spread = np.linspace(least, max(2.5 * planned, least + 10), count).round().astype(int)
    return sorted({planned, *spread.tolist()})
