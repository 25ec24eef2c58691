"""What the mixed models of several correlations share: their parameters, and finding the maximum."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.cells.estimator import StructuredEstimator
from icc_bayes.inference.estimator import Fit, root
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.sample import Sample
from icc_bayes.inference.variation import outcome_varies
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import block_slices, dot
from icc_bayes.numerics.optimise import Objective, curvature, minimise, solve

_LARGEST_ODDS = 999  # of the ICC, and of the IAC
_NEARLY_ONE = 0.99
_FEW_PEOPLE, _SPREAD_CHECKS = 500, 60
_HIGH_ODDS = 0.5  # of the ICC, for a start
_PERSISTENCE_SCALE = 30  # see `StructuredModel`
_STEP, _NUDGE = 1e-4, 1e-3  # for first and second derivatives
_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-8, 1e-5
_BLOCK = 200_000  # numbers in a working array
_FAR_WORSE = 50  # in log likelihood
_VALUE_ERROR = 0.01  # by so much a quadrature's value may disagree with its gradient

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""From rows of parameters, and the index of the point that each is near, to a value for each."""


class StructuredModel(StructuredEstimator):
    """A fit's parameters are any coefficients, and then those of these that the structure has:

        log(1 + information in a cell x odds of the ICC)      log(1 + 30(1 - persistence))      -log(1 - IAC)

    The log likelihood is close to a parabola in them. Each is 0 where its variance is.
    """

    def __init__(self, sample: Sample, estimand: Estimand, n_coefficients: int, information_each: float) -> None:
        super().__init__(sample, estimand)
        cells = self.layout.cells_of_clusters.lengths
        self._information = information_each * (sample.counts @ sample.sizes) / (sample.counts @ cells)
        self._has = np.array([True, self.structure.has_persistence, self.structure.has_persons])
        most = np.log1p([self._information * _LARGEST_ODDS, _PERSISTENCE_SCALE, _LARGEST_ODDS])[self._has]
        self.n_coefficients = n_coefficients
        self.lower = np.append(np.full(n_coefficients, -np.inf), np.zeros(len(most)))
        self.upper = np.append(np.full(n_coefficients, np.inf), most)

    @abstractmethod
    def objective(self, weights: np.ndarray) -> Objective:
        """Minus the log likelihood, and its gradient."""

    def correlations(self, parameters: np.ndarray) -> Correlations:
        log_inflations = np.zeros((3, len(parameters)))
        log_inflations[self._has] = parameters[:, self.n_coefficients :].T
        scaled_odds, scaled_change, iac_odds = np.expm1(log_inflations)
        persistence = without_rounding_error(1 - scaled_change / _PERSISTENCE_SCALE)
        return Correlations(scaled_odds / (scaled_odds + self._information), persistence, iac_odds / (1 + iac_odds))

    @cached_property
    def full(self) -> Fit:
        return self.as_fit(self.sample.counts[None], self.peaks[:1])

    @cached_property
    def peaks(self) -> np.ndarray:
        """Where the search ends from each of the `wide_starts`, the highest first; NaN where it fails."""
        return self._climbed(self.sample.counts[None], self.wide_starts, _TOLERANCE)[0]

    def for_checks(self) -> Callable[[np.ndarray], Fit]:
        def afresh(weights: np.ndarray) -> Fit:
            starts = np.vstack([self.wide_starts, self._warm_start[0]])
            points = self.tied_to_full(weights, self._climbed(weights, starts, _RESAMPLE_TOLERANCE)[:, 0])
            return self.as_fit(weights, np.where(outcome_varies(self.sample, weights)[:, None], points, np.nan))

        return afresh

    @property
    def spread_checks(self) -> int:
        """With few people, a resample in the middle may belong on another peak, far out in a tail."""
        return _SPREAD_CHECKS if self.sample.people.sum() < _FEW_PEOPLE else 0

    def with_more_nodes(self) -> "StructuredModel | None":
        """The same model with a more exact likelihood, if it has one."""
        return None

    def closer_value(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray | None:
        """The `objective` by a more exact rule, to check it by. None if it needs no check."""
        return None

    def fit(self, weights: np.ndarray) -> Fit:
        start, hessian = self._warm_start
        hessians = hessian * (weights.sum(axis=1) / self.sample.counts.sum())[:, None, None]
        starts = np.tile(start, (len(weights), 1))
        points, values = self.minimise(self.objective(weights), starts, hessians, _RESAMPLE_TOLERANCE)
        # At an ICC of 0 the persistence has no slope, so the search can stop there short of a higher peak.
        # So it can where the ICC or the IAC is all but 1.
        icc, _, iac = self.correlations(points)
        if (again := ~(icc > 0) | (np.maximum(icc, iac) > _NEARLY_ONE) | np.isnan(values)).any():
            points[again] = self._climbed(weights[again], self.starts, _RESAMPLE_TOLERANCE)[:, 0]
        points[~outcome_varies(self.sample, weights)] = np.nan
        return self.as_fit(weights, points)

    @cached_property
    def starts(self) -> np.ndarray:
        """With the cells of a cluster much alike, and with them hardly alike."""
        coefficients, icc = self.first_guess(float(np.clip(np.nan_to_num(Ancova(self.sample).full.icc[0]), 1e-6, 0.9)))
        log_inflation = max(np.log1p(self._information * icc / (1 - icc)), 0.5)
        starts = np.array([[log_inflation, 1.0, 0.5], [log_inflation, 3.3, 0.5]])[
            : 1 + self.structure.has_persistence, self._has
        ]
        return np.hstack([np.tile(coefficients, (len(starts), 1)), starts])

    @cached_property
    def wide_starts(self) -> np.ndarray:
        """`starts`, and two more with an ICC near 0 and a high one: unequal clusters can give a peak near each."""
        far = np.tile(self.starts[0], (2, 1))
        far[:, self.n_coefficients] = 0.05, np.log1p(self._information * _HIGH_ODDS)
        return np.vstack([self.starts, far])

    def with_persistence_at_its_ends(self, point: np.ndarray) -> np.ndarray:
        """Two copies of one row of parameters, or none if the structure has no persistence."""
        if not self.structure.has_persistence:
            return point[:0]
        ends, at = np.tile(point, (2, 1)), self.n_coefficients + 1
        ends[:, at] = self.lower[at], self.upper[at]
        return ends

    def first_guess(self, pooled_icc: float) -> tuple[np.ndarray, float]:
        """The coefficients and the model's own ICC, roughly, from the ANCOVA estimate that ignores the cells."""
        return np.empty(0), pooled_icc

    def standard_error(self, fit: Fit) -> np.ndarray:
        """By the delta method, with any parameter that is at a bound held there."""
        assert fit.parameters is not None
        errors = np.full(len(fit.icc), np.nan)
        if (inside := (fit.icc > 0) & (fit.icc < 1)).any():
            points, weights = fit.parameters[inside], fit.weights[inside]
            free = (points > self.lower) & (points < self.upper)
            slope = free * self.value_slopes(points, weights)
            errors[inside] = root(dot(slope, solve(self.hessian(self.objective(weights), points, free), slope)))
        return np.where(errors > 0, errors, np.nan)

    @property
    def parameter_covariance(self) -> np.ndarray:
        """Of the data's own fit, with any parameter that is at a bound held there."""
        points = self.full.parameters
        assert points is not None
        free = (points > self.lower) & (points < self.upper)
        return np.linalg.inv(self.hessian(self.objective(self.full.weights), points, free)[0])

    def doubts(self) -> list[Note]:
        assert self.full.parameters is not None
        point, value = self.full.parameters[0], self.full.icc[0]
        if np.isnan(point).any():
            return [
                Note(
                    Code.NO_ESTIMATE,
                    "The likelihood could not be maximised. Try fewer covariates, a simpler `structure`, or 'gee'.",
                )
            ]
        icc, _, iac = self.correlations(self.full.parameters)
        if max(icc[0], iac[0]) > (_LARGEST_ODDS - 0.001) / (_LARGEST_ODDS + 1):
            return [
                Note(
                    Code.UPPER_BOUND,
                    "A correlation is at its upper bound, as some measurements hardly differ, so trust none of them.",
                )
            ]
        if value in (0, 1):
            return [
                Note(
                    Code.ON_THE_BOUNDARY,
                    f"The {self.estimand.symbol} was estimated as {value:.0f}, on the boundary, so there is no "
                    "standard error. Chance often does that: look at the interval.",
                )
            ]
        return super().doubts()

    def minimise(
        self, objective: Objective, starts: np.ndarray, hessians: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray]:
        return minimise(objective, starts, hessians, tolerance, self.lower, self.upper, _VALUE_ERROR)

    def slopes(self, function: Function, points: np.ndarray, first: int = 0) -> np.ndarray:
        """In each parameter from the ``first``, by central differences that stay within the bounds."""
        steps = _STEP * np.eye(points.shape[1])[first:]
        nudged = np.clip(points[:, None] + np.array([steps, -steps])[:, None], self.lower, self.upper)
        source = np.broadcast_to(np.arange(len(points))[:, None], nudged.shape[:3])
        above, below = function(nudged.reshape(-1, points.shape[1]), source.ravel()).reshape(source.shape)
        return (above - below) / (nudged[0] - nudged[1]).sum(axis=-1)

    def value_slopes(self, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.slopes(lambda at, source: self.value(at, weights[source]), points)

    def hessian(self, objective: Objective, points: np.ndarray, free: np.ndarray | None = None) -> np.ndarray:
        inside = np.clip(points, self.lower + _STEP, self.upper - _NUDGE - _STEP)

        def in_blocks(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            parts = [objective(at[block], rows[block]) for block in block_slices(len(at), _BLOCK // self.cost)]
            return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

        return curvature(in_blocks, inside, free, _NUDGE)

    def _climbed(self, weights: np.ndarray, starts: np.ndarray, tolerance: float) -> np.ndarray:
        """(rows of weights, starts, parameters), the best first. A start far worse than another is not tried."""
        count = len(starts)
        repeated, points = np.repeat(weights, count, axis=0), np.tile(starts, (len(weights), 1))
        at_starts = self.objective(repeated)(points, np.arange(len(points)))[0].reshape(-1, count)
        tried = ~(at_starts > at_starts.min(axis=1, keepdims=True) + _FAR_WORSE).ravel()
        objective, values = self.objective(repeated[tried]), np.full(len(points), np.nan)
        hessians = self.hessian(objective, points[tried])
        points[tried], values[tried] = self.minimise(objective, points[tried], hessians, tolerance)
        points[np.isnan(values)] = np.nan
        order = values.reshape(-1, count).argsort(axis=1, kind="stable")
        return np.take_along_axis(points.reshape(len(weights), count, -1), order[..., None], axis=1)

    @cached_property
    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.full.parameters is not None
        is_inside = self.full.parameters[0, self.n_coefficients] > 0
        start = self.full.parameters if is_inside else self.starts[:1]
        return start, self.hessian(self.objective(self.sample.counts[None]), start)
