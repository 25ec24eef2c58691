"""A model of the mean alone, fitted by estimating equations under a working correlation that is held fixed.

Generalised least squares, the independence model and GEE differ only in that correlation and in the link.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icc_bayes.effects.measures import Measure
from icc_bayes.inference.cells.effects import RowEffects
from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.sample import Sample
from icc_bayes.model.structures.structure import Correlations

INFINITE_LOG_RATIO = 10  # a fit that goes further is on its way to infinity, though its equations are all but met
_MOST_STEPS, _LONGEST_STEP = 100, 2.0
_TOLERANCE = 1e-10  # the squared length of the next step, in standard errors


@dataclass(frozen=True, eq=False)
class ClusterSums:
    """For each distinct cluster, D′V⁻¹D and D′V⁻¹e, where D is the slope of the means in the coefficients."""

    information: np.ndarray  # (clusters, coefficients, coefficients)
    scores: np.ndarray  # (clusters, coefficients)


class MarginalModel:
    """A row's ``amount`` is its people, or for a rate its expected events. Its outcome is their total."""

    def __init__(self, sample: Sample, measure: Measure, working: Correlations) -> None:
        self.sample, self.measure, self._working = sample, measure, working
        self.layout = Layout(sample) if sample.has_cells else None
        rows = self.layout or sample
        self.x, self.y, self.amount = rows.x, rows.y, rows.trials
        self.unit = sample.y_spread  # of a coefficient
        if sample.family.is_rate and sample.expected is not None:
            self.amount, self.unit = sample.expected, float(np.exp(sample.log_rate))
        if measure.is_ratio:
            self.y, self.unit = self.y + sample.y_centre / sample.y_spread * self.amount, 1.0

    @cached_property
    def coefficients(self) -> np.ndarray:
        """NaN if the equations have no solution."""
        people, start = self.sample.segments.spread(self.sample.counts), np.zeros(len(self.x))
        start[0] = self.measure.link(people @ self.y / (people @ self.amount))
        return self.refit(self.sample.counts, start)

    def refit(self, weights: np.ndarray, start: np.ndarray) -> np.ndarray:
        """By Fisher scoring, with a weight for each distinct cluster."""
        of_rows, beta = self.sample.segments.spread(weights), start
        for _ in range(_MOST_STEPS):
            slopes, residuals = self._linearised(beta)
            solved = self.solve(slopes) * of_rows
            score = solved @ residuals
            step = np.linalg.pinv((solved * self.amount) @ slopes.T, rcond=1e-13, hermitian=True) @ score
            if not self.measure.is_ratio or step @ score < _TOLERANCE:  # a linear model needs one step
                return beta + step
            beta = beta + step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        return np.full(len(beta), np.nan)

    @cached_property
    def sums(self) -> ClusterSums:
        (slopes, residuals), total = self._linearised(self.coefficients), self.sample.segments.total
        solved = self.solve(slopes)
        information = np.array([total(solved * (self.amount * column)) for column in slopes])
        return ClusterSums(np.moveaxis(information, -1, 0), total(solved * residuals).T)

    def solve(self, columns: np.ndarray) -> np.ndarray:
        """R⁻¹ times each column, for one person of each row, apart from a constant factor."""
        if self.layout:
            working = Correlations(*(np.array([each]) for each in self._working))
            effects = RowEffects(self.layout, working, self.amount[None])
            return columns - effects.solve((columns * self.amount)[None])[0]
        segments, icc = self.sample.segments, self._working.icc
        sharing = icc / (1 + (segments.total(self.amount) - 1) * icc)
        return columns - segments.spread(sharing * segments.total(columns * self.amount))

    def _linearised(self, beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A person's slopes and a row's total residual, each over the outcome's SD."""
        mean = self.measure.mean(beta @ self.x)
        sd = np.sqrt(self.measure.variance(mean))
        return self.x * sd, (self.y - self.amount * mean) / sd
