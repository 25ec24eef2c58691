"""The distributions behind a prior. Each takes arrays strictly between 0 and 1, and checks nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import betainc, betaincinv, betaln, expit, logit, logsumexp, ndtr, ndtri

from icc_bayes.saving import Record

SMALLEST, LARGEST = 1e-300, 1 - 2**-53


class Distribution(Protocol):
    def cdf(self, x: np.ndarray) -> np.ndarray: ...

    def quantile(self, p: np.ndarray) -> np.ndarray: ...

    def log_density(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Beta(Record):
    a: float
    b: float

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return betainc(self.a, self.b, x)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return betaincinv(self.a, self.b, p)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return (self.a - 1) * np.log(x) + (self.b - 1) * np.log1p(-x) - betaln(self.a, self.b)


@dataclass(frozen=True)
class LogitNormal(Record):
    mean: float
    sd: float

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return ndtr((logit(x) - self.mean) / self.sd)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return expit(self.mean + self.sd * ndtri(p))

    def log_density(self, x: np.ndarray) -> np.ndarray:
        z = (logit(x) - self.mean) / self.sd
        return -(z**2) / 2 - np.log(self.sd * np.sqrt(2 * np.pi)) + log_logit_slope(x)


@dataclass(frozen=True)
class Mixture(Record):
    weights: tuple[float, ...]
    parts: tuple[Distribution, ...]

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.tensordot(self.weights, [part.cdf(x) for part in self.parts], axes=1)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        return invert_cdf(self.cdf, p)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        terms = [np.log(weight) + part.log_density(x) for weight, part in zip(self.weights, self.parts, strict=True)]
        return logsumexp(terms, axis=0)


def log_logit_slope(x: np.ndarray) -> np.ndarray:
    """What turns a log density of logit(x) into one of x."""
    return -np.log(x) - np.log1p(-x)


def invert_cdf(cdf: Callable[[np.ndarray], np.ndarray], p: np.ndarray) -> np.ndarray:
    """Quantiles by bisection on the logit scale, which copes with flat stretches and tiny values alike."""
    low, high = np.full(np.shape(p), logit(SMALLEST)), np.full(np.shape(p), logit(LARGEST))
    for _ in range(52):
        middle = (low + high) / 2
        below = cdf(np.minimum(expit(middle), LARGEST)) < p
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return expit(high)
