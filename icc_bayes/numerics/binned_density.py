"""A distribution over a logit, held as the mass in many narrow bins."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

LOGIT_RANGE = (-30.0, 20.0)
_BINS = 1500

LogDensity = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class BinnedDensity:
    edges: np.ndarray
    log_mass: np.ndarray  # between each edge and the one before; not normalised

    @classmethod
    def of(cls, log_density_at: LogDensity, low: float, high: float) -> "BinnedDensity":
        """Bins between two logits, narrowed to where the mass lies."""
        for _ in range(4):
            edges = np.linspace(low, high, _BINS + 1)
            log_density = log_density_at((edges[1:] + edges[:-1]) / 2)
            first, last = np.flatnonzero(log_density > log_density.max() - 18)[[0, -1]]
            if last - first > _BINS / 4:
                break
            low, high = edges[max(first - 1, 0)], edges[min(last + 2, _BINS)]
        width, floor = edges[1] - edges[0], -np.inf
        if edges[0] == LOGIT_RANGE[0]:  # a prior that piles up at 0 has mass further out, in an exponential tail
            floor = log_density[0] - np.log(max((log_density[1] - log_density[0]) / width, 1e-3))
        return cls(edges, np.concatenate([[floor], log_density + np.log(width)]))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        return np.interp(shares, self._cumulative, self.edges)

    def cdf(self, logits: np.ndarray) -> np.ndarray:
        return np.interp(logits, self.edges, self._cumulative, left=0)

    @property
    def _cumulative(self) -> np.ndarray:
        cumulative = np.cumsum(np.exp(self.log_mass - self.log_mass.max()))
        return cumulative / cumulative[-1]
