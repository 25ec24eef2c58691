"""The posterior of the persistence and the IAC, given the ICC of each slice of the likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from icc_bayes.inference.bayes.correlation_priors import TabulatedPrior
from icc_bayes.inference.robust.slices.surface import Surface

_BINS = {1: 128, 2: 64}  # along each axis of a slice, by how many it has
_NEGLIGIBLE = 1e-6  # of a slice's mass, which may lie outside its bins


@dataclass(frozen=True)
class Correction:
    """What the three parts of the log likelihood are divided by. The defaults leave it as it is."""

    phi: float = 1.0
    kappa: Callable[[np.ndarray], np.ndarray] = np.ones_like  # of the ICC
    largest_kappa: float = np.inf
    central_icc: float = 0.0
    cell_factor: float = 1.0
    person_factor: float = 1.0

    @property
    def largest_factor(self) -> float:
        return max(self.cell_factor, self.person_factor)


class Conditionals:
    """In bins that are narrowed to where the mass lies. ``log_total`` is what each slice holds, over its peak."""

    def __init__(self, surface: Surface, correction: Correction, priors: Sequence[TabulatedPrior]) -> None:
        self._surface, self._correction, self._priors = surface, correction, priors
        varying = [axis.varies for axis in surface.axes]
        counts, ranges = np.where(varying, _BINS[sum(varying)], 1), surface.windows.swapaxes(0, 1)
        for _ in range(8):
            self.edges = [np.linspace(ranges[j, :, 0], ranges[j, :, 1], counts[j] + 1, axis=1) for j in range(2)]
            log_mass = self._log_mass()
            peak = log_mass.max(axis=(1, 2))
            mass = np.exp(log_mass - peak[:, None, None])
            total = mass.sum(axis=(1, 2))
            mass, self.log_total = mass / total[:, None, None], peak + np.log(total)
            narrower = np.array([_holding(mass.sum(axis=2 - j), self.edges[j]) for j in range(2)])
            if (np.diff(narrower) >= 0.4 * np.diff(ranges)).all():
                break
            ranges = narrower
        self._of_persistence, self._of_iac = _Quantiles(mass.sum(axis=2)), _Quantiles(mass.reshape(-1, counts[1]))

    def positions(self, slices: np.ndarray, shares: np.ndarray) -> list[np.ndarray]:
        """In each of these slices, a quantile of the persistence, and one of the IAC given that."""
        first, bins = self._of_persistence(slices, shares[0]), self.edges[0].shape[1] - 1
        second = self._of_iac(slices * bins + first.astype(int).clip(0, bins - 1), shares[1])
        return [
            edges[slices, 0] + (edges[slices, 1] - edges[slices, 0]) * place
            for edges, place in zip(self.edges, (first, second), strict=True)
        ]

    def _log_mass(self) -> np.ndarray:
        surface, correction = self._surface, self._correction
        persistence, iac = ((edges[:, 1:] + edges[:, :-1]) / 2 for edges in self.edges)
        of_cells = surface.best_over_iac(persistence)[:, :, None]
        cell_part = (of_cells - surface.profile[:, None, None]) / correction.cell_factor
        person_part = (surface.at(persistence, iac) - of_cells) / correction.person_factor
        persistence_prior, iac_prior = (
            prior.log_mass(axis.value(edges)) if axis.varies else np.zeros((1, 1))
            for prior, axis, edges in zip(self._priors, surface.axes, self.edges, strict=True)
        )
        return cell_part + person_part + persistence_prior[:, :, None] + iac_prior[:, None]


def _holding(mass: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each row, the range that holds all but a negligible part of its mass, with a bin to spare on each side."""
    cumulative, rows = np.cumsum(mass, axis=1), np.arange(len(mass))
    first, last = (cumulative < _NEGLIGIBLE).sum(axis=1), (cumulative < 1 - _NEGLIGIBLE).sum(axis=1)
    return np.column_stack([edges[rows, np.maximum(first - 1, 0)], edges[rows, np.minimum(last + 2, mass.shape[1])]])


class _Quantiles:
    """Of each row of some masses, counted in bins."""

    def __init__(self, masses: np.ndarray) -> None:
        rows, bins = masses.shape
        cumulative = np.cumsum(np.hstack([np.zeros((rows, 1)), masses]), axis=1)
        # Each row runs from 0 to 1, so adding twice its number makes one rising table.
        self._table = (cumulative / np.maximum(cumulative[:, -1:], 1e-300) + 2 * np.arange(rows)[:, None]).ravel()
        self._places = np.tile(np.arange(bins + 1.0), rows)

    def __call__(self, rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return np.interp(2 * rows + shares, self._table, self._places)
