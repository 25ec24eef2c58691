"""The chance that a t or z test rejects."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtri, nctdtr, ndtr, ndtri, stdtrit

from icc_bayes.design.trial import Trial

_DEGREE = 40
_NORMAL_DF = 1e7
_HUGE_CRITICAL = 15
_ERRORS = np.linspace(-7, 7, 141)


@dataclass(frozen=True)
class Rejection:
    """A test of a statistic with ``df`` degrees of freedom, infinite for z."""

    alpha: float
    sides: int
    df: float

    @classmethod
    def of(cls, trial: Trial) -> "Rejection":
        df = trial.df if trial.test == "t" else np.inf
        return cls(trial.alpha, trial.sides, df) if trial.margin is None else cls(trial.alpha / trial.sides, 1, df)

    @property
    def critical(self) -> float:
        tail = self.alpha / self.sides
        return float(-ndtri(tail) if self.df > _NORMAL_DF else -stdtrit(self.df, tail))

    @property
    def certain(self) -> float:
        """A noncentrality at which the power is 1 to twelve decimals."""
        largest_sd = 1 if self.df > _NORMAL_DF else np.sqrt(chdtri(self.df, 1e-13) / self.df)
        return float(self.critical * largest_sd + 7.5)

    def power(self, noncentrality: ArrayLike) -> np.ndarray:
        shift = np.minimum(noncentrality, self.certain)
        if self.critical > _HUGE_CRITICAL:
            return self._power_over_errors(shift)
        if shift.size > 2 * _DEGREE and self.df <= _NORMAL_DF and np.ptp(shift) > 1e-6:
            # The noncentral t is slow, and so smooth that a polynomial through a few values gives the rest.
            curve = Chebyshev.interpolate(self.power, _DEGREE, domain=(shift.min(), shift.max()))
            return np.clip(curve(shift), 0, 1)
        wrong_way = self._below(-self.critical, shift) if self.sides == 2 else 0
        return np.minimum(1 - self._below(self.critical, shift) + wrong_way, 1)

    def _power_over_errors(self, shift: np.ndarray) -> np.ndarray:
        """Average, over the estimate's error, the chance that the estimated SD is small enough to reject.

        With very few clusters and a small alpha, SciPy's noncentral t is slow and then fails.
        """
        estimate = shift[..., None] + _ERRORS
        counted = estimate if self.sides == 2 else np.maximum(estimate, 0)
        weights = np.exp(-(_ERRORS**2) / 2)
        return np.minimum(chdtr(self.df, self.df * (counted / self.critical) ** 2) @ weights / weights.sum(), 1)

    def _below(self, limit: float, shift: np.ndarray) -> np.ndarray:
        if self.df > _NORMAL_DF:
            return ndtr(limit - shift)
        # SciPy gives NaN for some values far out in the lower tail, where the answer is all but 0.
        return np.nan_to_num(nctdtr(self.df, shift, limit))
