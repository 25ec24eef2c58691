"""What a reader of a plan should be wary of."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.pilots import pilot_notes
from icc_bayes.planning.cautions.shortfalls import shortfall_notes
from icc_bayes.planning.computing.assurance import expected_power
from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import percent
from icc_bayes.planning.wording.phrases import power_in_words

_OVERSTATED = 0.02
_VERY_UNEQUAL = 5  # cv of the cluster sizes


def cautions(trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
    notes = [
        *_about_adjustment(trial, icc),
        *trial.clustering.cautions(icc.at_medians.by_arm),
        *pilot_notes(trial, icc),
        *goal.cautions(trial, icc),
        *trial.design.cautions(trial, icc.at_medians),
        *trial.outcome.cautions(trial, icc),
        *_about_the_inputs(icc),
        *_about_the_test(trial, icc),
        *_about_the_approximation(trial, icc),
        *shortfall_notes(trial, icc),
    ]
    return list(dict.fromkeys(notes))


def _about_adjustment(trial: Trial, icc: PlanningIcc) -> list[Note]:
    adjusted_for = dict.fromkeys(name for arm in icc.arms for name in arm.adjusted_for)
    if not adjusted_for:
        return []
    text = (
        f"{trial.clustering.as_subject} is adjusted for {', '.join(adjusted_for)}, so the plan holds only if the "
        f"trial's analysis adjusts for the same. {trial.outcome.adjustment_advice}"
    )
    return [Note(Code.ANALYSIS_MUST_ADJUST, text.strip())]


def _about_the_inputs(icc: PlanningIcc) -> list[Note]:
    if "sd" not in icc.inputs or not any(arm.provenance.pilots for arm in icc.arms):
        return []
    text = (
        "The SD and the ICC were taken as independent. If one pilot gave both, they tend to be too high or too low "
        "together, and the power is somewhat less certain than is shown."
    )
    return [Note(Code.INPUTS_INDEPENDENT, text)]


def _about_the_test(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes = []
    power = expected_power(trial, icc)
    kind, usual = power_in_words(icc), replace(trial, test="t", stated_df=None)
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
                f"On the usual {usual.df_at(icc.at_medians):.4g} degrees of freedom the test would have "
                f"{percent(with_t)} {kind}.",
                power=with_t,
                df=float(usual.df_at(icc.at_medians)),
            )
        )
    if trial.test == "t" and (df := trial.design.welch_df(trial, icc.at_medians)) is not None:
        welch = replace(Rejection.of(trial, icc.nodes), df=max(df, 1)).power(trial.noncentrality(icc.nodes)).mean()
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
    notes, groups = [], trial.design.groups
    if groups.are_few(trial.analysed_clusters):
        notes.append(
            Note(
                Code.SMALL_TRIAL,
                f"With fewer than {groups.few_in_words}, chance imbalance is likely and the test rests wholly on its "
                "assumptions. Add clusters if you can.",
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
    design_effects = np.maximum(trial.design_effects(icc.at_medians), 1)
    return notes + trial.outcome.few_events_notes(trial.analysed_by_condition, design_effects, groups.condition_name)
