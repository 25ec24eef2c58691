"""A mixed model whose parameters are all found by search: refits, resamples and the standard error."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from icc_bayes.inference.estimator import Fit, root
from icc_bayes.inference.likelihood.random_intercept import SCAN, MixedModel, Scan, is_trough
from icc_bayes.numerics.algebra import dot
from icc_bayes.numerics.expansion import Expansion
from icc_bayes.numerics.optimise import Objective, curvature, minimise, solve

LEAST_LOG_INFLATION = 1e-10  # stands for zero, where the slope in the variance would be 0/0
NEGLIGIBLE_LOG_INFLATION = 1e-7  # a search that ends below it has ended at zero
TOLERANCE, REFIT_TOLERANCE, _SCAN_TOLERANCE = 1e-12, 1e-7, 0.01
_FEW_CLUSTERS, _FEW_ROWS = 20, 2000
_WELL_ABOVE_ZERO = 0.8  # a log inflation
_RIVAL = 10  # in log likelihood: a peak that is further below the highest does not count
_CLOSE_RIVAL = 1.5  # the same for a start, once it has a resample's own coefficients


class Survey(NamedTuple):
    """The best fits at each log inflation of a scan, and the peaks that they lead to."""

    scanned: np.ndarray  # (fits x log inflations, parameters)
    peaks: np.ndarray  # (peaks, parameters), the highest first
    rows: np.ndarray  # per peak: the fit that it belongs to


class MaximumLikelihood(MixedModel):
    """The parameters of a fit are the coefficients, then any of the model's own, and the log inflation.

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

    @abstractmethod
    def cold_starts(self, log_inflation: np.ndarray) -> np.ndarray:
        """A row of parameters at each log inflation, for when no fit is known."""

    @property
    @abstractmethod
    def landmarks(self) -> np.ndarray:
        """The parameters of the data's own `survey`, scanned and peaks alike."""

    def fit(self, weights: np.ndarray) -> Fit:
        return self._as_fit(weights, self._search(weights, *self._warm_starts(weights)))

    def scan(self, weights: np.ndarray) -> Scan:
        """At the `landmarks`, so for other weights than the data's it is an upper bound, and costs next to nothing."""
        points, by_cluster = self._landmark_table
        return Scan(np.tile(points[:, -1], (len(weights), 1)), -2 * weights @ by_cluster.T)

    def survey(self, weights: np.ndarray, objective_of: Callable[[np.ndarray], Objective]) -> Survey:
        """Scan the whole range of the log inflation, and climb from every point that is higher than its neighbours."""
        log_inflations = SCAN if len(self.sample.y) < _FEW_ROWS else SCAN[[0, 3, 6, 8]]
        log_inflations = np.unique(np.clip(log_inflations, LEAST_LOG_INFLATION, self.most_log_inflation))
        starts = np.tile(self.cold_starts(log_inflations), (len(weights), 1))
        scanned, values = self.held(
            objective_of(np.repeat(weights, len(log_inflations), axis=0)), starts, _SCAN_TOLERANCE
        )
        chosen = np.flatnonzero(is_trough(values.reshape(len(weights), -1)))
        rows, peaks = chosen // len(log_inflations), scanned[chosen]
        if not rows.size:
            return Survey(scanned, peaks, rows)
        objective = objective_of(weights[rows])
        peaks, values = minimise(objective, peaks, curvature(objective, peaks), TOLERANCE, *self._bounds)
        least = np.full(len(weights), np.inf)
        np.fmin.at(least, rows, values)
        order = np.argsort(values)
        order = order[(values < least[rows] + _RIVAL)[order]]
        return Survey(scanned, peaks[order], rows[order])

    def held(self, joint: Objective, starts: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """The best parameters with the log inflation held where it starts, and minus the log likelihood there."""

        def objective(others: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            value, gradient = joint(np.column_stack([others, starts[rows, -1]]), rows)
            return value, gradient[:, :-1]

        others = starts[:, :-1]
        others, values = minimise(objective, others, curvature(objective, others), tolerance, *self.theta_bounds)
        return np.column_stack([others, starts[:, -1]]), values

    def afresh(self, weights: np.ndarray) -> np.ndarray:
        """Each fit's highest peak. With many rows a survey of each is too dear, and the data's own must serve."""
        parameters = self._search(weights, *self._warm_starts(weights))
        fitted = np.flatnonzero(np.isfinite(parameters).all(axis=1))
        if fitted.size and len(self.sample.y) < _FEW_ROWS:
            survey = self.survey(weights[fitted], self.objective)
            rows, highest = np.unique(survey.rows, return_index=True)
            parameters[fitted[rows]] = survey.peaks[highest]
        return parameters

    def for_checks(self) -> Callable[[np.ndarray], Fit]:
        return lambda weights: self._as_fit(weights, self.tied_to_full(weights, self.afresh(weights)))

    def for_resamples(self) -> Callable[[np.ndarray], Fit]:
        """Most are solved on an `Expansion`; the others are fitted exactly, from where it points."""
        may_have_two_peaks = self.sample.counts.sum() < _FEW_CLUSTERS or not self.is_interior(self.full)[0]
        if np.isnan(self.full.icc[0]) or (may_have_two_peaks and len(self.sample.y) < _FEW_ROWS):
            return self.fit
        (centre,), (hessian,) = self._warm_start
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

    @property
    def parameter_covariance(self) -> np.ndarray:
        """Of the data's own fit, with any parameter that is at its bound held there."""
        assert self.full.parameters is not None
        free = self.full.parameters > self._bounds[0]
        return np.linalg.inv(curvature(self.objective(self.full.weights), self.full.parameters, free)[0])

    @property
    def theta_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of all the parameters but the log inflation."""
        lower, upper = self._bounds
        return lower[:-1], upper[:-1]

    @cached_property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        beta, (least, most) = np.full(self.sample.n_coefficients, np.inf), self.own_bounds
        return (
            np.concatenate([-beta, np.full(self.n_own, least), [LEAST_LOG_INFLATION]]),
            np.concatenate([beta, np.full(self.n_own, most), [self.most_log_inflation]]),
        )

    @cached_property
    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.full.parameters is not None
        start = self.full.parameters if np.isfinite(self.full.parameters).all() else self.cold_starts(np.ones(1))
        return start, curvature(self.objective(self.sample.counts[None]), start)

    @cached_property
    def _landmark_table(self) -> tuple[np.ndarray, np.ndarray]:
        """The landmarks in order of their log inflation, and each cluster's log likelihood at each."""
        points = self.landmarks[np.argsort(self.landmarks[:, -1])]
        return points, np.nan_to_num(self.by_cluster(points), nan=-1e100)

    def _warm_starts(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, hessian = self._warm_start
        share = weights.sum(axis=1) / self.sample.counts.sum()
        return np.tile(start, (len(weights), 1)), hessian * share[:, None, None]

    def _search(self, weights: np.ndarray, starts: np.ndarray, hessians: np.ndarray) -> np.ndarray:
        """The parameters, or NaN where there is no fit."""
        parameters, usable = np.full_like(starts, np.nan), self.can_fit(weights)
        if usable.any():
            found, least = self._climb(weights[usable], starts[usable], hessians[usable])
            parameters[usable] = np.where(2 * least[:, None] > self.least_deviance, found, np.nan)
        return parameters

    def _climb(self, weights: np.ndarray, starts: np.ndarray, hessians: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the starts, and again from any other peak that the scan shows."""
        found, least = minimise(self.objective(weights), starts, hessians, REFIT_TOLERANCE, *self._bounds)
        rival = self._rival(weights, found[:, -1], least)
        again = np.flatnonzero(rival >= 0)
        if again.size:
            landmarks = self._landmark_table[0][rival[again]]
            starts, value = self.held(self.objective(weights[again]), landmarks, _SCAN_TOLERANCE)
            is_close = value < least[again] + _CLOSE_RIVAL
            again, starts = again[is_close], starts[is_close]
        if again.size:
            objective = self.objective(weights[again])
            other, value = minimise(objective, starts, curvature(objective, starts), REFIT_TOLERANCE, *self._bounds)
            is_higher = value < least[again] - 1e-4
            found[again[is_higher]], least[again[is_higher]] = other[is_higher], value[is_higher]
        return found, least

    def _rival(self, weights: np.ndarray, log_inflation: np.ndarray, least: np.ndarray) -> np.ndarray:
        """The landmark that may be on a higher peak than the one found, or -1."""
        scan = self.scan(weights)
        gap = scan.deviance / 2 - least[:, None]
        steps_away = np.abs(np.searchsorted(SCAN, scan.log_inflation) - np.searchsorted(SCAN, log_inflation)[:, None])
        is_rival = (gap < -0.01) | (is_trough(scan.deviance) & (steps_away > 1) & (gap < _RIVAL))
        # The scan has the data's coefficients, which may hide a resample's peak. So a fit at 0 is tried from above.
        at_zero = log_inflation[:, None] < NEGLIGIBLE_LOG_INFLATION
        is_above = at_zero & (scan.log_inflation >= _WELL_ABOVE_ZERO) & (gap < _RIVAL / 2)
        is_rival |= is_above & ~is_rival.any(axis=1, keepdims=True)
        return np.where(is_rival.any(axis=1), np.where(is_rival, gap, np.inf).argmin(axis=1), -1)

    def _as_fit(self, weights: np.ndarray, parameters: np.ndarray) -> Fit:
        at_zero = parameters[:, -1] < NEGLIGIBLE_LOG_INFLATION
        return Fit(weights, np.where(at_zero, self.estimand.range[0], self.value_at(parameters, weights)), parameters)


def slopes(function: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    here = function(points)
    return np.column_stack([(function(points + nudge) - here) / 1e-6 for nudge in 1e-6 * np.eye(points.shape[1])])
