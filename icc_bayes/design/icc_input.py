"""Reading whatever was given as ``icc``."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from icc_bayes.arguments import finite_number, probability
from icc_bayes.bayes import Posterior
from icc_bayes.comparison import Comparison, Estimate
from icc_bayes.design.planning_icc import ArmIcc, PlanningIcc
from icc_bayes.errors import DataError
from icc_bayes.priors import Prior
from icc_bayes.priors.checks import fraction
from icc_bayes.results import format_icc, format_interval
from icc_bayes.structures import EXCHANGEABLE

_RANKS = (
    "The ICC is that of an ordinal outcome's ranks, and was used as it is. It suits an analysis of ranks, and is close "
    "to the ICC of evenly spaced scores, but not to that of the outcome cut in two."
)
_WITHIN_ONE_CELL = (
    "The ICC is that within one period or sub-cluster, and the plan takes it for every pair in a cluster. That "
    "suits a trial of one such period, and is cautious if a cluster has several."
)


def read_icc(
    icc: Any, scale: str, prevalence: Any, proportions: tuple[float, float] | None
) -> tuple[PlanningIcc, list[str]]:
    """The ICC to plan with, and the notes that come with it. ``scale`` is that of plain numbers."""
    given, notes = _split_by_arm(icc)
    if prevalence is not None:
        proportions = (probability("prevalence", prevalence),) * 2
    control, treated = (
        _read_arm(each, scale, share, notes)
        for each, share in zip((given[0], given[-1]), proportions or (None, None), strict=True)
    )
    converted = list(dict.fromkeys(f"{arm.converted_at:g}" for arm in (control, treated) if arm.converted_at))
    if converted:
        notes.append(
            "The ICC was given on the latent scale. A design effect needs the observed scale, so it was converted at "
            f"a prevalence of {' and '.join(converted)}{' (control and treated)' if len(converted) > 1 else ''}."
        )
    elif prevalence is not None:
        raise DataError(
            "prevalence serves only to convert a latent-scale ICC, and this ICC is on the observed scale. "
            "Leave prevalence out, or set scale to 'latent' if the number is a latent ICC."
        )
    if len(given) == 2 and all(isinstance(arm.value, Prior) for arm in (control, treated)):
        notes.append("The two arms' ICCs were treated as independent of each other.")
    return PlanningIcc((control, treated), independent=len(given) == 2), notes


def _split_by_arm(icc: Any) -> tuple[list[Any], list[str]]:
    if isinstance(icc, Posterior) and icc.by_arm:
        if len(icc.groups) != 2:
            raise DataError(
                f"icc is a posterior for {len(icc.groups)} arms, and a plan has two. Choose among "
                f"{', '.join(icc.groups)} with as_prior(group=...), and give one prior or a (control, treated) pair."
            )
        note = (
            f"The ICC of arm '{icc.groups[0]}' was used for control, and that of '{icc.groups[1]}' for treated. "
            "If that is the wrong way round, give a pair made with as_prior(group=...)."
        )
        return [icc.as_prior(group=group) for group in icc.groups], [note]
    if isinstance(icc, str) or not (isinstance(icc, Sequence) or np.ndim(icc)):
        return [icc], []
    if len(icc) != 2:
        raise DataError(
            f"icc has {len(icc):,} values. Give one, or a (control, treated) pair; for draws, use priors.from_draws."
        )
    return list(icc), []


def _read_arm(icc: Any, scale: str, prevalence: float | None, notes: list[str]) -> ArmIcc:
    if isinstance(icc, Posterior) and icc.by_arm:
        raise DataError("icc pairs up a posterior that is itself by arm. Give it alone, or use as_prior(group=...).")
    if isinstance(icc, Posterior | Comparison):
        icc = icc.as_prior()
    value: float | Prior
    adjusted_for: tuple[str, ...]
    if isinstance(icc, numbers.Real):
        value, source, adjusted_for = _checked_number(icc), None, ()
    elif isinstance(icc, Prior | Estimate):
        if not icc.estimand.is_icc:
            raise DataError(
                f"icc was given {icc.estimand.symbol}, which is not an ICC, and must not enter a design effect. "
                "A plan takes the ICC of a binary, continuous or ordinal outcome, or of a count without an exposure."
            )
        if icc.scale == "rank":
            notes.append(_RANKS)
        if isinstance(icc, Prior) and icc.joint:
            notes.append(_WITHIN_ONE_CELL)
        if scale != "observed" and icc.scale != scale:
            raise DataError(f"scale is {scale!r}, but this icc is on the {icc.scale} scale. Leave scale out.")
        value, source, adjusted_for = (
            (icc, icc.origin, icc.adjusted_for) if isinstance(icc, Prior) else _from_estimate(icc, notes)
        )
        scale = icc.scale
        notes.extend(icc.notes)
    else:
        shown = repr(icc) if icc is None or isinstance(icc, str) else f"a {type(icc).__name__}"
        raise DataError(
            f"icc must be a number, a pair, a prior, a posterior, a comparison or an estimate; got {shown}. "
            "Read a saved one with load()."
        )
    if scale == "latent" and prevalence is None:
        raise DataError(
            "icc is on the latent scale, which must not enter a design effect. Give the prevalence at which to "
            "convert it (or both proportions), or use an ICC on the observed scale."
        )
    return ArmIcc(value, source, adjusted_for, prevalence if scale == "latent" else None)


def _checked_number(icc: object) -> float:
    number = finite_number("icc", icc)
    if number < 0:
        raise DataError(
            f"icc is {number:g}. A negative estimate is chance, and planning with it would undersize the trial. "
            "Use the upper limit of its interval, a posterior, or a published prior."
        )
    return fraction("icc", number)


def _from_estimate(fit: Estimate, notes: list[str]) -> tuple[float, str, tuple[str, ...]]:
    if np.isnan(fit.estimate):
        raise DataError(
            f"icc is an estimate ({fit.method}) that could not be computed. See its notes, and use another."
        )
    value = _checked_number(fit.estimate)
    notes.append(
        "The plan takes the estimated ICC as known exactly. To allow for its uncertainty, give the posterior or the "
        "comparison in place of the estimate."
    )
    if fit.structure not in (None, EXCHANGEABLE.name):
        notes.append(_WITHIN_ONE_CELL)
    limits = f" ({100 * fit.level:g}% interval {format_interval(fit.low, fit.high)})"
    interval = limits if np.isfinite([fit.low, fit.high]).all() else ""
    # Adjustment for the arm is what a design needs, and gains nothing that an R² would count again.
    covariates = fit.data.covariates_among(fit.adjusted_for) if fit.data else fit.adjusted_for
    source = f"the {fit.method} estimate of {format_icc(value)}{interval} on the {fit.scale} scale"
    return value, f"{source}, from {fit.n:,} people in {fit.n_clusters:,} clusters", covariates
