"""Priors fitted to what an expert says about the ICC itself."""

import dataclasses
from collections.abc import Iterable, Mapping
from itertools import pairwise

import numpy as np

from icc_bayes.core.arguments import Scale, finite_number, one_of, probability
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale, stated_value, texts
from icc_bayes.distributions.densities import label_of
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.quantities import Estimand
from icc_bayes.priors.fitting import FAMILIES, implausible_notes, least_squares_fit, misfit_notes


def from_quantiles(
    quantiles: Mapping[float, float],
    *,
    family: str = "beta",
    scale: Scale = "observed",
    adjusted_for: Iterable[str] = (),
    source: str = "stated quantiles",
) -> Prior:
    """The prior that comes closest to an expert's quantiles, by least squares on the CDF (as in SHELF).

    Two quantiles are met exactly. With more, the summary and ``feedback`` show how far the fit misses each.

    Parameters
    ----------
    quantiles : dict
        ``{probability: ICC}``, two or more: ``{0.9: 0.1}`` says "90% sure that the ICC is below 0.1".
    family : {"beta", "logit-normal"}
        The logit-normal has the longer upper tail.
    scale, adjusted_for
        As in `beta`.
    source : str
        Whose judgement this is, for the summary and the protocol.

    Examples
    --------
    >>> from_quantiles({0.25: 0.02, 0.5: 0.05, 0.75: 0.09}).label
    'Beta(1.044, 14.92)'
    """
    judgements = _checked_judgements(quantiles, checked_scale(scale))
    family = one_of("family", family, FAMILIES)
    probabilities, values = np.transpose(judgements)
    unit = Estimand.of_prior(scale).to_unit(values)
    fit = least_squares_fit(family, probabilities, unit)
    warn_of(doubts := (*misfit_notes(family, probabilities, values, fit.cdf(unit)), *implausible_notes(fit, scale)))
    return Prior(
        fit,
        label=label_of(fit, scale),
        source=str(source),
        scale=scale,
        adjusted_for=texts("adjusted_for", adjusted_for),
        judgements=judgements,
        notes=doubts,
        settings={"function": "from_quantiles", "quantiles": judgements, "family": family},
    )


def from_interval(
    low: float,
    high: float,
    mass: float = 0.95,
    *,
    median: float | None = None,
    family: str = "beta",
    scale: Scale = "observed",
    adjusted_for: Iterable[str] = (),
    source: str | None = None,
) -> Prior:
    """The prior under which the ICC lies from ``low`` to ``high`` with probability ``mass``.

    The rest is split equally between the two tails. If ``low`` is 0, all the rest lies above ``high``.

    Parameters
    ----------
    low, high : float
    mass : float
    median : float, optional
        A best guess, which the ICC is as likely to exceed as not.
    family, scale, adjusted_for, source
        As in `from_quantiles`.

    Examples
    --------
    >>> prior = from_interval(0.01, 0.10, mass=0.90)
    >>> round(prior.cdf(0.10) - prior.cdf(0.01), 3)
    0.9
    """
    low, high, mass = finite_number("low", low), stated_value("high", high, scale), probability("mass", mass)
    if not 0 <= low < high:
        raise DataError(f"low must be 0 or more, and below high; got {low:g} and {high:g}.")
    stated = [(round((1 - mass) / 2, 15), low), (round((1 + mass) / 2, 15), high)] if low else [(mass, high)]
    notes: tuple[Note, ...] = ()
    if median is not None:
        if not low < stated_value("median", median, scale) < high or stated[-1][0] <= 0.5:
            raise DataError(
                f"A median of {median:g} contradicts being {100 * mass:g}% sure of {low:g} to {high:g}. "
                "Give a median inside the interval, and an interval that reaches past the 50% point."
            )
        stated.append((0.5, median))
    elif not low:
        # Beta(1, b) has the closed form 1 - (1 - x)^b, and is densest at 0.
        exponent = np.log1p(-mass / 2) / np.log1p(-mass)
        halfway = high / 2 if scale == "k" else float(-np.expm1(np.log1p(-high) * exponent))
        stated.append((mass / 2, halfway))
        notes = (
            Note(
                Code.SHAPE_ASSUMED,
                f"An upper limit alone does not fix a prior, so {50 * mass:g}% was put below {halfway:.2g}, as for a "
                f"density that {'is level near' if scale == 'k' else 'falls steadily from'} 0. "
                "Give a median to set the shape yourself.",
            ),
        )
    prior = from_quantiles(dict(stated), family=family, scale=scale, adjusted_for=adjusted_for)
    reached = prior.cdf(high) - prior.cdf(low)
    return dataclasses.replace(
        prior,
        source=source or f"a stated {100 * mass:g}% interval of {low:g} to {high:g} (the fit puts {reached:.1%} there)",
        judgements=tuple(each for each in prior.judgements if each[1] in (low, median, high)),
        notes=notes + prior.notes,
        settings={
            "function": "from_interval",
            "low": low,
            "high": high,
            "mass": mass,
            "median": median,
            "family": family,
        },
    )


def _checked_judgements(quantiles: Mapping[float, float], scale: str) -> tuple[tuple[float, float], ...]:
    if not isinstance(quantiles, Mapping) or len(quantiles) < 2:
        raise DataError("quantiles must map two or more probabilities to ICCs, such as {0.5: 0.05, 0.9: 0.12}.")
    judgements, symbol = [], Estimand.of_prior(scale).symbol
    for key, value in quantiles.items():
        share = probability("A quantile's probability", key)
        if value == 0:
            raise DataError(f"The {100 * share:g}% quantile is 0, which no smooth prior can meet. Leave it out.")
        judgements.append((share, stated_value(f"The {symbol} at the {100 * share:g}% quantile", value, scale)))
    judgements.sort()
    for (lower, first), (upper, second) in pairwise(judgements):
        if second <= first:
            raise DataError(
                f"These judgements contradict each other: {100 * lower:g}% below {first:g}, but {100 * upper:g}% "
                f"below {second:g}. A higher probability needs a higher {symbol}."
            )
    return tuple(judgements)
