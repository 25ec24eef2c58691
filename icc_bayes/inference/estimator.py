"""The shape that every frequentist estimator has."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.inference.sample import Sample


@dataclass(frozen=True)
class Fit:
    """One estimate for each row of cluster weights; NaN where there is none."""

    weights: np.ndarray
    icc: np.ndarray  # or whichever quantity the estimator was asked for
    parameters: np.ndarray | None = None  # whatever the standard error and the intervals need, a row per estimate


class Estimator(ABC):
    """A method, bound to its data. A weight of 2 counts a cluster as two clusters, and 0 leaves it out."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

    @abstractmethod
    def fit(self, weights: np.ndarray) -> Fit:
        """Estimate the ICC once for each row of ``weights``, which has a column for each distinct cluster."""

    @abstractmethod
    def standard_error(self, fit: Fit) -> np.ndarray:
        """The large-sample standard error of each estimate; NaN where there is none."""

    def for_resamples(self) -> Callable[[np.ndarray], Fit]:
        """`fit`, or a quicker stand-in for weights that are near the data's own counts."""
        return self.fit

    def for_checks(self) -> Callable[[np.ndarray], Fit] | None:
        """A slower way to fit, which assumes less than `fit` does. None if that assumes nothing."""
        return None

    @property
    def spread_checks(self) -> int:
        """How many resamples to fit in that way, besides those near the limits."""
        return 0

    def tied_to_full(self, weights: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        """A resample that is the data themselves takes their fit, as BCa counts exact ties with the estimate."""
        assert self.full.parameters is not None
        return np.where((weights == self.sample.counts).all(axis=1, keepdims=True), self.full.parameters, parameters)

    def icc_of(self, fit: Fit) -> np.ndarray:
        """This estimator's quantity, from a fit of the same model for any other."""
        return fit.icc

    @cached_property
    def full(self) -> Fit:
        """The fit to the data as they are."""
        return self.fit(self.sample.counts[None])

    @property
    def cost(self) -> int:
        """Roughly how many numbers one fit works on at a time. It sets how many are done together."""
        return len(self.sample.counts) + (self.sample.n_coefficients + 1) ** 2

    def doubts(self) -> list[Note]:
        """What a reader should know about `full`, and why it failed if it did."""
        return []


def ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """The quotient, or NaN where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.nan)


def root(variance: np.ndarray) -> np.ndarray:
    """The square root, or NaN where the variance is negative."""
    return np.sqrt(np.where(variance >= 0, variance, np.nan))
