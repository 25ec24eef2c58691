"""What a reader of a plan should be wary of."""

from dataclasses import replace

import numpy as np

from icc_bayes.design.assurance import Goal, chance_of_power, expected_power
from icc_bayes.design.pilots import pilot_notes
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.rejection import Rejection
from icc_bayes.design.shortfalls import shortfall_notes
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import SYMBOLS, percent, stated_percent, unknowns
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note

_OVERSTATED = 0.02
_FEW_CLUSTERS = 4
_FEW_EVENTS = 5
_VERY_UNEQUAL = 5  # cv of the cluster sizes


def cautions(trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
    notes = _about_k(icc) if trial.rates else _about_the_icc(trial, icc)
    notes += pilot_notes(trial, icc)
    notes += _about_the_others(trial, icc, goal) + _about_the_test(trial, icc) + _about_the_approximation(trial, icc)
    return list(dict.fromkeys(notes + shortfall_notes(trial, icc)))


def _about_k(icc: PlanningIcc) -> list[Note]:
    notes = []
    if adjusted_for := dict.fromkeys(name for arm in icc.arms for name in arm.adjusted_for):
        notes.append(
            Note(
                Code.ANALYSIS_MUST_ADJUST,
                f"k is adjusted for {', '.join(adjusted_for)}, so the plan holds only if the trial's analysis adjusts "
                "for the same.",
            )
        )
    if icc.medians.min() < 1e-6:
        notes.append(
            Note(
                Code.NO_CLUSTERING,
                "A k of 0 ignores clustering, and an estimate of 0 does not rule it out. Plan with a distribution.",
            )
        )
    return notes


def _about_the_icc(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes = []
    if adjusted_for := dict.fromkeys(name for arm in icc.arms for name in arm.adjusted_for):
        variance = (
            "The proportions give the unadjusted variance, so the gain from those covariates is only partly counted."
            if trial.proportions
            else "The SD should be the one that is left after the same adjustment."
        )
        notes.append(
            Note(
                Code.ANALYSIS_MUST_ADJUST,
                f"The ICC is adjusted for {', '.join(adjusted_for)}, so the plan holds only if the trial's analysis "
                f"adjusts for the same. {variance}",
            )
        )
    if icc.medians[:2].min() < 1e-6:
        notes.append(
            Note(
                Code.NO_CLUSTERING,
                "An ICC of 0 ignores clustering. An estimate of 0 is common with few clusters and does not rule it "
                "out: plan with an upper limit or a distribution.",
            )
        )
    if icc.medians[:2].max() > 0.5:
        notes.append(Note(Code.LARGE_ICC, "An ICC above 0.5 is rare in a cluster trial. Is it the one you meant?"))
    return notes


def _about_the_others(trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
    notes = []
    if icc.uncertain and goal.criterion == "median":
        notes.append(
            Note(
                Code.SIZED_AT_MEDIAN,
                f"Sizing at the median {unknowns(trial, icc)} ignores {'their' if icc.others else 'its'} uncertainty: "
                f"the chance of reaching {stated_percent(goal.power)} power is "
                f"{percent(chance_of_power(trial, icc, goal.power))}.",
            )
        )
    if trial.periods > 1 and trial.persistence(icc.medians) == 1:
        notes.append(
            Note(
                Code.CLUSTER_NEVER_CHANGES,
                f"A {SYMBOLS[trial.others[0]]} of 1 says that a cluster never changes, which is rarely so, and "
                "overstates the power of comparisons within clusters. Try a lower value, or a distribution.",
            )
        )
    return notes


def _about_the_test(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes = []
    clusters, power = trial.analysed_clusters, expected_power(trial, icc)
    kind, usual = "expected power" if icc.uncertain else "power", replace(trial, test="t", stated_df=None)
    if usual != trial and usual.df >= 1 and power - (with_t := expected_power(usual, icc)) > _OVERSTATED:
        notes.append(
            Note(
                Code.OPTIMISTIC_TEST,
                f"The z test is optimistic with this few clusters: the t test would have {percent(with_t)} {kind}.",
                power=with_t,
            )
            if trial.test == "z"
            else Note(
                Code.OPTIMISTIC_TEST,
                f"On the usual {usual.df:.4g} degrees of freedom the test would have {percent(with_t)} {kind}.",
                power=with_t,
                df=usual.df,
            )
        )
    if trial.test == "t" and trial.periods == 1 and not trial.is_matched and clusters.min() > 1:
        variances = trial.arm_variances(icc.medians)
        df = 1 / ((variances / variances.sum()) ** 2 / (clusters - 1)).sum()
        welch = replace(Rejection.of(trial), df=max(df, 1)).power(trial.noncentrality(icc.nodes)).mean()
        if trial.stated_df is None and power - welch > _OVERSTATED:
            notes.append(
                Note(
                    Code.UNEQUAL_PRECISION,
                    "One arm's mean is much less precise than the other's. A test that estimates each arm's variance "
                    f"separately (Welch's) would have about {df:.1f} degrees of freedom and {percent(welch)} {kind}.",
                    power=welch,
                    df=df,
                )
            )
    return notes


def _about_the_approximation(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes = []
    clusters = trial.analysed_clusters
    if clusters.min() < _FEW_CLUSTERS if trial.has_arms else clusters.sum() < 2 * _FEW_CLUSTERS:
        few = f"{_FEW_CLUSTERS} clusters in an arm" if trial.has_arms else f"{2 * _FEW_CLUSTERS} clusters"
        notes.append(
            Note(
                Code.SMALL_TRIAL,
                f"With fewer than {few}, chance imbalance is likely and the test rests wholly on its assumptions. Add "
                "clusters if you can.",
            )
        )
    if trial.cv > _VERY_UNEQUAL:
        note = Note(
            Code.VERY_UNEQUAL_SIZES,
            f"A cv of {trial.cv:g} means that a few clusters hold most of the people (for {trial.cv:g}%, write "
            f"{trial.cv / 100:g}).",
            cv=trial.cv,
        )
        if trial.weighting == "people":
            note = note.followed_by(
                "The allowance for it is that of an analysis that weights people equally, which is cautious here: a "
                "mixed model or GEE, or a cap on the cluster size, may need far fewer clusters."
            )
        notes.append(note)
    if trial.means:
        rarer = np.array(trial.means) if trial.rates else np.minimum(trial.means, np.subtract(1, trial.means))
        events = (rarer * trial.analysed_by_condition / np.maximum(trial.design_effects(icc.medians), 1)).min()
        if events < _FEW_EVENTS:
            notes.append(
                Note(
                    Code.FEW_EVENTS,
                    f"After allowing for clustering, one {'arm' if trial.has_arms else 'condition'} expects only "
                    f"{events:.1f} {'events' if trial.rates else 'people with the rarer outcome'}, so the normal "
                    "approximation is rough. Check the power by simulation.",
                    events=events,
                )
            )
    return notes
