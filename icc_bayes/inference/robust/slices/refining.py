"""Holding a joint posterior against the exact likelihood, and computing more of that until the two agree."""

from collections.abc import Callable, Sequence

import numpy as np

from icc_bayes.distributions.likelihood import alternate_knots
from icc_bayes.inference.bayes.correlation_priors import TabulatedPrior
from icc_bayes.inference.bayes.quadrature.marginal import AIMED_ERROR, TOLERATED_ERROR
from icc_bayes.inference.robust.corrected_likelihood import DRAWS
from icc_bayes.inference.robust.slices.conditionals import Correction
from icc_bayes.inference.robust.slices.joint import JointPosterior
from icc_bayes.inference.robust.slices.surface import Surface
from icc_bayes.model.structures.structure import Correlations

_DEPTH = 16  # of corrected log likelihood, which is nearly always enough for the windows
_MOST_ROUNDS, _MOST_SLICES, _MOST_KNOTS = 20, 300, 40
_CHECKED_DRAWS, _EXACT_POINTS = 1000, 32
_WORTH_A_SLICE = 1e-3  # the posterior mass between two
_WATCHED = (0.025, 0.5, 0.975)
_MOST_TAIL_ROUNDS, _AIMED_FOR_VARIANCES = 8, 0.005

Scales = Callable[[Correlations], np.ndarray]
"""From points of a posterior to their three coordinates on other scales."""


def refined(surface: Surface, correction: Correction, priors: Sequence[TabulatedPrior]) -> tuple[JointPosterior, float]:
    """The posterior, and how far a median or a 95% limit may be off, as a share of its interval's width."""
    with_fewer_slices = np.inf
    for _ in range(_MOST_ROUNDS):
        posterior = JointPosterior(surface, correction, priors)
        # A limit has 2.5% of the mass beyond it, so mass that is lost moves it by up to about five times as much.
        of_windows = 5 * posterior.mass_outside_windows
        halves = _halves(posterior)
        of_slices, of_knots = _between_slices(posterior, halves), _within_slices(posterior)
        has_stalled = _has_stalled(of_slices, with_fewer_slices)
        if of_knots > AIMED_ERROR and max(surface.values.shape[1:]) < _MOST_KNOTS:
            surface = surface.with_more_knots()
        elif of_windows > AIMED_ERROR:
            surface = surface.deeper(max(3 * surface.depth, _DEPTH * correction.largest_factor))
        elif of_slices > AIMED_ERROR and not has_stalled and len(surface.positions) < _MOST_SLICES:
            mass = np.max([each.mass_between_slices for each in (posterior, *halves)], axis=0)
            surface, with_fewer_slices = _split(surface, mass > _WORTH_A_SLICE), of_slices
        else:
            break
    return posterior, float(np.max([of_windows, of_slices, of_knots]))


def refined_for_variances(
    posterior: JointPosterior, priors: Sequence[TabulatedPrior], scales: Scales
) -> tuple[JointPosterior, float]:
    """With more slices where the variances need them. In a tail, a thousandth of the mass can hold a tenth of one.

    The error is half that of the worst variance: a factor set from it moves a limit by about that share of the width.
    """
    with_fewer_slices = np.inf
    for rounds_left in range(_MOST_TAIL_ROUNDS, -1, -1):
        usual, *others = (_variance_between_slices(each, scales) for each in (posterior, *_halves(posterior)))
        variances = np.maximum(usual.sum(axis=1, keepdims=True), 1e-20)
        changes = (np.array(others) - usual) / variances  # (halves, correlations, gaps)
        error = float(np.abs(changes.sum(axis=2)).max()) / 3 / 2
        is_unsettled = np.abs(changes).max(axis=(0, 1)) > AIMED_ERROR / 3
        can_improve = is_unsettled.any() and rounds_left and not _has_stalled(error, with_fewer_slices)
        if error <= _AIMED_FOR_VARIANCES or not can_improve:
            break
        with_fewer_slices = error
        posterior = JointPosterior(_split(posterior.surface, is_unsettled), posterior.correction, priors)
    return posterior, error


def _variance_between_slices(posterior: JointPosterior, scales: Scales) -> np.ndarray:
    """(3, gaps): what the mass in each gap between two slices adds to each variance."""
    points, weights = posterior.weighted_points(DRAWS)
    values, slices = scales(points), posterior.surface.icc
    squares = (values - np.average(values, axis=1, weights=weights)[:, None]) ** 2 * weights / weights.sum()
    gap = np.searchsorted(slices[1:-1], points.icc)
    return np.array([np.bincount(gap, each, minlength=len(slices) - 1) for each in squares])


def _has_stalled(error: float, with_fewer_slices: float) -> bool:
    """What more slices did not halve comes from the bins within them, and is left if it is small enough."""
    return with_fewer_slices / 2 < error < TOLERATED_ERROR


def _halves(posterior: JointPosterior) -> list[JointPosterior]:
    return [posterior.from_slices(slices) for slices in alternate_knots(len(posterior.surface.positions))]


def _split(surface: Surface, gaps: np.ndarray) -> Surface:
    """With a slice in the middle of each of these gaps."""
    return surface.with_slices(((surface.positions[1:] + surface.positions[:-1]) / 2)[gaps])


def _between_slices(posterior: JointPosterior, halves: list[JointPosterior]) -> float:
    """From how far the answers move without every other slice. Twice the spacing has at least four times the error."""
    usual, *others = (np.quantile(each.draws(_CHECKED_DRAWS), _WATCHED, axis=1) for each in (posterior, *halves))
    return float(np.max(np.abs(np.array(others) - usual) / np.maximum(usual[2] - usual[0], 1e-12)) / 3)


def _within_slices(posterior: JointPosterior) -> float:
    """An error of e in the log density moves a normal quantile by up to about e SDs, and the width is 4 SDs."""
    correction = posterior.correction
    return posterior.polynomials_error(_EXACT_POINTS) / min(correction.cell_factor, correction.person_factor) / 4
