"""A prior from draws of an ICC."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logit

from icc_bayes.core.arguments import Scale, probability
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, as_notes
from icc_bayes.distributions.checks import checked_scale, number_array, texts
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.spline import DENSE_KNOT_PROBABILITIES, KNOT_PROBABILITIES, QuantileSpline
from icc_bayes.model.quantities import Estimand

_FEWEST_DRAWS = 20
_ENOUGH_DRAWS = 400
_DRAWS_PER_PIECE = 5
_EDGE = 1e-15
_CLOSE_FIT, _POOR_FIT = 0.01, 0.03


def from_draws(
    draws: ArrayLike,
    *,
    scale: Scale = "observed",
    adjusted_for: Iterable[str] = (),
    source: str = "draws of the ICC",
    notes: Iterable[str] = (),
    prevalence: float | None = None,
) -> Prior:
    """A smooth prior that follows draws of an ICC, such as those of a posterior.

    It passes exactly through the draws' deciles and their 5%, 2.5%, 0.5% and 0.1% tails, as far as there are draws
    enough to tell them. Beyond those it thins out without ever ruling an ICC out. If that leaves it far from the
    draws in between, it passes through every percentile.

    Parameters
    ----------
    draws : array
        At least 20 ICCs from 0 to 1, or values of k. A (chain, draw) array is flattened.
    scale, adjusted_for
        As in `beta`.
    source : str
        Where the draws came from, for the summary and the protocol.
    notes : list of str
        Cautions that should travel with the prior.
    prevalence : float, optional
        That of the binary outcome behind the draws.

    Examples
    --------
    >>> round(from_draws(np.linspace(0.01, 0.09, 1001)).quantile(0.9), 4)
    0.082
    """
    estimand = Estimand.of_prior(checked_scale(scale))
    values = _checked_draws(draws, estimand)
    doubts = []
    spline, chance = _spline_through(values, KNOT_PROBABILITIES), 1 / np.sqrt(values.size)
    if _gap(spline, values) > _CLOSE_FIT + chance:  # as between two humps
        denser = _spline_through(values, DENSE_KNOT_PROBABILITIES)
        spline = denser if _gap(denser, values) <= _CLOSE_FIT + chance else spline
    if values.size < _ENOUGH_DRAWS:
        doubts.append(
            Note(
                Code.FEW_DRAWS,
                f"{values.size} draws say little about the tails of this prior. Give 1,000 or more.",
                draws=values.size,
            )
        )
    if (gap := _gap(spline, values)) > _POOR_FIT + chance:
        doubts.append(
            Note(
                Code.DRAWS_BUNCHED,
                f"The smooth prior departs from the draws by up to {gap:.0%} in probability, because they are tied or "
                "bunched. Were they rounded, or cut off at 0?",
                gap=gap,
            )
        )
    warn_of(doubts)
    return Prior(
        spline,
        label=f"Smoothed draws, median {format_icc(float(estimand.from_unit(np.median(values))))}",
        source=str(source),
        scale=scale,
        adjusted_for=texts("adjusted_for", adjusted_for),
        prevalence=None if prevalence is None else probability("prevalence", prevalence),
        notes=(*as_notes(texts("notes", notes)), *doubts),
        settings={"function": "from_draws", "draws": values.size},
    )


def _checked_draws(draws: ArrayLike, estimand: Estimand) -> np.ndarray:
    values = np.sort(number_array("draws", draws), axis=None)
    if values.size < _FEWEST_DRAWS:
        raise DataError(
            f"draws has {values.size} value(s); a prior needs at least {_FEWEST_DRAWS}. "
            "For a few published estimates, use from_studies."
        )
    if values[0] < 0 or values[-1] > estimand.range[1] or np.isinf(values[-1]):
        allowed = f"{estimand.symbol}s from 0 to 1" if estimand.is_correlation else "finite values of k, from 0 up"
        raise DataError(
            f"draws must be {allowed}, but run from {values[0]:g} to {values[-1]:g}. "
            "Give draws from a posterior, not bootstrap replicates, variances or percentages."
        )
    return np.clip(estimand.to_unit(values), _EDGE, 1 - _EDGE)


def _gap(spline: QuantileSpline, values: np.ndarray) -> float:
    """The most by which it departs from the sorted draws, in probability."""
    return float(np.abs(spline.cdf(values) - (np.arange(values.size) + 0.5) / values.size).max())


def _spline_through(values: np.ndarray, knots: np.ndarray) -> QuantileSpline:
    tail = np.minimum(knots, 1 - knots)
    probabilities = knots[values.size * tail > _DRAWS_PER_PIECE - 0.5]
    quantiles = np.quantile(values, probabilities)
    # Tied quantiles share one knot, at the mean of their probabilities.
    is_new = np.diff(quantiles, prepend=0) > 1e-9 * quantiles
    if is_new.sum() < 2:
        raise DataError(f"Nearly all the draws equal {np.median(values):g}. Use that number itself, not a prior.")
    knot = np.cumsum(is_new) - 1
    return QuantileSpline.through(np.bincount(knot, probabilities) / np.bincount(knot), logit(quantiles[is_new]))
