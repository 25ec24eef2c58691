"""Where a plan's assumptions depart from the pilot that its ICC, or its k, came from."""

from dataclasses import replace

from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.provenance import Pilot
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial

_MATTERS = 1.05  # a ratio of the effect's variances, and so of the clusters needed
_MUCH_LOWER = 0.7  # an adjusted ICC over the unadjusted


def pilot_notes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    return [*_about_sizes(trial, icc), *trial.outcome.pilot_notes(icc), *_about_adjustment(trial, icc)]


def overlooked_cv(trial: Trial, icc: PlanningIcc) -> float | None:
    """The coefficient of variation of a pilot's cluster sizes, if it is enough above the plan's to matter."""
    cv = max((pilot.size_cv or 0 for pilot in _pilots(icc)), default=0)
    return cv if cv > trial.cv and _cost_of_cv(trial, icc, cv) > _MATTERS else None


def _pilots(icc: PlanningIcc) -> list[Pilot]:
    return [pilot for arm in icc.arms for pilot in arm.provenance.pilots]


def _cost_of_cv(trial: Trial, icc: PlanningIcc, cv: float) -> float:
    return float(replace(trial, cv=cv).variance(icc.at_medians) / max(trial.variance(icc.at_medians), 1e-300))


def _about_sizes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    if (cv := overlooked_cv(trial, icc)) is None:
        return []
    what = trial.size.short_name
    assumed = f"a cv of {trial.cv:g}" if trial.cv else f"clusters of equal {what}"
    remedy = trial.design.remedy_for_unequal_sizes(cv)
    return [
        Note(
            Code.PILOT_SIZES_UNEQUAL,
            f"The plan assumes {assumed}, but the pilot's clusters varied in {what} with a coefficient of variation "
            f"(cv) of {cv:.2f}. As unequal as that, the trial would need about {_cost_of_cv(trial, icc, cv) - 1:.0%} "
            f"more clusters. {remedy}",
            cv=cv,
        )
    ]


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
    lowered = replace(icc.at_medians, by_arm=share * icc.at_medians.by_arm)
    if share > _MUCH_LOWER or trial.variance(icc.at_medians) <= _MATTERS * trial.variance(lowered):
        return []
    assert pilot.unadjusted is not None and pilot.adjusted is not None
    symbol = trial.clustering.symbol
    or_r2 = ", or set r2_between" if trial.outcome.takes_r2 and trial.design.takes_r2_between else ""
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
