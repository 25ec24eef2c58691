"""A mixed model whose parameters are all found by search: refits, resamples and the standard error."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from icc_bayes.estimators.algebra import dot
from icc_bayes.estimators.base import Fit, root
from icc_bayes.estimators.expansion import Expansion
from icc_bayes.estimators.mixed import MixedModel
from icc_bayes.estimators.optimise import Objective, curvature, minimise, solve

LEAST_STRETCH = 1e-10  # stands for zero, where the slope in the variance would be 0/0
_REFIT_TOLERANCE = 1e-7
_FEW_CLUSTERS, _FEW_ROWS = 20, 2000


class MaximumLikelihood(MixedModel):
    """The parameters of a fit are the coefficients, then any of the model's own, and the stretch.

    Arrays have a row for each fit.
    """

    n_own = 0
    own_bounds = (-np.inf, np.inf)
    least_deviance = -np.inf  # a fit below this has covariates that alone tell every outcome

    @abstractmethod
    def objective(self, weights: np.ndarray) -> Objective:
        """Minus the log likelihood."""

    @abstractmethod
    def by_cluster(self, parameters: np.ndarray) -> np.ndarray:
        """Each distinct cluster's log likelihood."""

    @abstractmethod
    def value_at(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The estimand."""

    @abstractmethod
    def can_fit(self, weights: np.ndarray) -> np.ndarray: ...

    @property
    @abstractmethod
    def cold_start(self) -> np.ndarray:
        """One row of parameters, for when no fit is known."""

    def fit(self, weights: np.ndarray) -> Fit:
        return self._as_fit(weights, self._search(weights, *self._warm_starts(weights)))

    def for_resamples(self) -> Callable[[np.ndarray], Fit]:
        """Most are solved on an `Expansion`; the others are fitted exactly, from where it points."""
        (centre,), (hessian,) = self._warm_start
        may_have_two_peaks = self.sample.counts.sum() < _FEW_CLUSTERS or not self.is_interior(self.full)[0]
        if np.isnan(self.full.icc[0]) or (may_have_two_peaks and len(self.sample.y) < _FEW_ROWS):
            return self.fit
        expansion = Expansion.of(self.by_cluster, self.sample.counts, centre, hessian, self._bounds)
        if expansion is None:
            return self.fit

        def fit(weights: np.ndarray) -> Fit:
            peaks, (starts, hessians) = expansion.peaks(weights), self._warm_starts(weights)
            parameters = np.clip(peaks.parameters, *self._bounds)
            is_the_data = (weights == self.sample.counts).all(axis=1)  # which must tie with the estimate exactly
            rest = is_the_data | ~(peaks.is_settled & self.can_fit(weights))
            if rest.any():
                is_near = rest & ~is_the_data & np.isfinite(parameters).all(axis=1)
                is_near[is_near] = np.linalg.eigvalsh(peaks.hessians[is_near])[:, 0] > 0
                starts[is_near], hessians[is_near] = parameters[is_near], peaks.hessians[is_near]
                parameters[rest] = self._search(weights[rest], starts[rest], hessians[rest])
                if (misled := is_near & np.isnan(parameters[:, 0])).any():
                    parameters[misled] = self._search(weights[misled], *self._warm_starts(weights[misled]))
            return self._as_fit(weights, parameters)

        return fit

    def icc_of(self, fit: Fit) -> np.ndarray:
        assert fit.parameters is not None
        return self._as_fit(fit.weights, fit.parameters).icc

    def standard_error(self, fit: Fit) -> np.ndarray:
        """By the delta method. A parameter of the model's own that is at its bound is held there."""
        assert fit.parameters is not None
        errors, inside = np.full(len(fit.icc), np.nan), self.is_interior(fit)
        if inside.any():
            parameters, weights = fit.parameters[inside], fit.weights[inside]
            free = parameters > self._bounds[0]
            hessian = curvature(self.objective(weights), parameters, free)
            slope = free * slopes(lambda at: self.value_at(at, weights), parameters)
            errors[inside] = root(dot(slope, solve(hessian, slope)))
        return errors

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        beta, (least, most) = np.full(self.sample.n_coefficients, np.inf), self.own_bounds
        return (
            np.concatenate([-beta, np.full(self.n_own, least), [LEAST_STRETCH]]),
            np.concatenate([beta, np.full(self.n_own, most), [self.most_stretch]]),
        )

    @cached_property
    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.full.parameters is not None
        start = self.full.parameters if np.isfinite(self.full.parameters).all() else self.cold_start
        return start, curvature(self.objective(self.sample.counts[None]), start)

    def _warm_starts(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, hessian = self._warm_start
        share = weights.sum(axis=1) / self.sample.counts.sum()
        return np.tile(start, (len(weights), 1)), hessian * share[:, None, None]

    def _search(self, weights: np.ndarray, starts: np.ndarray, hessians: np.ndarray) -> np.ndarray:
        """The parameters, or NaN where there is no fit."""
        parameters, usable = np.full_like(starts, np.nan), self.can_fit(weights)
        if usable.any():
            objective = self.objective(weights[usable])
            found, least = minimise(objective, starts[usable], hessians[usable], _REFIT_TOLERANCE, *self._bounds)
            parameters[usable] = np.where(2 * least[:, None] > self.least_deviance, found, np.nan)
        return parameters

    def _as_fit(self, weights: np.ndarray, parameters: np.ndarray) -> Fit:
        at_zero = parameters[:, -1] < 1e-7
        return Fit(weights, np.where(at_zero, self.estimand.range[0], self.value_at(parameters, weights)), parameters)


def slopes(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    here = function(points)
    return np.column_stack([(function(points + nudge) - here) / 1e-6 for nudge in 1e-6 * np.eye(points.shape[1])])
