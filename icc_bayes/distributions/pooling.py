"""Several priors as one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import printable
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, labelled
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.distributions.checks import number_array
from icc_bayes.distributions.densities import Mixture
from icc_bayes.distributions.joint import pooled_draws
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance, conflicts_within
from icc_bayes.distributions.sources import Agreement, Source
from icc_bayes.model.quantities import PRIOR_SCALES


def pool(
    priors: Iterable[Prior] | Mapping[str, Prior], weights: ArrayLike | Mapping[str, float] | None = None
) -> Prior:
    """A weighted mixture of opinions, or of other sources that each claim to describe the new trial.

    Disagreement widens the mixture; agreement does not narrow it. So to add a pilot's data, use `update`. To make a
    prior robust, pool it with a vague one. A note says if two that are not vague disagree.

    Parameters
    ----------
    priors : list of Prior, or dict of them by name
        All on one scale. The names go into the report and the protocol.
    weights : list of float, or dict of them by name, optional
        One for each prior, in any units. Equal by default.

    Examples
    --------
    >>> from icc_bayes.priors import beta
    >>> robust = pool([beta(2, 60), beta(1, 1)], weights=[0.9, 0.1])
    >>> round(1 - robust.cdf(0.5), 3)
    0.05
    """
    sources = _sources(priors, weights)
    kept = [source for source in sources if source.weight > 0]
    numbered = [replace(each, name=_in_a_sentence(each, number)) for number, each in enumerate(kept, start=1)]
    parts, shares = [source.prior for source in kept], tuple(source.weight for source in kept)
    if len(scales := [scale for scale in PRIOR_SCALES if any(each.prior.scale == scale for each in kept)]) > 1:
        raise DataError(
            f"Cannot pool priors on the {' and the '.join(scales)} scale: they are different quantities. "
            "State them all on one scale."
        )
    notes = [
        note if all(note in prior.notes for prior in parts) else labelled(source.name, note)
        for source in kept
        for note in source.prior.notes
    ]
    adjusted_for = tuple(dict.fromkeys(name for prior in parts for name in prior.adjusted_for))
    if len({frozenset(prior.adjusted_for) for prior in parts}) > 1:
        notes.append(
            Note(
                Code.POOLED_ADJUSTMENTS_DIFFER,
                "The pooled priors are not adjusted for the same covariates, so they describe different ICCs. "
                f"The mixture is treated as adjusted for {', '.join(adjusted_for)}.",
            )
        )
    joint = pooled_draws([prior.joint for prior in parts], shares)
    if joint is None and any(prior.joint for prior in parts):
        notes.append(
            Note(
                Code.POOLED_WITHOUT_OTHERS,
                "Not all the pooled priors have the same other correlations, so the mixture is for the ICC alone.",
            )
        )
    cells = list(dict.fromkeys(prior.cells for prior in parts if prior.cells))
    if len({cell for cell, _ in cells}) > 1:
        raise DataError("Cannot pool a CAC of periods with one of sub-clusters: they are different quantities.")
    prevalences = {prior.prevalence for prior in parts} - {None}
    disagreements = _disagreements(numbered)
    for quantity in list(joint.draws)[1:] if joint else []:
        disagreements += _disagreements([replace(source, prior=source.prior.margin(quantity)) for source in numbered])
    advice = (
        "The mixture's median may suit neither. Check that they describe the same outcome and kind of cluster, or plan "
        "under each."
    )
    warn_of(doubts := [Note(Code.SOURCES_DISAGREE, f"{disagreement} {advice}") for disagreement in disagreements])
    inherited = [
        conflict
        for source in numbered
        for conflict in conflicts_within(f"{source.name} of the mixture", source.prior.provenance.conflicts)
    ]
    return Prior(
        Mixture(shares, tuple(prior.distribution for prior in parts)),
        label=f"Mixture of {len(parts)} priors" if len(parts) > 1 else parts[0].label,
        source=_in_words(kept, [prior.origin for prior in parts]),
        scale=parts[0].scale,
        adjusted_for=adjusted_for,
        prevalence=prevalences.pop() if len(prevalences) == 1 else None,
        notes=tuple(dict.fromkeys(notes + doubts)),
        settings={
            "function": "pool",
            "weights": tuple(source.weight for source in sources),
            "priors": tuple(source.prior.settings for source in sources),
        },
        joint=joint,
        cells=(cells[0][0], " or ".join(about for _, about in cells)) if cells else None,
        provenance=Provenance(
            pilots=tuple(pilot for prior in parts for pilot in prior.provenance.pilots),
            conflicts=(*disagreements, *inherited),
            for_protocol=_in_words(kept, [prior.origin_for_protocol for prior in parts]),
            is_robust=any(prior.provenance.is_robust for prior in parts),
        ),
        sources=tuple(
            replace(each, name=each.name or each.prior.label) for each in sources if each.prior.scale == scales[0]
        ),
    )


def _sources(
    priors: Iterable[Prior] | Mapping[str, Prior], weights: ArrayLike | Mapping[str, float] | None
) -> list[Source]:
    given = list(priors.values() if isinstance(priors, Mapping) else priors if isinstance(priors, Iterable) else [])
    if not given or not all(isinstance(prior, Prior) for prior in given):
        raise DataError("priors must be a list of priors, such as [beta(1, 9), posterior.as_prior()].")
    if isinstance(priors, Mapping):
        names = [printable(str(name)) for name in priors]
    else:
        names = [prior.elicitation.expert if prior.elicitation else "" for prior in given]
    if isinstance(weights, Mapping):
        by_name = {printable(str(name)): weight for name, weight in weights.items()}
        if not all(names):
            raise DataError(
                "`weights` are by name, but the priors have no names. Give both as dicts, or both as lists."
            )
        if set(by_name) != set(names):
            raise DataError(f"`weights` must name {listing(names, 20)}; got {listing(list(by_name), 20)}.")
        weights = [by_name[name] for name in names]
    return [Source(*each) for each in zip(names, given, _shares(weights, len(given)).tolist(), strict=True)]


def _in_a_sentence(source: Source, number: int) -> str:
    if source.name and source.prior.elicitation:
        return source.name
    return f"the source '{source.name}'" if source.name else f"source {number}"


def _in_words(sources: Sequence[Source], origins: Sequence[str]) -> str:
    weights = [f"{100 * source.weight:.3g}%" for source in sources]
    topics = {source.prior.elicitation and source.prior.elicitation.topic for source in sources}
    if len(sources) > 1 and len(topics) == 1 and (topic := topics.pop()) and all(each.name for each in sources):
        is_equal, count = len(set(weights)) == 1, len(sources)
        names = [
            source.name + f" at {weight}" * (not is_equal) for source, weight in zip(sources, weights, strict=True)
        ]
        return (
            f"{'an equally' if is_equal else 'a'} weighted mixture of the judgements of {count} experts "
            f"({listing(names, count, quoted=False, longest=200)}) about {topic}"
        )
    parts = []
    for source, origin, weight in zip(sources, origins, weights, strict=True):
        named = origin if source.name in origin else f"{source.name}, {origin}"
        # Brackets show where a source that lists sources of its own ends.
        has_list = any(not each.prior.elicitation for each in source.prior.sources)
        parts.append(f"[{named}] (weight {weight})" if has_list else f"{named} (weight {weight})")
    if any(source.prior.sources for source in sources):
        numbered = [f"({number}) {part}" for number, part in enumerate(parts, start=1)]
        return f"a mixture of {counted(len(parts), 'source')}: {'; '.join(numbered)}"
    return "a mixture of " + "; ".join(parts)


def _disagreements(sources: Sequence[Source]) -> list[str]:
    """A sentence on the two that are furthest apart, if they conflict."""
    definite = [source for source in sources if not source.is_vague]
    worst = min((Agreement.of(*pair) for pair in combinations(definite, 2)), key=lambda each: each.tail, default=None)
    if worst is None or not worst.is_conflict:
        return []
    subject = worst.first.prior.estimand.subject
    return [f"The pooled sources disagree about {subject}: {worst.first.in_words}, and {worst.second.in_words}."]


def _shares(weights: ArrayLike | None, count: int) -> np.ndarray:
    values = np.ones(count) if weights is None else number_array("weights", weights)
    if values.shape != (count,):
        raise DataError(f"weights must hold one number for each of the {count} priors; got {values.size}.")
    if not np.isfinite(values).all() or values.min() < 0 or values.max() == 0:
        raise DataError(f"weights must be finite, 0 or more, and not all 0; got {values.tolist()}.")
    return values / values.sum()
