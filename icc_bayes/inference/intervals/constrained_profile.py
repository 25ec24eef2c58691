"""The profile likelihood interval of any function of a model's parameters."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.intervals.analytic import Limits
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.numerics.optimise import Objective

_PENALTY = 1000  # the deviance that it costs to stay at the estimate, wherever the target is
_TOLERANCE = 1e-6
_OVERSHOOT = 0.1  # past a target, as a share of its distance from the estimate
_RETREATS, _RIDGES = 2, 5  # the most further failed fits, and changes of ridge, in a search for a limit
# In log likelihood. At a 95% limit, 0.08 is a hundredth of the interval's width.
_NEGLIGIBLE, _TOLERATED = 0.08, 0.25
_RIVAL = 5  # a start whose log likelihood is further below a limit's is not tried


def constrained_profile(model: StructuredModel, fit: Fit, level: float) -> Limits:
    """From the lowest to the highest value whose deviance is within the chi-squared(1) quantile of the least."""
    assert fit.parameters is not None
    z, errors, limits = ndtri((1 + level) / 2), model.standard_error(fit), np.full((2, len(fit.icc)), np.nan)
    peaks, is_rough = model.peaks if fit is model.full else fit.parameters[:0], False
    for row in np.flatnonzero(np.isfinite(fit.icc)):
        stride = z * errors[row] if errors[row] > 0 else 0.02
        path = _Path(model, fit.weights[[row]], fit.parameters[[row]], fit.icc[row], z)
        low, high = path.limit(0.0, stride, peaks), path.limit(1.0, stride, peaks)
        limits[:, row], is_rough = (low.value, high.value), is_rough or max(low.error, high.error) > _TOLERATED
    limits[:, np.isnan(limits).any(axis=0)] = np.nan
    return Limits(limits[0], limits[1], errors, bool(is_rough and np.isfinite(limits).any()))


class _Limit(NamedTuple):
    value: float
    error: float  # of the log likelihood there, measured from the estimate's


class _Path:
    """The best fits under a steep quadratic penalty on the estimand's distance from one target after another.

    Each stops just short of its target, but is exactly the best fit for the value at which it stops.
    """

    def __init__(
        self, model: StructuredModel, weights: np.ndarray, best: np.ndarray, estimate: float, z: float
    ) -> None:
        self._model, self._weights, self._best, self._estimate, self._z = model, weights, best, estimate, z
        self._objective = model.objective(weights)
        self._least = self._objective(best, np.arange(1))[0][0]
        self._hessian = model.hessian(self._objective, best)
        self._found = {estimate: (best, 0.0)}  # by target: the parameters, and the log likelihood lost

    def limit(self, end: float, stride: float, peaks: np.ndarray) -> _Limit:
        """Towards ``end``, which is 0 or 1. Nodes are added until more would leave the likelihood there alone."""
        target = self._crossing(self._estimate, end, stride)
        is_settled = False
        for _ in range(_RIDGES):
            if np.isnan(target) or target == end or (further := self._further(target, end, peaks)) is None:
                is_settled = True
                break
            target = self._crossing(further, end, stride)
        limit = _Limit(np.nan, np.inf)
        if np.isfinite(target):
            value = end if target == end else float(self._value(self._found[target][0])[0])
            limit = _Limit(value, self._error(target, end) if is_settled or target == end else np.inf)
        if limit.error > _NEGLIGIBLE and (finer := self._finer):
            return finer.limit(end, stride, peaks)
        return limit._replace(error=np.inf) if target != end and self._is_at_a_jump(target) else limit

    def _is_at_a_jump(self, target: float) -> bool:
        """Noisy fits can close the search between two that differ, with the deviance at its quantile in neither."""
        reach = 1e-3 * abs(target - self._estimate)
        nearby = [lost for at, (_, lost) in self._found.items() if abs(at - target) < reach]
        return any(abs(lost - self._z**2 / 2) > _TOLERATED for lost in nearby)

    @cached_property
    def _finer(self) -> "_Path | None":
        if (model := self._model.with_more_nodes()) is None:
            return None
        return _Path(model, self._weights, self._best, self._estimate, self._z)

    def _crossing(self, start: float, end: float, stride: float) -> float:
        """The first target past ``start`` at which the deviance reaches its quantile."""
        from scipy.optimize import brentq

        inner = outer = start
        while (gap := self._excess(outer)) < 0:
            if outer == end:
                return end
            inner, outer = outer, min(outer + stride, 1.0) if end else max(outer - stride, 0.0)
            stride *= 2
        failures = 0
        while np.isnan(gap) and failures < _RETREATS and abs(outer - inner) > 0.01 * abs(outer - start):
            middle = (inner + outer) / 2  # a fit can fail beyond the limit, where it is not needed
            if (at_middle := self._excess(middle)) < 0:
                inner = middle
            else:
                outer, gap, failures = middle, at_middle, failures + 1
        if np.isnan(gap):
            return np.nan
        try:
            return float(brentq(self._excess, inner, outer, xtol=1e-4 * abs(outer - inner)))
        except ValueError:  # a fit on the way failed
            return np.nan

    def _further(self, target: float, end: float, peaks: np.ndarray) -> float | None:
        """A target at or past this one that is inside the interval after all, if another start shows one.

        The path keeps to one ridge of the likelihood, and there may be a higher one at another persistence.
        """
        outwards, point = 1 if end else -1, self._found[target][0]
        starts = [(target, start) for start in self._model.with_persistence_at_its_ends(point)]
        for peak in peaks[np.isfinite(peaks).all(axis=1)]:
            if outwards * ((value := float(self._value(peak[None])[0])) - target) > 0:
                starts.append((value, peak))
        for at, start in starts:
            if self._penalised(at)(start[None], np.arange(1))[0][0] > self._least + self._z**2 / 2 + _RIVAL:
                continue
            point, lost = self._fit_towards(at, start[None])
            if lost < self._z**2 / 2 - _NEGLIGIBLE / 4:
                self._found = {each: fit for each, fit in self._found.items() if outwards * (each - target) <= 0}
                self._found[at] = point, lost
                return at
        return None

    def _error(self, target: float, end: float) -> float:
        """How far a more exact likelihood differs at a limit, or any fit on the way was better than the estimate."""
        point, lost = self._found[target]
        gained = -np.nanmin([each for _, each in self._found.values()])
        closer = self._model.closer_value(np.vstack([point, self._best]), np.repeat(self._weights, 2, axis=0))
        if closer is None:
            return float(gained)
        # A limit at the end of the range stays there for as long as the deviance is under its quantile.
        error = closer[0] - closer[1] - self._z**2 / 2 if target == end else abs(closer[0] - closer[1] - lost)
        return float(np.maximum(gained, np.nan_to_num(error, nan=np.inf)))

    def _value(self, points: np.ndarray) -> np.ndarray:
        return self._model.value(points, self._weights)

    def _excess(self, target: float) -> float:
        """Of the root of the deviance, which is nearly straight, over that of its quantile."""
        if target not in self._found:
            # A fit from well outside the interval may be on a lower ridge, so it is no start.
            inside = [at for at, (_, lost) in self._found.items() if lost < self._z**2 / 2 + _TOLERATED]
            for at in sorted(inside, key=lambda at: abs(at - target))[:2]:  # the next nearest, if the fit fails
                self._found[target] = self._fit_towards(target, self._found[at][0])
                if np.isfinite(self._found[target][1]):
                    break
        return float(np.sqrt(2 * np.maximum(self._found[target][1], 0)) - self._z)

    def _penalty_weight(self, target: float) -> float:
        return _PENALTY / (target - self._estimate) ** 2

    def _penalised(self, target: float) -> Objective:
        weight = self._penalty_weight(target)

        def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (value, gradient), gap = self._objective(points, rows), self._value(points) - target
            slope = self._model.value_slopes(points, self._weights)
            return value + weight * gap**2 / 2, gradient + weight * gap * slope

        return objective

    def _fit_towards(self, target: float, start: np.ndarray) -> tuple[np.ndarray, float]:
        """The penalised fit, and the log likelihood that it loses; NaN if the search failed."""
        model, weight = self._model, self._penalty_weight(target)
        start = np.clip(start, model.lower + 0.01, model.upper - 0.01)  # at a bound, the estimand may have no slope
        slope = model.value_slopes(start, self._weights)
        hessian = self._hessian + weight * slope.T @ slope
        point, value = model.minimise(self._penalised(target), start, hessian, _TOLERANCE)
        gap = self._value(point)[0] - target
        if gap / (target - self._estimate) > _OVERSHOOT:  # the penalty would bring it back, so the search had stalled
            return point, np.nan
        return point, float(value[0] - weight * gap**2 / 2 - self._least)
