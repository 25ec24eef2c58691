"""A prior updated by a pilot's data."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.arguments import finite_number, percent_hint
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import format_icc, printable
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, labelled
from icc_bayes.distributions.likelihood import Updated
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.distributions.sources import Agreement, Source, format_tail
from icc_bayes.inference.bayes.priors import checked_prior
from icc_bayes.priors.evidence import Evidence, Fitted, evidence_of

_CHECKED = np.array([0.025, 0.5, 0.975])
_TOLERATED = 0.03  # as a share of the interval's width
_DRAWN = 0.002  # beyond these tails a posterior has too few draws to show its shape


def update(
    prior: Prior,
    result: Fitted,
    weight: float = 1,
    *,
    group: str | None = None,
    adjusted: bool = False,
    name: str = "the pilot",
) -> Prior:
    """The prior times a result's likelihood, raised to the power ``weight``.

    At a weight of 1 it is the posterior that fitting the data under this prior would give. Any prior that the result
    was fitted under is left out. A note says if the prior and the data conflict.

    Parameters
    ----------
    prior : Prior
    result : Comparison, Posterior or Estimate
        Fresh, or from `load`. Of a comparison, the posterior behind `as_prior` is used.
    weight : float
        From 0 to 1. Lower it for a pilot that is unlike the new trial: at 0.5 it counts for half its clusters, and at
        0 the prior comes back as it is.
    group, adjusted
        As in `Comparison.as_prior`.
    name : str
        What to call the data in tables and plots.

    Examples
    --------
    >>> import icc_bayes as ib
    >>> pilot = ib.posterior(ib.load_example("screening-trial"), method="robust")
    >>> before = ib.priors.beta(2, 38)
    >>> after = update(before, pilot, weight=0.5)
    >>> [source.weight for source in after.sources]
    [1.0, 0.5]
    """
    prior, weight = checked_prior(prior), finite_number("`weight`", weight)
    if not 0 <= weight <= 1:
        hint = percent_hint(weight) if 2 <= weight <= 100 else ""
        raise DataError(f"`weight` must be from 0 (ignore the data) to 1 (count them in full); got {weight:g}.{hint}")
    if not isinstance(result, Fitted):
        advice = " That holds no likelihood: give the result that it came from." * isinstance(result, Prior)
        raise DataError(
            f"A prior is updated by a comparison or a posterior; got a {type(result).__name__}.{advice} "
            "Read a saved one with load()."
        )
    evidence = evidence_of(result, prior, group, adjusted)
    if prior.cells and evidence.alone.cells and prior.cells[0] != evidence.alone.cells[0]:
        raise DataError("Cannot update a CAC of periods by one of sub-clusters, or the reverse: they are different.")
    if weight == 0:
        return prior
    data, updated = (
        evidence.as_source(printable(str(name)), weight),
        Updated(prior.distribution, evidence.likelihood, weight),
    )
    conflicts = _conflicts(prior, data)
    advice = "The update is a compromise that may suit neither. Discount the data if they are unlike the new trial, or "
    doubts = [Note(Code.PRIOR_DATA_CONFLICT, f"{each} {advice}ask the experts again.") for each in conflicts]
    doubts += _numerical_doubts(updated, evidence) + _mismatches(prior, evidence)
    warn_of(doubts)
    left_out = [_own_prior_note()] * bool(evidence.posterior.provenance.priors)
    alone, median = evidence.alone, prior.estimand.from_unit(updated.quantile(np.array(0.5)))
    is_list = any(not source.prior.elicitation for source in prior.sources)
    return Prior(
        updated,
        label=f"Updated by data, median {format_icc(float(median))}",
        source=_in_words(prior.origin, is_list, f"the likelihood behind {alone.source}", weight),
        scale=evidence.scale,
        adjusted_for=tuple(dict.fromkeys(prior.adjusted_for + alone.adjusted_for)),
        prevalence=alone.prevalence or prior.prevalence,
        notes=tuple(
            dict.fromkeys(
                [*prior.notes, *(labelled(f"About {data.name}", note) for note in alone.notes), *doubts, *left_out]
            )
        ),
        settings={
            "function": "update",
            "prior": prior.settings,
            "weight": weight,
            "group": group,
            "adjusted": adjusted,
        },
        cells=prior.cells or alone.cells,
        provenance=Provenance(
            pilots=prior.provenance.pilots + alone.provenance.pilots,
            conflicts=(*prior.provenance.conflicts, *conflicts),
            for_protocol=_in_words(
                prior.origin_for_protocol, is_list, f"the data of {alone.origin_for_protocol}", weight
            ),
            is_robust=prior.provenance.is_robust or alone.provenance.is_robust,
        ),
        sources=(Source((prior.elicitation and prior.elicitation.expert) or prior.label, prior), data),
    )


def _in_words(before: str, is_list: bool, data: str, weight: float) -> str:
    discount = f", discounted to a weight of {100 * weight:.3g}% (a power prior)" if weight < 1 else ""
    return f"{before}{'; all of which was' if is_list else ','} then updated by {data}{discount}"


def _conflicts(prior: Prior, data: Source) -> list[str]:
    """Judged at the data's full weight, as a discount does not make them agree."""
    agreement = Agreement.of(Source("the prior", prior), data)
    if not agreement.is_conflict:
        return []
    return [
        f"The prior and the data conflict (probability {format_tail(agreement.tail)}): {agreement.first.in_words}, "
        f"and {agreement.second.in_words}."
    ]


def _numerical_doubts(updated: Updated, evidence: Evidence) -> list[Note]:
    quantiles = updated.quantile(_CHECKED)
    if not evidence.is_exact:
        drawn = (evidence.posterior if evidence.posterior.scale == evidence.scale else evidence.alone).distribution
        lowest, highest = drawn.quantile(np.array([_DRAWN, 1 - _DRAWN]))
        margin = _TOLERATED * np.ptp(quantiles)
        return [_recovered_note(is_inside=lowest - margin < quantiles[0] and quantiles[-1] < highest + margin)]
    rougher = np.array([replace(updated, likelihood=half).quantile(_CHECKED) for half in updated.likelihood.halves()])
    error = float(np.abs(rougher - quantiles).max() / np.ptp(quantiles))
    if error <= _TOLERATED:
        return []
    return [
        Note(
            Code.INTEGRATION_ERROR,
            f"The saved likelihood is coarse where this prior lies, so the update may be off by up to {error:.0%} of "
            "its interval's width. Fit the data again under this prior.",
            error=error,
        )
    ]


def _recovered_note(is_inside: bool) -> Note:
    why = (
        "The result does not hold its likelihood: it was saved by an older icc_bayes, or none is kept for its model or "
        "this quantity. The likelihood was recovered from the draws"
    )
    remedy = "Fit the data again, by the method 'robust' or under this prior."
    if is_inside:
        return Note(Code.LIKELIHOOD_FROM_DRAWS, f"{why}, so the update is approximate. {remedy}")
    return Note(Code.BEYOND_THE_DRAWS, f"{why}, and the update lies where there are few. It may be far off. {remedy}")


def _mismatches(prior: Prior, evidence: Evidence) -> list[Note]:
    notes, alone = [], evidence.alone
    if prior.provenance.shares_data_with(alone.provenance):
        notes.append(
            Note(
                Code.DATA_COUNTED_TWICE,
                "The prior already rests on these same data, so they count twice and the update is too narrow. Start "
                "from a prior that was made without them.",
            )
        )
    if set(prior.adjusted_for) != set(alone.adjusted_for):
        of_prior, of_data = (", ".join(each.adjusted_for) or "no covariates" for each in (prior, alone))
        notes.append(
            Note(
                Code.PRIOR_ADJUSTED_OTHERWISE,
                f"The prior is adjusted for {of_prior}, but the data's {prior.estimand.symbol} for {of_data}. The "
                "update is treated as adjusted for all of those.",
            )
        )
    if joint := prior.joint or evidence.posterior.joint:
        notes.append(
            Note(
                Code.UPDATED_ALONE,
                f"The update is for the ICC within a {joint.cell} alone. Give a plan the other correlations as well, "
                "from as_prior(quantity=...) of the result.",
            )
        )
    return notes


def _own_prior_note() -> Note:
    return Note(Code.OWN_PRIOR_LEFT_OUT, "The result was fitted under a prior of its own, which the update leaves out.")
