"""The posterior of several correlations, from the slices of their likelihood."""

from collections.abc import Sequence
from copy import copy

import numpy as np
from scipy.special import expit, logit, logsumexp

from icc_bayes.distributions.likelihood import STEPS, Likelihood, steps_between
from icc_bayes.inference.bayes.correlation_priors import TabulatedPrior
from icc_bayes.inference.robust.corrected_likelihood import corrected
from icc_bayes.inference.robust.slices.conditionals import Conditionals, Correction
from icc_bayes.inference.robust.slices.likelihood import LARGEST_CORRELATION
from icc_bayes.inference.robust.slices.surface import Surface
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.binned_density import LOGIT_RANGE, BinnedDensity
from icc_bayes.numerics.curves import limited_cubic

_IRRATIONALS = np.array([(1 + np.sqrt(5)) / 2, np.sqrt(2)])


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

    def likelihood_of_icc(self, df: float) -> Likelihood:
        """With the other correlations integrated out under their priors."""
        axis, slices = self.surface.likelihood.icc_axis, self._slices
        log_inflation = self.surface.positions[slices] - self.surface.positions[0]
        log_values = self._corrected_profile + self._conditionals.log_total[slices]
        return Likelihood((1 + axis.below) / axis.below, log_inflation, log_values, df)

    @property
    def mass_between_slices(self) -> np.ndarray:
        return np.diff(self._marginal.cdf(logit(self.surface.icc)))

    @property
    def mass_outside_windows(self) -> float:
        """A bound on it, given that the likelihood stays below each window's rim."""
        surface = self.surface
        middles = surface.likelihood.icc_axis.value((surface.positions[1:] + surface.positions[:-1]) / 2)
        of_icc = self._corrected_profile + self._prior.log_mass(np.array([0, *middles, LARGEST_CORRELATION]))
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
        steps = steps_between(knots)
        known = np.array([self.surface.profile, self._log_kappa, self._conditionals.log_total])
        profile, log_kappa, log_total = limited_cubic(knots, known[:, slices], steps)
        kappa = np.minimum(np.exp((log_kappa[1:] + log_kappa[:-1]) / 2), correction.largest_kappa)
        is_below = (steps[1:] + steps[:-1]) / 2 < self._position(np.array(correction.central_icc))
        icc_part = corrected(profile, is_below, correction.phi, kappa)

        def log_density(logit_icc: np.ndarray) -> np.ndarray:
            position = self._position(expit(logit_icc))
            return np.interp(position, steps, icc_part + log_total) + self._prior.log_density(logit_icc)

        self._slices, self._corrected_profile = slices, icc_part[::STEPS]
        self._marginal = BinnedDensity.of(log_density, LOGIT_RANGE[0], logit(LARGEST_CORRELATION))

    def _position(self, icc: np.ndarray) -> np.ndarray:
        return self.surface.likelihood.icc_axis.position(icc)

    def _given(self, slices: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The persistence and the IAC at these shares of their posterior in these slices."""
        axes = self.surface.likelihood.axes(self.surface.icc[slices])
        positions = self._conditionals.positions(slices, shares)
        return np.array([axis.value(at[:, None])[:, 0] for axis, at in zip(axes, positions, strict=True)])


def _lattice(count: int) -> np.ndarray:
    """(3, count): points that fill the unit cube evenly."""
    turn = np.arange(count) + 0.5
    return np.vstack([turn / count, turn * _IRRATIONALS[:, None] % 1])
