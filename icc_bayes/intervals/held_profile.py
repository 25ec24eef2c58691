"""The profile likelihood interval of any function of a model's parameters."""

import numpy as np
from scipy.special import ndtri

from icc_bayes.estimators.base import Fit
from icc_bayes.estimators.layered.model import LayeredModel
from icc_bayes.intervals.analytic import Limits

_STIFFNESS = 1000  # the deviance that it costs to stay at the estimate, wherever the target is
_TOLERANCE = 1e-6


def held_profile(model: LayeredModel, fit: Fit, level: float) -> Limits:
    """The values from 0 to 1 whose deviance is within the chi-squared(1) quantile of the least."""
    assert fit.parameters is not None
    z, errors, limits = ndtri((1 + level) / 2), model.standard_error(fit), np.full((2, len(fit.icc)), np.nan)
    for row in np.flatnonzero(np.isfinite(fit.icc)):
        path = _Path(model, fit.weights[[row]], fit.parameters[[row]], fit.icc[row])
        stride = z * errors[row] if errors[row] > 0 else 0.02
        limits[:, row] = path.limit(0.0, stride, z), path.limit(1.0, stride, z)
    limits[:, np.isnan(limits).any(axis=0)] = np.nan
    return Limits(limits[0], limits[1], errors)


class _Path:
    """The best fits as a stiff spring pulls the estimand towards one target after another.

    Each stops just short of its target, but is exactly the best fit for the value at which it stops.
    """

    def __init__(self, model: LayeredModel, weights: np.ndarray, best: np.ndarray, estimate: float) -> None:
        self._model, self._weights, self._estimate = model, weights, estimate
        self._objective = model.objective(weights)
        self._least = self._objective(best, np.arange(1))[0][0]
        self._hessian = model.hessian(self._objective, best)
        self._found = {estimate: (best, 0.0)}  # by target: the parameters, and the root of the deviance

    def limit(self, end: float, stride: float, z: float) -> float:
        from scipy.optimize import brentq

        inner = outer = self._estimate
        while (gap := self._root_deviance(outer) - z) < 0:
            if outer == end:
                return end
            inner, outer = outer, min(outer + stride, 1.0) if end else max(outer - stride, 0.0)
            stride *= 2
        if np.isnan(gap):
            return np.nan
        try:
            target = brentq(lambda at: self._root_deviance(at) - z, inner, outer, xtol=1e-4 * abs(outer - inner))
        except ValueError:  # a fit on the way failed
            return np.nan
        return float(self._value(self._found[target][0])[0])

    def _value(self, points: np.ndarray) -> np.ndarray:
        return self._model.value(points, self._weights)

    def _root_deviance(self, target: float) -> float:
        if target not in self._found:
            self._found[target] = self._pulled(target)
        return self._found[target][1]

    def _pulled(self, target: float) -> tuple[np.ndarray, float]:
        model, stiffness = self._model, _STIFFNESS / (target - self._estimate) ** 2

        def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (value, gradient), gap = self._objective(points, rows), self._value(points) - target
            slope = model.value_slopes(points, self._weights)
            return value + stiffness * gap**2 / 2, gradient + stiffness * gap * slope

        fitted = [at for at, (_, root) in self._found.items() if np.isfinite(root)]
        start = self._found[min(fitted, key=lambda at: abs(at - target))][0]
        start = np.clip(start, model.lower + 0.01, model.upper - 0.01)  # at a bound, the estimand may have no slope
        slope = model.value_slopes(start, self._weights)
        hessian = self._hessian + stiffness * slope.T @ slope
        point, value = model.minimise(objective, start, hessian, _TOLERANCE)
        without_spring = value[0] - stiffness * (self._value(point)[0] - target) ** 2 / 2
        return point, float(np.sqrt(2 * np.maximum(without_spring - self._least, 0)))
