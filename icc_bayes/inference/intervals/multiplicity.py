"""Several treated arms against one control: the critical value, and the chance that any or all are significant.

The comparisons share the control arm's mean and the estimated SD. Given those two they are independent, so each chance
is an average over a normal Z, for the control arm's error, and over S, the estimated SD as a multiple of the true one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr, ndtri, stdtr, stdtrit

from icc_bayes.numerics.trapezoid import log_normal_density, weighted_average

NORMAL_DF = 1e7
MULTIPLICITIES = ("dunnett", "bonferroni", "none")


@dataclass(frozen=True)
class Comparisons:
    count: int = 1
    multiplicity: str = "none"
    correlation: float = 0.5  # of two comparisons' estimates: the control arm's share of the variance of one

    def critical(self, alpha: float, sides: int, df: Any) -> Any:
        if self.multiplicity == "dunnett":
            return _dunnett(self, alpha, sides, df)
        return _upper_quantile(alpha / sides / self._bonferroni_factor, df)

    def adjusted_p(self, statistic: np.ndarray, sides: int, df: np.ndarray) -> np.ndarray:
        statistic = abs(statistic) if sides == 2 else statistic
        if self.multiplicity != "dunnett":
            return np.minimum(self._bonferroni_factor * sides * stdtr(df, -statistic), 1)
        p, usable = np.full(statistic.shape, np.nan), np.isfinite(statistic) & (df >= 1)
        for each in np.unique(df[usable]):
            rows = usable & (df == each)
            p[rows] = self.chance_of_any(statistic[rows], sides, each)
        return p

    def chance_of_any(self, critical: Any, sides: int, df: float, shift: Any = 0, correlation: Any = None) -> Any:
        """``shift`` is the noncentrality of each comparison."""
        return self._average(self._any, critical, sides, df, shift, correlation)

    def chance_of_all(self, critical: Any, sides: int, df: float, shift: Any, correlation: Any) -> Any:
        return self._average(lambda one: one**self.count, critical, sides, df, shift, correlation)

    @property
    def _bonferroni_factor(self) -> int:
        return self.count if self.multiplicity == "bonferroni" else 1

    def _any(self, one: np.ndarray) -> np.ndarray:
        return -np.expm1(self.count * np.log1p(-np.minimum(one, 1 - 1e-16)))

    def _average(
        self, of: Callable[[np.ndarray], np.ndarray], critical: Any, sides: int, df: float, shift: Any, correlation: Any
    ) -> np.ndarray:
        """Of a function of the chance that one comparison is significant, given Z and S."""
        correlation = np.minimum(self.correlation if correlation is None else correlation, 0.999)
        c, shift, r = (np.asarray(each)[..., None, None] for each in (critical, shift, correlation))
        tolerances = {"rtol": 1e-3, "atol": 1e-4 if np.any(shift) else 1e-14}  # of half the points, so far from the end

        def given_sd(scores: np.ndarray) -> np.ndarray:
            s = np.sqrt(2 * gammaincinv(df / 2, ndtr(scores)) / df) if df <= NORMAL_DF else np.ones(len(scores))
            limit = c * s[:, None]

            def given_both(z: np.ndarray) -> np.ndarray:
                centre = shift + np.sqrt(r) * z
                wrong_way = ndtr((-limit - centre) / np.sqrt(1 - r)) if sides == 2 else 0
                return of(ndtr((centre - limit) / np.sqrt(1 - r)) + wrong_way)

            return weighted_average(given_both, log_normal_density, (-9, 9), 36, **tolerances)

        return weighted_average(given_sd, log_normal_density, (-9, 7), 16, **tolerances)


def _upper_quantile(tail: float, df: Any) -> Any:
    return -stdtrit(df, tail) if np.ndim(df) or df <= NORMAL_DF else -ndtri(tail)


@lru_cache(maxsize=64)
def _dunnett(comparisons: Comparisons, alpha: float, sides: int, df: float) -> float:
    """It lies between the critical value of one comparison and Bonferroni's."""
    from scipy.optimize import brentq

    def excess(critical: float) -> float:
        return float(np.log(comparisons.chance_of_any(critical, sides, df) / alpha))

    low, high = (_upper_quantile(alpha / sides / count, df) for count in (1, comparisons.count))
    return brentq(excess, 0.999 * low, 1.001 * high, rtol=1e-8)
