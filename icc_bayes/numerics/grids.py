"""A density on a grid of several axes, and evenly spread draws from it."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Axis:
    """Cells that are narrowest about the centre: their middles are centre + spread x sinh(z), in equal steps of z."""

    centre: float
    spread: float  # 0 for an axis of one point
    first: float = 0  # z
    step: float = 1
    count: int = 1

    @classmethod
    def between(cls, low: float, high: float, centre: float, spread: float, step: float) -> "Axis":
        first, last = np.arcsinh((np.array([low, high]) - centre) / spread)
        return cls(centre, spread, float(first), step, int(np.ceil((last - first) / step)) + 1)

    @cached_property
    def middles(self) -> np.ndarray:
        return self.at(np.arange(self.count))

    @property
    def log_widths(self) -> np.ndarray:
        """Up to a constant."""
        return np.log(np.cosh(self.first + self.step * np.arange(self.count)))

    @property
    def every_other(self) -> "Axis":
        return replace(self, step=2 * self.step, count=(self.count + 1) // 2)

    def at(self, place: np.ndarray) -> np.ndarray:
        """The middle of the first cell is at a place of 0."""
        return self.centre + self.spread * np.sinh(self.first + self.step * place)


@cache
def even_points(count: int, dimensions: int) -> np.ndarray:
    """Sobol's, a row for each dimension, which stand in for uniform random numbers. ``count`` is a power of 2."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, scramble=False).random(count).T + 0.5 / count
    points.flags.writeable = False
    return points


def places_drawn(mass: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A row of places for each axis. Each is the quantile, at its row of ``points``, given the cells drawn before."""
    places, row = [], np.zeros(points.shape[1], dtype=int)
    for axis, size in enumerate(mass.shape):
        shares = mass.sum(tuple(range(axis + 1, mass.ndim))).reshape(-1, size) + 1e-300
        shares /= shares.sum(1, keepdims=True)
        below = np.cumsum(shares).reshape(shares.shape) - shares  # each row's run on from the last's
        cell = np.clip(np.searchsorted(below.ravel(), row + points[axis]) - 1 - row * size, 0, size - 1)
        places.append(cell - 0.5 + np.clip((row + points[axis] - below[row, cell]) / shares[row, cell], 0, 1))
        row = row * size + cell
    return np.array(places)


def quantiles(draws: np.ndarray, shares: ArrayLike) -> np.ndarray:
    """Hazen's: each draw stands at the middle of its own share, as evenly spread ones do."""
    return np.interp(np.asarray(shares) * len(draws) - 0.5, np.arange(len(draws)), np.sort(draws))
