"""The chance that a t or z test rejects."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts2
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtri, nctdtr, ndtr

from icc_bayes.inference.intervals.multiplicity import NORMAL_DF, Comparisons
from icc_bayes.numerics.trapezoid import log_normal_density, weighted_average
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.trial import Trial

_DEGREE = 40
_HUGE_CRITICAL = 15
_HOPELESS = -7.0  # a noncentrality at which the power in the right direction is 0 to eleven decimals
_POLYNOMIAL_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Rejection:
    """A test of a statistic with ``df`` degrees of freedom, infinite for z. An array has one for each shift."""

    alpha: float
    sides: int
    df: Any
    comparisons: Comparisons = field(default_factory=Comparisons)
    counts_harm: bool = True  # whether a two-sided test succeeds by rejecting in the wrong direction

    @classmethod
    def of(cls, trial: Trial, values: CorrelationValues) -> "Rejection":
        df = trial.df_at(values) if trial.test == "t" else np.inf
        comparisons = trial.design.comparisons(trial.clusters)
        return cls(*trial.level_and_sides, df, comparisons, counts_harm=not values.has_uncertain_effect)

    @cached_property
    def critical(self) -> Any:
        return self.comparisons.critical(self.alpha, self.sides, self.df)

    @property
    def tails(self) -> int:
        """Those that count as success."""
        return self.sides if self.counts_harm else 1

    @property
    def certain(self) -> float:
        """A noncentrality at which the power is 1 to twelve decimals."""
        return self.critical * self._largest_sd + 7.5

    @property
    def _largest_sd(self) -> float:
        """That is ever estimated, over the true one."""
        return 1.0 if self.df > NORMAL_DF else float(np.sqrt(chdtri(self.df, 1e-13) / self.df))

    def power(self, noncentrality: ArrayLike) -> np.ndarray:
        if np.ndim(self.df):
            return self._power_at_each_df(np.asarray(noncentrality))
        shift = np.clip(noncentrality, _HOPELESS, self.certain)
        if self.critical > _HUGE_CRITICAL:
            return self._power_over_errors(shift)
        if shift.size > 3 * _DEGREE and self.df <= NORMAL_DF and np.ptp(shift) > 1e-6:
            # The noncentral t is slow, and so smooth that a polynomial through a few values usually gives the rest.
            curve = Chebyshev.interpolate(self._exact_power, _DEGREE, domain=(shift.min(), shift.max()))
            between = shift.min() + np.ptp(shift) * (chebpts2(_DEGREE + 2) + 1) / 2  # where its error peaks
            if np.abs(curve(between) - self._exact_power(between)).max() < _POLYNOMIAL_TOLERANCE:
                return np.clip(curve(shift), 0, 1)
        return self._exact_power(shift)

    def _exact_power(self, shift: np.ndarray) -> np.ndarray:
        wrong_way = self._below(-self.critical, shift) if self.tails == 2 else 0
        return np.minimum(1 - self._below(self.critical, shift) + wrong_way, 1)

    def _power_at_each_df(self, shift: np.ndarray) -> np.ndarray:
        """Those that SciPy cannot give together are worked out one by one."""
        df = np.broadcast_to(self.df, shift.shape)
        critical, near = np.minimum(self.critical, _HUGE_CRITICAL), np.clip(shift, _HOPELESS, 100)
        power = 1 - nctdtr(df, near, critical)
        power[np.isnan(power) & (near > critical * np.sqrt(1 + 60 / df) + 7)] = 1
        power[np.isnan(power) & (near < -4)] = 0
        if self.tails == 2:  # it fails only where this tail is too small to matter
            power += np.nan_to_num(nctdtr(df, near, -critical))
        for index in map(tuple, np.argwhere(np.isnan(power) | (self.critical > _HUGE_CRITICAL))):
            power[index] = replace(self, df=df[index]).power(shift[index])
        return np.minimum(power, 1)

    def _power_over_errors(self, shift: np.ndarray) -> np.ndarray:
        """Average, over the estimate's error, the chance that the estimated SD is small enough to reject.

        With very few clusters and a small alpha, SciPy's noncentral t is slow and then fails.
        """

        def chance(errors: np.ndarray) -> np.ndarray:
            estimate = shift[..., None] + errors
            counted = estimate if self.tails == 2 else np.maximum(estimate, 0)
            return chdtr(self.df, self.df * (counted / self.critical) ** 2)

        return np.minimum(weighted_average(chance, log_normal_density, (-7, 7), 140, atol=2e-4), 1)

    def _below(self, limit: float, shift: np.ndarray) -> np.ndarray:
        if self.df > NORMAL_DF:
            return ndtr(limit - shift)
        below = np.array(nctdtr(self.df, shift, limit))
        # SciPy gives NaN for some values far out in a tail. Most are 0, by a bound; the rest are integrated.
        below[np.isnan(below) & (ndtr(max(limit, 0) * self._largest_sd - shift) < 1e-12)] = 0
        if (failed := np.isnan(below)).any():
            below[failed] = self._below_over_sds(limit, np.asarray(shift)[failed])
        return below

    def _below_over_sds(self, limit: float, shift: np.ndarray) -> np.ndarray:
        """The same, as an average over the normal score of the estimated SD."""

        def chance(scores: np.ndarray) -> np.ndarray:
            return ndtr(limit * np.sqrt(chdtri(self.df, ndtr(scores)) / self.df) - shift[..., None])

        return weighted_average(chance, log_normal_density, (-7, 7), 28, atol=1e-9)
