"""The cluster bootstrap: its replicates, their shape, and the BCa and percentile intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.core.saving import Record
from icc_bayes.core.threads import available_threads
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.intervals.resampling import Resampler, Seed

KINDS = ("bca", "percentile")
MOST_FAILED = 0.1  # share of resamples; past it, those that are left are too selected to trust
UNSTABLE = Note(
    Code.BOOTSTRAP_UNSTABLE,
    "A bootstrap limit is the most extreme replicate, so it is unstable. More resamples may help.",
)
_TIED = 1e-9


@dataclass(frozen=True, eq=False)
class Bootstrap(Record):
    """The estimates from resampled clusters.

    Attributes
    ----------
    replicates : one estimate per resample that could be fitted, unclipped.
    failed : how many resamples could not be.
    acceleration : BCa's constant, from the cluster jackknife.
    """

    estimate: float
    replicates: np.ndarray
    failed: int
    acceleration: float

    @property
    def bias(self) -> float:
        return float(without_rounding_error(self.replicates.mean() - self.estimate)) if self.replicates.size else np.nan

    @property
    def se(self) -> float:
        return float(without_rounding_error(self.replicates.std(ddof=1))) if self.replicates.size > 1 else np.nan

    @property
    def skewness(self) -> float:
        return self._standardised_moment(3)

    @property
    def kurtosis(self) -> float:
        """Excess kurtosis: 0 for a normal distribution."""
        return self._standardised_moment(4) - 3

    @property
    def normality_p(self) -> float:
        """The p-value of D'Agostino's omnibus test that the replicates are normal."""
        from scipy.stats import normaltest

        return np.nan if self._tied or self.replicates.size < 20 else float(normaltest(self.replicates).pvalue)

    def interval(self, kind: str, level: float) -> tuple[float, float, list[Note]]:
        """The limits, which are NaN if the replicates cannot give any, and notes on them."""
        resamples = self.replicates.size + self.failed
        failures = f"{self.failed:,} of {resamples:,} resamples could not be fitted."
        counts = {"failed": self.failed, "resamples": resamples}
        if self.failed > MOST_FAILED * resamples:
            return _no_interval([], f"{failures} That is too many for a bootstrap interval.", **counts)
        notes = [Note(Code.RESAMPLES_FAILED, failures, **counts)] if self.failed else []
        if self._tied:
            return _no_interval(notes, "Every resample gave the same estimate, so there is no bootstrap interval.")
        shares = np.array([1 - level, 1 + level]) / 2
        if kind == "bca":
            shares = self._corrected(shares)
            if np.isnan(shares).any():
                return _no_interval(notes, "The replicates are too lopsided about the estimate for BCa.")
        low, high = np.quantile(self.replicates, shares)
        if high - low < _TIED:
            return _no_interval(notes, "Nearly every resample gave the same estimate, so there is no interval.")
        if min(shares[0], 1 - shares[1]) * self.replicates.size < 1:
            notes.append(UNSTABLE)
        return float(low), float(high), notes

    def _corrected(self, shares: np.ndarray) -> np.ndarray:
        # Ties count half, as a mixed model puts many replicates at exactly 0.
        below = np.mean((self.replicates < self.estimate - _TIED) / 2 + (self.replicates < self.estimate + _TIED) / 2)
        if not 0 < below < 1:
            return np.full(2, np.nan)
        shifted = ndtri(below) + ndtri(shares)
        denominator = 1 - self.acceleration * shifted
        return ndtr(ndtri(below) + shifted / np.where(denominator > 0, denominator, np.nan))

    @property
    def _tied(self) -> bool:
        return not self.replicates.size or bool(np.ptp(self.replicates) < _TIED)

    def _standardised_moment(self, order: int) -> float:
        if self._tied:
            return np.nan
        return float(np.mean(((self.replicates - self.replicates.mean()) / self.replicates.std()) ** order))


def _no_interval(notes: list[Note], reason: str, **about: int) -> tuple[float, float, list[Note]]:
    return np.nan, np.nan, [*notes, Note(Code.NO_BOOTSTRAP_INTERVAL, reason, **about)]


def bootstrap(scales: Sequence[Estimator], resamples: int, seed: Seed, threads: int | None = None) -> list[Bootstrap]:
    """Resample one model, given on one or more scales. The result does not depend on ``threads``."""
    resampler = Resampler(scales, threads or available_threads())
    replicates = resampler.replicates(resamples, seed)
    return [
        Bootstrap(float(estimator.full.icc[0]), values[np.isfinite(values)], int((~np.isfinite(values)).sum()), a)
        for estimator, values, a in zip(scales, replicates, resampler.accelerations(), strict=True)
    ]
