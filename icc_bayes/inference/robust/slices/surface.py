"""The linear model's restricted log likelihood over up to three correlations, computed along its ridge.

With few clusters and large cells, the data fix the variance between a cluster's cells far better than that between
clusters. The likelihood is then a narrow, curved ridge, which a rectangular grid misses. So it is computed in *slices*,
each at one ICC. A slice has its own *window* of the persistence (the CAC or the decay) and of the IAC, which holds all
of the likelihood that is within `depth` of the slice's peak. In that window it is a polynomial through exact values.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from icc_bayes.inference.bayes.quadrature.marginal import first_guess
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.robust.slices.likelihood import Axis, ExactLikelihood

_FIRST_DEPTH = 40.0  # in log likelihood
_FIRST_KNOTS = (13, 9)  # in a window of the persistence, and of the IAC
# How far the first slices lie on each side of the REML estimate, in rough standard errors.
_FIRST_STEPS = np.array([0.35, 0.7, 1.1, 1.6, 2.2, 3, 4.5, 8, 20, 60, 200])
_MOST_MOVES = 16  # of a window
_PEAK_POINTS = 49


@dataclass(frozen=True, eq=False)
class Surface:
    """The first axis of each array runs over the slices, in order of their ICC."""

    likelihood: ExactLikelihood
    positions: np.ndarray  # of the ICC
    windows: np.ndarray  # (slices, the persistence and the IAC, the lowest and the highest position)
    values: np.ndarray  # (slices, knots of the persistence, knots of the IAC): the exact log likelihood
    depth: float

    @classmethod
    def first(cls, reml: StructuredReml) -> "Surface":
        """With a slice at the REML estimate, and others ever further apart over all the ICCs, lest it has two peaks."""
        likelihood, (_, error) = ExactLikelihood(reml), first_guess(reml.sample)
        low, high = likelihood.icc_axis.ends
        centre = np.clip(likelihood.icc_axis.position(np.nan_to_num(likelihood.estimates.icc)), low, high)
        axes = likelihood.axes(likelihood.icc_axis.value(centre))
        knots = [count if axis.varies else 1 for axis, count in zip(axes, _FIRST_KNOTS, strict=True)]
        central = cls._through(likelihood, centre, None, knots, _FIRST_DEPTH)
        steps = min(error, 0.5) * _FIRST_STEPS
        others = centre + np.concatenate([-steps, steps])
        margin = steps[0] / 4
        ends = [end for end in (low, high) if abs(end - centre[0]) > 1e-9]
        return central.with_slices(np.append(others[(others > low + margin) & (others < high - margin)], ends))

    @cached_property
    def icc(self) -> np.ndarray:
        return self.likelihood.icc_axis.value(self.positions)

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        return self.likelihood.axes(self.icc)

    def only(self, slices: np.ndarray) -> "Surface":
        return Surface(self.likelihood, self.positions[slices], self.windows[slices], self.values[slices], self.depth)

    def with_slices(self, positions: np.ndarray) -> "Surface":
        """Each new window starts from those of its neighbours."""
        ends = self.likelihood.ends(self.likelihood.icc_axis.value(positions))
        # The ridge keeps its distance from a persistence of 1, where the cells' own variance is 0.
        from_top = (self.windows - self.likelihood.ends(self.icc)[..., 1:]).reshape(-1, 4)
        guess = np.column_stack([np.interp(positions, self.positions, each) for each in from_top.T]).reshape(-1, 2, 2)
        windows = np.maximum(guess + ends[..., 1:], ends[..., :1])
        windows = np.where(np.diff(windows) < np.diff(guess) / 2, ends, windows)
        new = self._through(self.likelihood, positions, windows, self.values.shape[1:], self.depth)
        positions, windows = np.append(self.positions, positions), np.vstack([self.windows, new.windows])
        joined = Surface(self.likelihood, positions, windows, np.vstack([self.values, new.values]), self.depth)
        return joined.only(np.argsort(positions))

    def deeper(self, depth: float) -> "Surface":
        """A parabola's width grows as the root of its depth."""
        ends, middle = self.likelihood.ends(self.icc), self.windows.mean(axis=2, keepdims=True)
        windows = np.clip(middle + (self.windows - middle) * np.sqrt(depth / self.depth), ends[..., :1], ends[..., 1:])
        return self._through(self.likelihood, self.positions, windows, self.values.shape[1:], depth)

    def with_more_knots(self) -> "Surface":
        knots = [count + count // 2 for count in self.values.shape[1:]]
        return self._through(self.likelihood, self.positions, self.windows, knots, self.depth)

    def at(self, persistence: np.ndarray, iac: np.ndarray) -> np.ndarray:
        """Each slice's polynomial, at each pair of its positions: (slices, a) and (slices, b) give (slices, a, b)."""
        return self._weights(0, persistence) @ self.values @ self._weights(1, iac).mT

    def best_over_iac(self, persistence: np.ndarray) -> np.ndarray:
        return _peak(self.at(persistence, self._evenly(1)))

    @cached_property
    def profile(self) -> np.ndarray:
        """Each slice's peak."""
        return _peak(self.best_over_iac(self._evenly(0)))

    @cached_property
    def rim(self) -> np.ndarray:
        """How high the likelihood still is, against the slice's peak, where a window stops short of an axis's end."""
        at_edges = np.stack([self.values.max(axis=2)[:, [0, -1]], self.values.max(axis=1)[:, [0, -1]]], axis=1)
        is_short = np.abs(self.windows - self.likelihood.ends(self.icc)) > 1e-9
        return np.where(is_short, at_edges, -np.inf).max(axis=(1, 2)) - self.profile

    def _evenly(self, axis: int) -> np.ndarray:
        low, high = self.windows[:, axis].T
        return np.linspace(low, high, _PEAK_POINTS if self.axes[axis].varies else 1, axis=1)

    def _weights(self, axis: int, positions: np.ndarray) -> np.ndarray:
        """Of the knots' values, in the polynomial through them."""
        (low, high), count = self.windows[:, axis].T[..., None], self.values.shape[1 + axis]
        return chebvander(2 * (positions - low) / np.maximum(high - low, 1e-300) - 1, count - 1) @ _to_series(count)

    @classmethod
    def _through(
        cls,
        likelihood: ExactLikelihood,
        positions: np.ndarray,
        windows: np.ndarray | None,
        knots: Sequence[int],
        depth: float,
    ) -> "Surface":
        """Move each window until it holds its slice's peak. Only exact values decide where it goes."""
        icc = likelihood.icc_axis.value(positions)
        ends = likelihood.ends(icc)
        windows, values = (ends if windows is None else windows).copy(), np.empty((len(icc), *knots))
        moving = np.arange(len(icc))
        for moves_left in range(_MOST_MOVES, -1, -1):
            at = [_knots(windows[moving, j], count) for j, count in enumerate(knots)]
            persistence, iac = (axis.value(each) for axis, each in zip(likelihood.axes(icc[moving]), at, strict=True))
            values[moving] = found = likelihood(icc[moving, None, None], persistence[:, :, None], iac[:, None])
            is_high = ~(found < found.max(axis=(1, 2), keepdims=True) - depth)
            better = np.stack([_bracket(at[j], is_high.any(axis=2 - j), ends[moving, j]) for j in range(2)], axis=1)
            moved = (np.abs(better - windows[moving]) > 1e-9).any(axis=(1, 2))
            if not (moved.any() and moves_left):
                break
            moving = moving[moved]
            windows[moving] = better[moved]
        return cls(likelihood, positions, windows, values, depth)


def _bracket(knots: np.ndarray, is_high: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each row, a window from the last low knot before the high ones to the first after them.

    It reaches further out where the outermost knot is high, and stays as it is if it would shrink only a little.
    """
    rows, width = np.arange(len(knots)), knots[:, -1:] - knots[:, :1]
    padded = np.hstack([knots[:, :1] - width, knots, knots[:, -1:] + width]).clip(ends[:, :1], ends[:, 1:])
    low, high = padded[rows, is_high.argmax(axis=1)], padded[rows, -1 - is_high[:, ::-1].argmax(axis=1)]
    stays = (low > knots[:, 0] - 1e-9) & (high < knots[:, -1] + 1e-9) & (high - low >= 0.7 * width[:, 0])
    return np.where(stays[:, None], knots[:, [0, -1]], np.column_stack([low, high]))


def _chebyshev_points(count: int) -> np.ndarray:
    """From -1 to 1. They crowd towards the ends, where a polynomial through evenly spaced points would swing."""
    return chebpts2(count) if count > 1 else np.zeros(1)


def _knots(windows: np.ndarray, count: int) -> np.ndarray:
    return windows[:, :1] + np.diff(windows) * (_chebyshev_points(count) + 1) / 2


@cache
def _to_series(count: int) -> np.ndarray:
    return np.linalg.inv(chebvander(_chebyshev_points(count), count - 1))


def _peak(values: np.ndarray) -> np.ndarray:
    """Along the last axis, whose points are evenly spaced: the top of the parabola through the highest three."""
    if values.shape[-1] == 1:
        return values[..., 0]
    middle = values.argmax(axis=-1, keepdims=True).clip(1, values.shape[-1] - 2)
    before, here, after = (np.take_along_axis(values, middle + step, axis=-1)[..., 0] for step in (-1, 0, 1))
    slope, curvature = (after - before) / 2, before - 2 * here + after
    shift = np.clip(slope / np.maximum(-curvature, 1e-12), -1, 1)
    return here + slope * shift + curvature * shift**2 / 2
