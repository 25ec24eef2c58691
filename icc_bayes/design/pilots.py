"""Where a plan's assumptions depart from the pilot that its ICC, or its k, came from."""

from dataclasses import replace

import numpy as np
from scipy.special import logit

from icc_bayes.design.planning_icc import ArmIcc, PlanningIcc
from icc_bayes.design.trial import ARMS, Trial
from icc_bayes.design.wording import main_symbol, proportion
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors import latent_to_observed, observed_to_latent
from icc_bayes.priors.provenance import Pilot
from icc_bayes.results import format_icc

_MATTERS = 1.05  # a ratio of the effect's variances, and so of the clusters needed
_MUCH_LOWER = 0.7  # an adjusted ICC over the unadjusted
_RATIO_OF_VARIANCES, _RATIO_OF_ODDS = 1.5, 10  # of two prevalences


def pilot_notes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    return [*_about_sizes(trial, icc), *_about_outcome(trial, icc), *_about_adjustment(trial, icc)]


def overlooked_cv(trial: Trial, icc: PlanningIcc) -> float | None:
    """The coefficient of variation of a pilot's cluster sizes, if it is enough above the plan's to matter."""
    cv = max((pilot.size_cv or 0 for pilot in _pilots(icc)), default=0)
    return cv if cv > trial.cv and _cost_of_cv(trial, icc, cv) > _MATTERS else None


def far_prevalences(trial: Trial, icc: PlanningIcc) -> list[tuple[ArmIcc, float, float]]:
    """Each observed-scale ICC that is used far from its pilot's prevalence; that prevalence; and the plan's."""
    if not trial.proportions:
        return []
    found = {}
    for name, arm, planned in zip(ARMS, icc.arms, trial.proportions, strict=True):
        prevalences = [pilot.prevalence for pilot in arm.provenance.pilots if pilot.prevalence]
        if not prevalences or arm.converted_at is not None:
            continue
        gaps = np.abs(logit(prevalences) - logit(planned))
        seen = prevalences[gaps.argmin()]
        ratio = _ratio_of_variances(planned, seen)
        # The effect itself often takes the treated arm away from 0.5. The plan is then only a little cautious.
        may_be_lower = name == "control" or "control" in found or icc.independent
        is_lower_or_reversed = ratio < 1 / _RATIO_OF_VARIANCES or gaps.min() > np.log(_RATIO_OF_ODDS)
        if ratio > _RATIO_OF_VARIANCES or (may_be_lower and is_lower_or_reversed):
            found[name] = arm, seen, planned
    if icc.independent or not found:
        return list(found.values())
    return [max(found.values(), key=lambda each: _ratio_of_variances(each[2], each[1]))]


def _pilots(icc: PlanningIcc) -> list[Pilot]:
    return [pilot for arm in icc.arms for pilot in arm.provenance.pilots]


def _cost_of_cv(trial: Trial, icc: PlanningIcc, cv: float) -> float:
    return float(replace(trial, cv=cv).variance(icc.medians) / max(trial.variance(icc.medians), 1e-300))


def _ratio_of_variances(planned: float, seen: float) -> float:
    return planned * (1 - planned) / (seen * (1 - seen))


def _about_sizes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    if (cv := overlooked_cv(trial, icc)) is None:
        return []
    what = "exposure" if trial.rates else "size"
    assumed = f"a cv of {trial.cv:g}" if trial.cv else f"clusters of equal {what}"
    remedy = f"Unless the trial will keep them more alike, set cv to {cv:.2f}."
    if trial.is_matched:
        remedy = "Pairs are planned for equal sizes, so keep them alike, or add pairs."
    return [
        Note(
            Code.PILOT_SIZES_UNEQUAL,
            f"The plan assumes {assumed}, but the pilot's clusters varied in {what} with a coefficient of variation "
            f"(cv) of {cv:.2f}. As unequal as that, the trial would need about {_cost_of_cv(trial, icc, cv) - 1:.0%} "
            f"more clusters. {remedy}",
            cv=cv,
        )
    ]


def _about_outcome(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes = []
    for arm in icc.arms if not trial.rates else ():
        pilots = arm.provenance.pilots
        is_binary = [pilot.prevalence is not None for pilot in pilots]
        if pilots and all(is_binary) and not trial.proportions:
            notes.append(
                Note(
                    Code.PILOT_OUTCOME_DIFFERS,
                    "The ICC comes from a binary outcome, but the plan is for a continuous one.",
                )
            )
        elif pilots and not any(is_binary) and trial.proportions:
            notes.append(
                Note(
                    Code.PILOT_OUTCOME_DIFFERS,
                    f"The ICC comes from {pilots[0].outcome}, but the plan is for a binary one. An outcome that is cut "
                    "in two usually has a lower ICC: estimate that, if the pilot allows.",
                )
            )
    for arm, seen, planned in far_prevalences(trial, icc):
        ratio = _ratio_of_variances(planned, seen)
        opening = (
            f"The ICC was estimated at a prevalence of {proportion(seen)}, and the plan assumes {proportion(planned)}."
        )
        if max(ratio, 1 / ratio) <= _RATIO_OF_VARIANCES:
            notes.append(
                Note(
                    Code.PILOT_PREVALENCE_DIFFERS,
                    f"{opening} Check that the event is the same one, in the same kind of people.",
                    pilot=seen,
                    planned=planned,
                )
            )
            continue
        median = float(arm.quantile(0.5))
        carried = latent_to_observed(observed_to_latent(median, seen), np.clip(planned, 1e-9, 1 - 1e-9))
        risk = "the power may be overstated" if ratio > 1 else "the trial may be larger than it needs to be"
        notes.append(
            Note(
                Code.PILOT_PREVALENCE_DIFFERS,
                f"{opening} On the observed scale an ICC tends to grow as the prevalence nears 0.5, so {risk}: under a "
                f"logistic model, {format_icc(median)} would become {format_icc(carried)}. A latent-scale ICC would be "
                "converted at the plan's proportions.",
                pilot=seen,
                planned=planned,
                icc=median,
                converted=carried,
            )
        )
    return notes


def _about_adjustment(trial: Trial, icc: PlanningIcc) -> list[Note]:
    shares = [
        (pilot.adjusted / pilot.unadjusted, pilot)
        for arm in icc.arms
        for pilot in arm.provenance.pilots
        if pilot.unadjusted and pilot.adjusted is not None and not arm.adjusted_for
    ]
    if not shares or trial.r2_between:
        return []
    share, pilot = min(shares, key=lambda pair: pair[0])
    lowered = np.concatenate([share * icc.medians[:2], icc.medians[2:]])
    if share > _MUCH_LOWER or trial.variance(icc.medians) <= _MATTERS * trial.variance(lowered):
        return []
    assert pilot.unadjusted is not None and pilot.adjusted is not None
    symbol = main_symbol(trial)
    or_r2 = "" if trial.rates or trial.is_matched else ", or set r2_between"
    return [
        Note(
            Code.PILOT_ADJUSTED_LOWER,
            f"The plan uses the unadjusted {symbol}. In the pilot, adjusting for {', '.join(pilot.covariates)} lowered "
            f"it from {format_icc(pilot.unadjusted)} to {format_icc(pilot.adjusted)}. If the trial's analysis will "
            f"adjust for the same, a smaller trial may do: plan with the adjusted {symbol}{or_r2}.",
            unadjusted=pilot.unadjusted,
            adjusted=pilot.adjusted,
        )
    ]
