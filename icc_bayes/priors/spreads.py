"""A prior from how far apart an expert thinks that the clusters lie."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import logit

from icc_bayes.core.arguments import finite_number, percent_hint, probability
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import format_icc, format_level, printable
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale, texts
from icc_bayes.distributions.densities import Distribution, label_of
from icc_bayes.distributions.elicited import Elicitation, StatedSpread, spread_topic
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.distributions.spline import QuantileSpline
from icc_bayes.distributions.spread import ClusterOutcome
from icc_bayes.priors.fitting import least_squares_fit

_LOPSIDED = 0.25  # how far a range may be shifted from that of its width, as a share of the width


def from_spread(
    spreads: Mapping[float, float | Sequence[float]],
    *,
    prevalence: float | None = None,
    sd: float | None = None,
    mean: float | None = None,
    rate: float | None = None,
    share: float = 0.8,
    cluster_size: float | None = None,
    expert: str = "",
    reasons: str = "",
    adjusted_for: Iterable[str] = (),
) -> Prior:
    """The prior for the ICC, or for a rate's k, that matches how far apart the clusters are thought to lie.

    Each range is turned into the ICC at which it would hold the middle ``share`` of the clusters, and the prior passes
    through those exactly: a beta for two, and a smooth curve for more. Only a range's width counts.

    Parameters
    ----------
    spreads : dict
        ``{probability: (low, high)}`` or ``{probability: width}``, two or more. The key is the probability that the
        clusters lie no further apart: 0.5 for a best guess, and 0.95 for the widest that is plausible.
    prevalence : float, optional
        A binary outcome's overall prevalence. The clusters' prevalences are taken as beta.
    sd, mean : float, optional
        A continuous outcome's total SD, within and between clusters together, and its overall mean. The clusters'
        means are taken as normal. ``mean`` is used only to check the ranges.
    rate : float, optional
        The overall rate, for a prior for k. The clusters' rates are taken as gamma.
    share : float
        The share of the clusters that a range holds.
    cluster_size : float, optional
        Give it if the expert is recalling observed figures, which chance spreads further. It is the people behind
        each figure; or for a rate the exposure, so that ``rate * cluster_size`` is a cluster's events.
    expert, reasons : str, optional
        Whose judgement this is, and why, for the record.
    adjusted_for
        As in `beta`.

    Examples
    --------
    >>> prior = from_spread({0.5: (0.30, 0.60), 0.95: (0.20, 0.70)}, prevalence=0.45)
    >>> round(prior.quantile(0.5), 4)
    0.0535
    """
    outcome = ClusterOutcome.checked(prevalence, rate, mean, sd, share, cluster_size)
    record = Elicitation(spread_topic(outcome), printable(str(expert)), str(reasons), outcome)
    prior = fitted_to_spreads(spreads, record)
    warn_of(prior.notes)
    return replace(prior, adjusted_for=texts("adjusted_for", adjusted_for))


def fitted_to_spreads(spreads: Mapping[float, float | Sequence[float]], record: Elicitation) -> Prior:
    outcome = record.outcome
    assert outcome is not None
    record = replace(record, spreads=_checked_spreads(spreads, outcome))
    judgements, notes = as_judgements([(each.probability, each.width) for each in record.spreads], outcome)
    probabilities, values = np.transpose(judgements)
    unit, scale = outcome.estimand.to_unit(values), checked_scale(outcome.estimand.prior_scale)
    fit: Distribution
    if len(judgements) == 2:
        fit = least_squares_fit("beta", probabilities, unit)
        label = label_of(fit, scale)
    else:
        fit = QuantileSpline.through(probabilities, logit(unit))
        label = f"Stated spreads, median {format_icc(float(outcome.estimand.from_unit(fit.quantile(np.array(0.5)))))}"
    stated = tuple((each.probability, each.ends or each.width) for each in record.spreads)
    return Prior(
        fit,
        label=label,
        source=record.in_words,
        scale=scale,
        judgements=judgements,
        notes=(*notes, *_lopsided_notes(record.spreads, outcome)),
        settings={"function": "from_spread", "spreads": stated} | outcome.keywords,
        provenance=Provenance(for_protocol=record.in_words),
        elicitation=record,
    )


def as_judgements(
    widths: Sequence[tuple[float, float]], outcome: ClusterOutcome
) -> tuple[tuple[tuple[float, float], ...], list[Note]]:
    """From rising pairs of a probability and a width, to pairs of a probability and an ICC or k."""
    symbol, chance, said = outcome.estimand.symbol, outcome.chance_width, outcome.as_stated
    if widths[-1][1] >= outcome.widest:
        if outcome.sd:
            why = f"Even single people with an `sd` of {outcome.sd:g} span only {outcome.shown(outcome.widest)}"
        else:
            why = f"At an overall {said(outcome.overall)}, the most is {outcome.shown(outcome.widest)}"
        raise DataError(
            f"No {symbol} spreads the middle {format_level(outcome.share)} of clusters over a width of "
            f"{said(widths[-1][1])}. {why}. Check the range and its units."
        )
    kept = [(share, width) for share, width in widths if width > chance]
    notes = []
    if too_narrow := [(share, width) for share, width in widths if width <= chance]:
        share, width = too_narrow[-1]
        problem = (
            f"Chance alone spreads the observed figures of clusters of {outcome.cluster_size:g} over a width of "
            f"{outcome.shown(chance)}, so no {symbol} gives one of {said(width)}"
        )
        if share >= 0.5 or len(kept) < 2:
            raise DataError(f"{problem}. Widen it; or if it is of the clusters' true values, leave out `cluster_size`.")
        notes.append(Note(Code.WITHIN_CHANCE, f"{problem}. That judgement was left out of the fit.", width=width))
    return tuple((share, outcome.value_for(width)) for share, width in kept), notes


def refuse_percentages(widest: float, outcome: ClusterOutcome) -> None:
    if outcome.prevalence and widest > 1:
        hint = percent_hint(widest) if widest <= 100 else ""
        raise DataError(f"A prevalence lies from 0 to 1, and so must its range; got {widest:g}.{hint}")


def _checked_spreads(spreads: object, outcome: ClusterOutcome) -> tuple[StatedSpread, ...]:
    if not isinstance(spreads, Mapping) or len(spreads) < 2:
        raise DataError(
            "Give two or more ranges, each under the probability that the clusters lie no further apart: a best guess "
            "and the widest that is plausible, such as {0.5: (0.30, 0.60), 0.95: (0.20, 0.70)}."
        )
    stated = [_checked_spread(key, value, outcome) for key, value in spreads.items()]
    stated.sort(key=lambda each: each.probability)
    for first, second in pairwise(stated):
        if second.width <= first.width:
            raise DataError(
                f"These judgements contradict each other: {format_level(first.probability)} sure of a width below "
                f"{outcome.as_stated(first.width)}, but {format_level(second.probability)} sure of one below "
                f"{outcome.as_stated(second.width)}. A higher probability needs a wider range."
            )
    return tuple(stated)


def _checked_spread(key: object, value: object, outcome: ClusterOutcome) -> StatedSpread:
    share = probability("A range's probability", key)
    name = f"The range at {format_level(share)}"
    if isinstance(value, numbers.Real):
        if (width := finite_number(name, value)) <= 0:
            raise DataError(f"{name} has a width of {width:g}. Give one above 0.")
        refuse_percentages(width, outcome)
        return StatedSpread(share, width)
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(ends) != 2:
        raise DataError(f"{name} must be a (low, high) pair, or a width; got {value!r}.")
    low, high = (finite_number(f"{name}: each end", end) for end in ends)
    if low >= high:
        raise DataError(f"{name} runs from {low:g} to {high:g}. Give the low end first, and a higher one after it.")
    refuse_percentages(high, outcome)
    if low < outcome.bounds[0]:
        raise DataError(f"{name} starts at {low:g}, but a {outcome.family.words.measure} cannot be below 0.")
    if outcome.has_overall and not low <= outcome.overall <= high:
        raise DataError(
            f"{name}, {low:g} to {high:g}, misses the overall `{outcome.family.words.measure}` of {outcome.overall:g}. "
            "Clusters must lie on both sides of it, so one of the two is wrong."
        )
    return StatedSpread(share, float(f"{high - low:.12g}"), (low, high))  # so that equal widths compare as equal


def _lopsided_notes(spreads: Sequence[StatedSpread], outcome: ClusterOutcome) -> list[Note]:
    """Of the range nearest to the best guess."""
    stated = min(spreads, key=lambda each: abs(each.probability - 0.5))
    if stated.ends is None or not outcome.has_overall or stated.width <= outcome.chance_width:
        return []
    fitted = outcome.middle(np.array([outcome.value_for(stated.width)]))[0]
    if abs(fitted[0] - stated.ends[0]) <= _LOPSIDED * stated.width:
        return []
    return [
        Note(
            Code.RANGE_LOPSIDED,
            f"The range of {' to '.join(map(outcome.as_stated, stated.ends))} is lopsided about the overall "
            f"{outcome.as_stated(outcome.overall)}. Only its width was used, as if it ran from "
            f"{' to '.join(map(outcome.shown, fitted))}. The expert may have another overall level in mind.",
        )
    ]
