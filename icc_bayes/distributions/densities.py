"""The distributions behind a prior. Each takes arrays strictly between 0 and 1, and checks nothing."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import betainc, betaincinv, betaln, expit, log_expit, logit, logsumexp, ndtr, ndtri

from icc_bayes.core.saving import Record

SMALLEST, LARGEST = 1e-300, 1 - 2**-53
_LOGIT_GRID = -3.5 + np.sinh(np.linspace(-7.2, 4.4, 3000))  # finest where ICCs usually lie
_MOST_ROUNDS = 5  # of ten bisections, after which a bracket is as narrow as a float allows


class Distribution(Protocol):
    def cdf(self, x: np.ndarray) -> np.ndarray: ...

    def quantile(self, p: np.ndarray) -> np.ndarray: ...

    def log_density(self, x: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Beta(Record):
    a: float
    b: float

    @property
    def label(self) -> str:
        return f"Beta({self.a:.4g}, {self.b:.4g})"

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

    @property
    def label(self) -> str:
        return f"Logit-normal({self.mean:.4g}, {self.sd:.4g})"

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
        # A table brackets each quantile on the logit scale, bisection narrows the bracket, and a chord finishes.
        table = self._cdf_at_logit(_LOGIT_GRID)
        at = np.clip(np.searchsorted(table, p), 1, table.size - 1)
        low, high = _LOGIT_GRID[at - 1], _LOGIT_GRID[at]
        for _ in range(_MOST_ROUNDS):
            for _ in range(10):
                middle = (low + high) / 2
                below = self._cdf_at_logit(middle) < p
                low, high = np.where(below, middle, low), np.where(below, high, middle)
            start, end = self._cdf_at_logit(low), self._cdf_at_logit(high)
            position = low + (high - low) * np.clip((p - start) / np.maximum(end - start, SMALLEST), 0, 1)
            is_beyond = (p <= table[0]) | (p >= table[-1])  # closer to 0 or 1 than a float can be
            if (is_beyond | (np.abs(self._cdf_at_logit(position) - p) < 1e-9)).all():
                break
        return expit(position)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        terms = [np.log(weight) + part.log_density(x) for weight, part in zip(self.weights, self.parts, strict=True)]
        return logsumexp(terms, axis=0)

    def _cdf_at_logit(self, position: np.ndarray) -> np.ndarray:
        return self.cdf(np.minimum(expit(position), LARGEST))


def label_of(distribution: Beta | LogitNormal, scale: str) -> str:
    return distribution.label + (" on k²/(1 + k²)" if scale == "k" else "")


def log_density_of_logit(distribution: Distribution, logits: np.ndarray) -> np.ndarray:
    """That of logit(x), where x has this distribution."""
    return distribution.log_density(np.clip(expit(logits), SMALLEST, LARGEST)) + log_expit(logits) + log_expit(-logits)


def log_logit_slope(x: np.ndarray) -> np.ndarray:
    """What turns a log density of logit(x) into one of x."""
    return -np.log(x) - np.log1p(-x)
