"""Estimates and profile limits of several correlations, by SciPy's optimisers from many starts.

The likelihoods are the package's: the linear model's is exact, and the logistic model's is given its most nodes. With a
decay or a cohort the logistic one is Laplace's, so that only the searches are checked.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import product

import numpy as np
from scipy.optimize import minimize

from benchmarks.sweep.plain_fits import DROP
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.model.quantities import Estimand

_NUDGE = 1e-6
_LEAST_LOG_INFLATION = 1e-6  # of the ICC, so that a CAC has a value


class PlainSearch:
    def __init__(self, model: StructuredModel) -> None:
        model.full  # noqa: B018  which settles its own nodes, from which to go on
        while finer := model.with_more_nodes():
            model = finer
        self._model, self._weights, first = model, model.sample.counts[None], model.n_coefficients
        self._lower, self._upper = model.lower.copy(), model.upper
        self._lower[first] = _LEAST_LOG_INFLATION
        self._objective = model.objective(self._weights)
        self._cached = lru_cache(maxsize=4)(self._minus_log_likelihood)
        start = model.starts[0]
        bends = [self._at(start + 1e-3 * axis)[1] @ axis - self._at(start)[1] @ axis for axis in np.eye(len(start))]
        self._units = np.maximum(np.abs(bends) / 1e-3, 1) ** -0.5

        persistences = [0.1, 1.5, 3.4] if model.structure.has_persistence else [None]
        starts = np.tile(start, (2 * len(persistences), 1))
        for each, (log_inflation, persistence) in zip(
            starts, product([0.1, start[first] + 1], persistences), strict=True
        ):
            each[first] = min(log_inflation, self._upper[first])
            if persistence is not None:
                each[first + 1] = persistence
        peaks = sorted((self._minimised(self._at, each) for each in starts), key=lambda point: self._at(point)[0])
        self._best, self._ceiling = peaks[0], self._at(peaks[0])[0] + DROP
        self._starts = [self._best]
        if model.structure.has_persistence:  # the region of high likelihood is often bent, with an arm to each side
            self._starts += [np.where(np.arange(len(start)) == first + 1, end, self._best) for end in (0.05, 3.4)]
            at_zero = [np.where(np.arange(len(start)) == first, 1e-3, each) for each in self._starts[1:]]
            self._starts += [each for each in at_zero if self._at(each)[0] < self._ceiling + 2]  # where any CAC will do
        self._starts += [each for each in peaks if 0.01 < self._at(each)[0] - self._at(self._best)[0] < DROP][:1]

    def limits(self, estimand: Estimand) -> np.ndarray:
        """The low limit, the estimate and the high limit."""
        model = self._model.for_estimand(estimand)

        def value(points: np.ndarray) -> np.ndarray:
            return model.value(points, self._weights)

        estimate = value(self._best[None])[0]
        return np.array([self._furthest(value, -1), estimate, self._furthest(value, 1)])

    def _furthest(self, value: Callable[[np.ndarray], np.ndarray], sign: int) -> float:
        """The highest, or the lowest, value among the points whose likelihood is high enough."""
        slope = self._with_slopes(value, self._best)[1]
        unit = -sign * max(np.linalg.norm(slope * self._units), 1e-4)
        is_likely = {
            "type": "ineq",
            "fun": lambda z: self._ceiling - self._at(z * self._units)[0],
            "jac": lambda z: -self._at(z * self._units)[1] * self._units,
        }

        def pushed(start: np.ndarray) -> np.ndarray:
            return self._minimised(
                lambda at: self._with_slopes(lambda points: value(points) / unit, at), start, [is_likely]
            )

        def furthest_of(points: list[np.ndarray]) -> np.ndarray:
            likely = [point for point in points if self._at(point)[0] < self._ceiling + 0.005]
            return max(likely, key=lambda point: sign * value(point[None])[0])

        furthest = furthest_of([self._best, *map(pushed, self._starts)])
        furthest = furthest_of([furthest, pushed(furthest)])  # on a long ridge, the search can run out of steps
        return value(furthest[None])[0]

    def _minimised(
        self, function: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, constraints: object = ()
    ) -> np.ndarray:
        def scaled(z: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = function(z * self._units)
            return value, gradient * self._units

        bounds = np.column_stack([self._lower, self._upper]) / self._units[:, None]
        options = {"maxiter": 60, "ftol": 1e-4 if constraints else 1e-7}
        found = minimize(
            scaled,
            start / self._units,
            jac=True,
            bounds=bounds,
            constraints=constraints,
            method="SLSQP",
            options=options,
        )
        return np.clip(found.x * self._units, self._lower, self._upper)

    def _at(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        return self._cached(tuple(np.clip(point, self._lower, self._upper)))

    def _minus_log_likelihood(self, point: tuple[float, ...]) -> tuple[float, np.ndarray]:
        model = self._model
        if isinstance(model, StructuredReml):
            return self._with_slopes(lambda at: model.regression(model.correlations(at))[0] / 2, np.array(point))
        value, gradient = self._objective(np.array([point]), np.arange(1))
        return np.nan_to_num(value[0], nan=1e12), np.nan_to_num(gradient[0])

    def _with_slopes(self, function: Callable[[np.ndarray], np.ndarray], point: np.ndarray) -> tuple[float, np.ndarray]:
        nudges = _NUDGE * np.eye(len(point))
        above, below = (np.clip(point + each, self._lower, self._upper) for each in (nudges, -nudges))
        values = function(np.vstack([point, above, below]))
        return values[0], np.subtract(*np.split(values[1:], 2)) / np.diag(above - below)
