"""What a data set says about an ICC or k apart from any prior, in a form that is saved without the data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, gammaincc, gammaln, logit, logsumexp

from icc_bayes.core.saving import Record
from icc_bayes.distributions.densities import LARGEST, SMALLEST, Distribution, log_density_of_logit, log_logit_slope
from icc_bayes.numerics.binned_density import LOGIT_RANGE, BinnedDensity
from icc_bayes.numerics.curves import limited_cubic

STEPS = 16  # between two knots
SHARES = (np.arange(1000) + 0.5) / 1000  # the quantiles that stand for a prior in an average
_LEAST_F = 1e-3


@dataclass(frozen=True, eq=False)
class Likelihood(Record):
    """The log likelihood at knots of the log inflation, θ = log(1 + information x odds), in which it is smooth.

    The odds are ICC/(1 - ICC), or k². The knots start from 0, and past the last one the likelihood is level.
    """

    information: float
    log_inflation: np.ndarray
    log_values: np.ndarray
    df: float  # between clusters

    def at(self, logits: np.ndarray) -> np.ndarray:
        """The log likelihood at these logs of the odds."""
        return np.interp(self._log_inflation(logits), *self._table)

    def halves(self) -> list["Likelihood"]:
        """Two with half the knots each, to check the curve by."""
        kept = alternate_knots(len(self.log_inflation))
        return [replace(self, log_inflation=self.log_inflation[at], log_values=self.log_values[at]) for at in kept]

    def carried(self, convert: Callable[[np.ndarray], np.ndarray]) -> "Likelihood":
        """On another scale, to which ``convert`` takes an ICC."""
        odds = np.expm1(self.log_inflation[1:]) / self.information
        icc = np.clip(convert(odds / (1 + odds)), SMALLEST, LARGEST)
        new_odds = icc / (1 - icc)
        information = self.information * odds[0] / new_odds[0]
        knots = np.concatenate([[0], np.log1p(information * new_odds)])
        rises = np.diff(np.maximum.accumulate(knots), prepend=-1) > 1e-9  # far out, a conversion runs out of digits
        return Likelihood(information, knots[rises], self.log_values[rises], self.df)

    def chance_of_less(self, prior: Distribution) -> float:
        """The probability, under this prior, of data that show less clustering than these did.

        In equal normal clusters the F ratio is exp(θ) times a central F, so θ only shifts log F. The chance of a lower
        F at a given θ is then the share of the likelihood's area that lies above that θ. That area includes negative
        θ, where the likelihood is continued as that of a mean square, -(df/2)(θ + F·exp(-θ)).
        """
        theta, log_values = self._table
        log_areas = (log_values[1:] + log_values[:-1]) / 2 + np.log(np.diff(theta))
        half_df = self.df / 2
        slope = (log_values[1] - log_values[0]) / theta[1]
        rate = max(half_df + slope, _LEAST_F * half_df)  # F·df/2, from the slope at 0
        log_gamma_tail = gammaln(half_df) + np.log(max(gammaincc(half_df, rate), SMALLEST))
        log_negative = log_values[0] + rate - half_df * np.log(rate) + log_gamma_tail
        if slope > 1:  # a bound, which holds where that tail is too small for a float
            log_negative = min(log_negative, log_values[0] - np.log(slope))
        log_areas = np.concatenate([[log_negative], log_areas])
        above = 1 - np.cumsum(np.exp(log_areas - logsumexp(log_areas)))
        values = logit(np.clip(prior.quantile(SHARES), SMALLEST, LARGEST))
        return float(np.clip(np.interp(self._log_inflation(values), theta, above).mean(), 0, 1))

    def _log_inflation(self, logits: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, np.log(self.information) + logits)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        steps = steps_between(self.log_inflation)
        return steps, limited_cubic(self.log_inflation, self.log_values - self.log_values.max(), steps)


@dataclass(frozen=True, eq=False)
class Updated(Record):
    """A prior times a likelihood to the power ``weight``. It keeps both, so a further update has exact tails."""

    prior: Distribution
    likelihood: Likelihood
    weight: float

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self._bins.cdf(logit(x))

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return expit(self._bins.quantiles(p))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return self._of_logit(logit(x)) - logsumexp(self._bins.log_mass) + log_logit_slope(x)

    def _of_logit(self, logits: np.ndarray) -> np.ndarray:
        return log_density_of_logit(self.prior, logits) + self.weight * self.likelihood.at(logits)

    @cached_property
    def _bins(self) -> BinnedDensity:
        return BinnedDensity.of(self._of_logit, *LOGIT_RANGE)


def steps_between(knots: np.ndarray) -> np.ndarray:
    """The knots, with each gap cut into `STEPS` equal parts."""
    return np.interp(np.arange((len(knots) - 1) * STEPS + 1) / STEPS, np.arange(len(knots)), knots)


def alternate_knots(count: int) -> list[np.ndarray]:
    """The indices of the even knots and those of the odd ones, each with both ends."""
    return [np.unique([0, *range(start, count, 2), count - 1]) for start in (0, 1)]
