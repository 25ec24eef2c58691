"""The posterior of several correlations, from the slices of their likelihood."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, logsumexp

from icc_bayes.bayes.cells import Cells
from icc_bayes.bayes.layered.priors import TabulatedPrior
from icc_bayes.bayes.layered.surface import LARGEST, Surface
from icc_bayes.bayes.model_prior import LOGIT_RANGE
from icc_bayes.bayes.robust import corrected
from icc_bayes.structures.layered import Correlations

_BINS = {1: 128, 2: 64}  # along each axis of a slice, by how many it has
_NEGLIGIBLE = 1e-6  # of a slice's mass, which may lie outside its bins
_STEPS = 16  # between two slices, in which the ICC's score is integrated
_IRRATIONALS = np.array([(1 + np.sqrt(5)) / 2, np.sqrt(2)])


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
    """In each slice, the posterior of the persistence and the IAC, in bins that are narrowed to where its mass lies."""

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


class JointPosterior:
    """The ICC's own posterior is interpolated between the slices, and so are the quantiles of the others given it."""

    def __init__(self, surface: Surface, correction: Correction, priors: Sequence[TabulatedPrior]) -> None:
        self.surface, self.correction, self._prior = surface, correction, priors[0]
        self._conditionals = Conditionals(surface, correction, priors[1:])
        self._log_kappa = np.log(correction.kappa(surface.icc))
        self._use(np.arange(len(surface.positions)))

    def from_slices(self, slices: np.ndarray) -> "JointPosterior":
        """The same posterior, interpolated between these slices alone."""
        other = copy(self)
        other._use(slices)
        return other

    def draws(self, count: int) -> Correlations:
        """Points spread evenly through the posterior, which stand in for random draws. The ICC rises."""
        return self._at(_lattice(count))

    def weighted_points(self, count: int) -> tuple[Correlations, np.ndarray]:
        """Points and their weights, for moments. They crowd into the ICC's tails, which may hold most of a variance."""
        shares = _lattice(count)
        weights = np.sin(np.pi * shares[0])
        shares[0] = (1 - np.cos(np.pi * shares[0])) / 2
        return self._at(shares), weights

    @property
    def mass_between_slices(self) -> np.ndarray:
        return np.diff(self._marginal.cdf(logit(self.surface.icc)))

    @property
    def mass_outside_windows(self) -> float:
        """A bound on it, given that the likelihood stays below each window's rim."""
        surface = self.surface
        middles = surface.likelihood.icc_axis.value((surface.positions[1:] + surface.positions[:-1]) / 2)
        of_icc = self._corrected_profile + self._prior.log_mass(np.array([0, *middles, LARGEST]))
        outside = of_icc + surface.rim / self.correction.largest_factor
        return float(np.exp(min(logsumexp(outside) - logsumexp(self._marginal.log_mass), 0)))

    def polynomials_error(self, count: int) -> float:
        """How far the slices' polynomials are from the exact log likelihood, on average over this posterior."""
        surface, shares = self.surface, _lattice(count)
        position = self._position(expit(self._marginal.quantiles(shares[0])))
        slices = np.abs(position[:, None] - surface.positions).argmin(axis=1)
        persistence, iac = self._conditionals.positions(slices, shares[1:])
        interpolated = surface.only(slices).at(persistence[:, None], iac[:, None])[:, 0, 0]
        exact = surface.likelihood(surface.icc[slices], *self._given(slices, shares[1:]))
        return float(np.abs(interpolated - exact).mean())

    def _at(self, shares: np.ndarray) -> Correlations:
        """Each correlation is a quantile of its posterior given those before it."""
        slices = self._slices
        icc = expit(self._marginal.quantiles(shares[0]))
        place = np.interp(self._position(icc), self.surface.positions[slices], np.arange(len(slices)))
        index = np.minimum(place.astype(int), len(slices) - 2)
        below, above = (1 - self._given(slices[index + step], shares[1:]) for step in (0, 1))
        # Along the ridge, the log of one less the persistence is a straight line in the ICC's position.
        return Correlations(icc, *(1 - below ** (index + 1 - place) * above ** (place - index)))

    def _use(self, slices: np.ndarray) -> None:
        """Work out the ICC's own posterior, in small steps between these slices."""
        correction, knots = self.correction, self.surface.positions[slices]
        steps = np.interp(np.arange((len(knots) - 1) * _STEPS + 1) / _STEPS, np.arange(len(knots)), knots)
        known = np.array([self.surface.profile, self._log_kappa, self._conditionals.log_total])
        profile, log_kappa, log_total = _curves(knots, known[:, slices], steps)
        kappa = np.minimum(np.exp((log_kappa[1:] + log_kappa[:-1]) / 2), correction.largest_kappa)
        is_below = (steps[1:] + steps[:-1]) / 2 < self._position(np.array(correction.central_icc))
        icc_part = corrected(profile, is_below, correction.phi, kappa)

        def log_density(logit_icc: np.ndarray) -> np.ndarray:
            position = self._position(expit(logit_icc))
            return np.interp(position, steps, icc_part + log_total) + self._prior.log_density(logit_icc)

        self._slices, self._corrected_profile = slices, icc_part[::_STEPS]
        self._marginal = Cells.of(log_density, LOGIT_RANGE[0], logit(LARGEST))

    def _position(self, icc: np.ndarray) -> np.ndarray:
        return self.surface.likelihood.icc_axis.position(icc)

    def _given(self, slices: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The persistence and the IAC at these shares of their posterior in these slices."""
        axes = self.surface.likelihood.axes(self.surface.icc[slices])
        positions = self._conditionals.positions(slices, shares)
        return np.array([axis.value(at[:, None])[:, 0] for axis, at in zip(axes, positions, strict=True)])


def _curves(knots: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """For each row, a cubic between each two knots. Its slopes are limited, lest it overshoot next to a cliff."""
    from scipy.interpolate import CubicHermiteSpline

    chords = np.abs(np.diff(values) / np.diff(knots))
    steepest = 3 * np.minimum(np.hstack([chords[:, :1], chords]), np.hstack([chords, chords[:, -1:]]))
    slopes = np.gradient(values, knots, axis=1, edge_order=2).clip(-steepest, steepest)
    return CubicHermiteSpline(knots, values, slopes, axis=1)(at)


def _lattice(count: int) -> np.ndarray:
    """(3, count): points that fill the unit cube evenly."""
    turn = np.arange(count) + 0.5
    return np.vstack([turn / count, turn * _IRRATIONALS[:, None] % 1])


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
