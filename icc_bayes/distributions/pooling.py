"""Several priors as one."""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import number_array
from icc_bayes.distributions.densities import Mixture
from icc_bayes.distributions.joint import pooled_draws
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import CONFLICT, Provenance, conflicts_within
from icc_bayes.model.quantities import PRIOR_SCALES

_VAGUE = 0.5  # the width of a 95% interval
_SHARES = (np.arange(1000) + 0.5) / 1000


def pool(priors: Iterable[Prior], weights: ArrayLike | None = None) -> Prior:
    """A weighted mixture of priors, from several experts or sources.

    Disagreement widens the mixture; agreement does not narrow it. To make a prior robust, pool it with a vague one.
    A note says if two that are not vague disagree.

    Parameters
    ----------
    priors : list of Prior
        All on one scale.
    weights : list of float, optional
        One for each prior, in any units. Equal by default.

    Examples
    --------
    >>> from icc_bayes.priors import beta
    >>> robust = pool([beta(2, 60), beta(1, 1)], weights=[0.9, 0.1])
    >>> round(1 - robust.cdf(0.5), 3)
    0.05
    """
    given = list(priors) if isinstance(priors, Iterable) else []
    if not given or not all(isinstance(prior, Prior) for prior in given):
        raise DataError("priors must be a list of priors, such as [beta(1, 9), posterior.as_prior()].")
    shares = _shares(weights, len(given))
    kept = [(float(share), prior) for share, prior in zip(shares, given, strict=True) if share > 0]
    parts = [prior for _, prior in kept]
    if len(scales := [scale for scale in PRIOR_SCALES if any(prior.scale == scale for prior in parts)]) > 1:
        raise DataError(
            f"Cannot pool priors on the {' and the '.join(scales)} scale: they are different quantities. "
            "State them all on one scale."
        )
    notes = [note for prior in parts for note in prior.notes]
    adjusted_for = tuple(dict.fromkeys(name for prior in parts for name in prior.adjusted_for))
    if len({frozenset(prior.adjusted_for) for prior in parts}) > 1:
        notes.append(
            Note(
                Code.POOLED_ADJUSTMENTS_DIFFER,
                "The pooled priors are not adjusted for the same covariates, so they describe different ICCs. "
                f"The mixture is treated as adjusted for {', '.join(adjusted_for)}.",
            )
        )
    joint = pooled_draws([prior.joint for prior in parts], [share for share, _ in kept])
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
    disagreements = _disagreements(parts)
    if joint:
        disagreements += [
            each for name in list(joint.draws)[1:] for each in _disagreements([prior.margin(name) for prior in parts])
        ]
    advice = (
        "The mixture's median may suit neither. Check that they describe the same outcome and kind of cluster, or plan "
        "under each."
    )
    warn_of(doubts := [Note(Code.SOURCES_DISAGREE, f"{disagreement} {advice}") for disagreement in disagreements])
    inherited = [
        conflict
        for number, prior in enumerate(parts, start=1)
        for conflict in conflicts_within(f"source {number} of the mixture", prior.provenance.conflicts)
    ]
    return Prior(
        Mixture(tuple(share for share, _ in kept), tuple(prior.distribution for prior in parts)),
        label=f"Mixture of {len(parts)} priors" if len(parts) > 1 else parts[0].label,
        source=_in_words([(share, prior.origin) for share, prior in kept]),
        scale=parts[0].scale,
        adjusted_for=adjusted_for,
        prevalence=prevalences.pop() if len(prevalences) == 1 else None,
        notes=tuple(dict.fromkeys(notes + doubts)),
        settings={"function": "pool", "weights": tuple(shares.tolist()), "priors": tuple(p.settings for p in given)},
        joint=joint,
        cells=(cells[0][0], " or ".join(about for _, about in cells)) if cells else None,
        provenance=Provenance(
            pilots=tuple(pilot for prior in parts for pilot in prior.provenance.pilots),
            conflicts=(*disagreements, *inherited),
            for_protocol=_in_words([(share, prior.origin_for_protocol) for share, prior in kept]),
            is_robust=any(prior.provenance.is_robust for prior in parts),
        ),
    )


def _in_words(sources: Sequence[tuple[float, str]]) -> str:
    return "a mixture of " + "; ".join(f"{source} (weight {100 * share:.3g}%)" for share, source in sources)


def _disagreements(priors: Sequence[Prior]) -> list[str]:
    """A sentence on the two that are furthest apart, if they conflict."""
    # A vague prior is pooled in on purpose, and says nothing to disagree with.
    definite = {
        number: prior.quantile(_SHARES)
        for number, prior in enumerate(priors)
        if np.ptp(prior.estimand.to_unit(prior.quantile([0.025, 0.975]))) < _VAGUE
    }
    leans = {
        (first, second): abs(np.searchsorted(definite[first], definite[second]).mean() / _SHARES.size - 0.5)
        for first, second in combinations(definite, 2)
    }
    if max(leans.values(), default=0) <= 0.5 - CONFLICT:
        return []

    def stated(number: int) -> str:
        low, median, high = priors[number].quantile([0.025, 0.5, 0.975])
        return f"source {number + 1} centres on {format_icc(median)} (95% interval {format_interval(low, high)})"

    first, second = max(leans, key=lambda pair: leans[pair])
    return [f"The pooled sources disagree about {priors[0].estimand.subject}: {stated(first)}, and {stated(second)}."]


def _shares(weights: ArrayLike | None, count: int) -> np.ndarray:
    values = np.ones(count) if weights is None else number_array("weights", weights)
    if values.shape != (count,):
        raise DataError(f"weights must hold one number for each of the {count} priors; got {values.size}.")
    if not np.isfinite(values).all() or values.min() < 0 or values.max() == 0:
        raise DataError(f"weights must be finite, 0 or more, and not all 0; got {values.tolist()}.")
    return values / values.sum()
