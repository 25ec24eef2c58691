"""Holding a joint posterior against the exact likelihood, and computing more of that until the two agree."""

from collections.abc import Sequence

import numpy as np

from icc_bayes.bayes.layered.conditionals import Correction
from icc_bayes.bayes.layered.joint import JointPosterior
from icc_bayes.bayes.layered.priors import TabulatedPrior
from icc_bayes.bayes.layered.surface import Surface
from icc_bayes.bayes.marginal import AIMED_ERROR

_DEPTH = 16  # of corrected log likelihood, which is nearly always enough for the windows
_MOST_ROUNDS, _MOST_SLICES, _MOST_KNOTS = 20, 300, 40
_CHECKED_DRAWS, _EXACT_POINTS = 1000, 32
_WORTH_A_SLICE = 1e-3  # the posterior mass between two
_WATCHED = (0.025, 0.5, 0.975)


def refined(surface: Surface, correction: Correction, priors: Sequence[TabulatedPrior]) -> tuple[JointPosterior, float]:
    """The posterior, and how far a median or a 95% limit may be off, as a share of its interval's width."""
    for _ in range(_MOST_ROUNDS):
        posterior = JointPosterior(surface, correction, priors)
        # A limit has 2.5% of the mass beyond it, so mass that is lost moves it by up to about five times as much.
        of_windows = 5 * posterior.mass_outside_windows
        count = len(surface.positions)
        halves = [posterior.from_slices(np.unique([0, *range(start, count, 2), count - 1])) for start in (0, 1)]
        of_slices, of_knots = _between_slices(posterior, halves), _within_slices(posterior)
        if of_knots > AIMED_ERROR and max(surface.values.shape[1:]) < _MOST_KNOTS:
            surface = surface.with_more_knots()
        elif of_windows > AIMED_ERROR:
            surface = surface.deeper(max(3 * surface.depth, _DEPTH * correction.largest_factor))
        elif of_slices > AIMED_ERROR and count < _MOST_SLICES:
            middles = (surface.positions[1:] + surface.positions[:-1]) / 2
            mass = np.max([each.mass_between_slices for each in (posterior, *halves)], axis=0)
            surface = surface.with_slices(middles[mass > _WORTH_A_SLICE])
        else:
            break
    return posterior, float(np.max([of_windows, of_slices, of_knots]))


def _between_slices(posterior: JointPosterior, halves: list[JointPosterior]) -> float:
    """From how far the answers move without every other slice. Twice the spacing has at least four times the error."""
    usual, *others = (np.quantile(each.draws(_CHECKED_DRAWS), _WATCHED, axis=1) for each in (posterior, *halves))
    return float(np.max(np.abs(np.array(others) - usual) / np.maximum(usual[2] - usual[0], 1e-12)) / 3)


def _within_slices(posterior: JointPosterior) -> float:
    """An error of e in the log density moves a normal quantile by up to about e SDs, and the width is 4 SDs."""
    correction = posterior.correction
    return posterior.polynomials_error(_EXACT_POINTS) / min(correction.cell_factor, correction.person_factor) / 4
