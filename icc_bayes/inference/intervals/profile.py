"""The profile likelihood interval of a mixed model."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.intervals.analytic import Limits
from icc_bayes.inference.intervals.constrained_profile import constrained_profile
from icc_bayes.inference.likelihood.random_intercept import MixedModel
from icc_bayes.inference.likelihood.structured import StructuredModel

Excess = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From a log inflation for some of the fit's rows, to how far the root of the deviance there is past its quantile."""


def profile(model: MixedModel | StructuredModel, fit: Fit, level: float) -> Limits:
    """From the lowest to the highest value whose deviance is within the chi-squared(1) quantile of the least."""
    if isinstance(model, StructuredModel):
        return constrained_profile(model, fit, level)
    limits = np.full((2, len(fit.icc)), np.nan)
    fitted = np.flatnonzero(~np.isnan(fit.icc))
    if not fitted.size:
        return Limits(limits[0], limits[1], fit.icc)
    z, least = ndtri((1 + level) / 2), np.full(len(fit.icc), np.nan)
    least[fitted] = model.profile(fit, model.log_inflation_of(fit)[fitted], fitted)[0]

    def excess(log_inflation: np.ndarray, rows: np.ndarray) -> np.ndarray:
        # The root of the deviance is nearly straight, so its zero is found in a few steps.
        return np.sqrt(np.maximum(model.profile(fit, log_inflation, rows)[0] - least[rows], 0)) - z

    rows, side = np.tile(fitted, 2), np.repeat([0, 1], len(fitted))
    stride = (2 * side - 1) * 1.5 * z * np.sqrt(2 / fit.weights.sum(axis=1))[rows]
    outer, gap = _crossings(excess, rows, model.log_inflation_of(fit)[rows], stride, model.most_log_inflation)

    # A second peak may lie beyond a limit and be high enough, and then the limit is on its far side.
    log_inflations, deviances = (each[rows] for each in model.scan(fit.weights))
    beyond = np.where(
        deviances < least[rows, None] + z**2, np.sign(stride)[:, None] * (log_inflations - outer[:, None]), 0
    )
    again, furthest = beyond.max(axis=1) > 1e-6, log_inflations[np.arange(len(rows)), beyond.argmax(axis=1)]
    if again.any():
        again[again] = excess(furthest[again], rows[again]) < 0  # the scan is rough
        outer[again], gap[again] = _crossings(
            excess, rows[again], furthest[again], stride[again], model.most_log_inflation
        )

    found = ~np.isnan(gap + outer)
    if found.any():
        limits[side[found], rows[found]] = model.profile(fit, outer[found], rows[found])[1]
    open_ended = rows[(side == 1) & (gap <= 0)]
    limits[1, open_ended] = model.estimand.range[1]
    limits[:, ~((limits[0] <= fit.icc + 1e-9) & (fit.icc <= limits[1] + 1e-9))] = np.nan
    return Limits(limits[0], limits[1], model.standard_error(fit), is_open=bool(open_ended.size))


def _crossings(
    excess: Excess, rows: np.ndarray, starts: np.ndarray, stride: np.ndarray, most: float
) -> tuple[np.ndarray, np.ndarray]:
    """Where ``excess`` passes 0 in the direction of each stride; and its last value, negative if it never did."""
    from scipy.optimize.elementwise import find_root

    inner, outer, gap, open_ended = starts.copy(), starts.copy(), np.zeros(len(rows)), np.arange(len(rows))
    while open_ended.size:
        inner[open_ended] = outer[open_ended]
        outer[open_ended] = np.clip(inner[open_ended] + stride[open_ended], 0, most)
        gap[open_ended] = excess(outer[open_ended], rows[open_ended])
        open_ended = np.flatnonzero((gap < 0) & np.where(stride > 0, outer < most, outer > 0))
        stride = 2 * stride
    crossed = gap > 0
    if crossed.any():
        bracket = np.sort([inner[crossed], outer[crossed]], axis=0)
        tolerances = {"xatol": 1e-8, "fatol": 1e-5}
        outer[crossed] = find_root(excess, tuple(bracket), args=(rows[crossed],), tolerances=tolerances).x
    return outer, gap
