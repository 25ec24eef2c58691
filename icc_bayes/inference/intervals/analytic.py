"""Intervals with a formula. Each takes an estimator, its fit and the level, and gives limits for every row."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri, ndtri

from icc_bayes.inference.estimator import Estimator, Fit, ratio
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.moments.pairwise import ClosedForm

# Where the modified Wald test is tried, as shares of the way from the estimate to either end of the range.
_LADDER = np.concatenate([[0], np.geomspace(1e-10, 1e-3, 50, endpoint=False), np.geomspace(1e-3, 1, 450)])[:, None]


class Limits(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    se: np.ndarray
    is_rough: bool = False  # some limit failed a check of the likelihood behind it
    is_open: bool = False  # some upper limit lies past the largest value that is searched


def linear(estimator: Estimator, fit: Fit, level: float) -> Limits:
    """The estimate plus or minus z standard errors."""
    return _symmetric(fit, estimator.standard_error(fit), level)


def smith(estimator: Ancova, fit: Fit, level: float) -> Limits:
    """The same, with Smith's standard error."""
    return _symmetric(fit, estimator.smith_standard_error(fit), level)


def f_ratio(estimator: Ancova, fit: Fit, level: float) -> Limits:
    """From the F distribution of MSB/MSW. Exact for normal data in equal clusters."""
    assert fit.parameters is not None
    between, within, n0, df_between, df_within = fit.parameters.T
    scaled = within * fdtri(df_between, df_within, np.array([[1 + level], [1 - level]]) / 2)
    low, high = ratio(between - scaled, between + (n0 - 1) * scaled)
    # With n0 below 1 the mapping has a pole, past which every negative ICC is accepted.
    low = np.where(np.isnan(low) & ~np.isnan(high), -1, low)
    return Limits(low, high, estimator.standard_error(fit))


def modified_wald(estimator: ClosedForm, fit: Fit, level: float) -> Limits:
    """The piece of {icc: (estimate - icc)² <= z² Var(icc)} that holds the estimate, or else the first above it."""
    variance, estimate = estimator.variance(fit), np.minimum(fit.icc, 1)
    fits, last = np.arange(len(estimate)), len(_LADDER) - 1

    def accepts(icc: np.ndarray) -> np.ndarray:
        return (estimate - icc) ** 2 <= _z(level) ** 2 * variance(icc)

    above = estimate + _LADDER * (1 - estimate)
    below = estimate - _LADDER * np.maximum(estimate + 1, 0)
    accepted = accepts(above)
    first = accepted.argmax(axis=0)
    beyond = ~accepted & (np.arange(len(above))[:, None] > first)
    end = np.where(beyond.any(axis=0), beyond.argmax(axis=0), last)
    high = _boundary(accepts, above[end - 1, fits], above[end, fits])

    refused = ~accepts(below)
    stop = np.where(refused.any(axis=0), refused.argmax(axis=0), last)
    inside = np.where(first > 0, above[first, fits], below[stop - 1, fits])
    low = _boundary(accepts, inside, np.where(first > 0, above[first - 1, fits], below[stop, fits]))
    low, high = np.where(accepted.any(axis=0), [low, high], np.nan)
    return Limits(low, high, estimator.standard_error(fit))


def _boundary(accepts: Callable[[np.ndarray], np.ndarray], inside: np.ndarray, outside: np.ndarray) -> np.ndarray:
    for _ in range(40):
        middle = (inside + outside) / 2
        accepted = accepts(middle)
        inside, outside = np.where(accepted, middle, inside), np.where(accepted, outside, middle)
    return outside


def _symmetric(fit: Fit, se: np.ndarray, level: float) -> Limits:
    return Limits(fit.icc - _z(level) * se, fit.icc + _z(level) * se, se)


def _z(level: float) -> float:
    return float(ndtri((1 + level) / 2))
