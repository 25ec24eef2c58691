"""The table that reviewers ask for: a plan at a lower and a higher ICC, and at a smaller and a larger effect."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import capitalised, format_icc
from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.computing.assurance import power_at
from icc_bayes.planning.correlations.assumed import ArmIcc, PlanningIcc
from icc_bayes.planning.goals.solving import solve_clusters
from icc_bayes.planning.outcomes.base import Outcome
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import by_arm, percent, stated_percent
from icc_bayes.planning.wording.phrases import cluster_counts
from icc_bayes.render.document import Table

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan

_OF_EFFECT = (0.8, 1, 1.2)  # times its distance from the null hypothesis
_OF_ICC, _IF_NONE = np.array([0.5, 1, 2]), np.array([0, 0.01, 0.05])


def icc_and_effect_table(plan: "Plan") -> Table:
    trial, rows = plan.trial, []
    for values in zip(*(_around(arm, trial) for arm in plan.icc.arms), strict=True):
        for outcome in _effects(trial):
            shown = [by_arm(*map(format_icc, values)), f"{outcome.shown_effect:.3g}"]
            rows.append(shown + _figures(plan, replace(trial, outcome=outcome), plan.icc.known(values)))
    header = [
        trial.clustering.symbol,
        capitalised(trial.outcome.effect_name.replace("_", " ")),
        "Power of this trial",
        f"Needed for {stated_percent(plan.goal.power)} power",
    ]
    footnote = "Each row takes its values as known. Any other uncertain input is at its median."
    return Table("If the clustering or the effect is otherwise", header, rows, [footnote] * plan.icc.uncertain)


def _around(arm: ArmIcc, trial: Trial) -> np.ndarray:
    """A distribution's median and 95% limits, or half and twice a number."""
    if isinstance(arm.value, Prior):
        return arm.quantile([0.025, 0.5, 0.975])
    value = float(arm.quantile(0.5))
    return np.minimum(value * _OF_ICC, max(trial.clustering.curve_ends[1], value)) if value else _IF_NONE


def _effects(trial: Trial) -> list[Outcome]:
    null = trial.hypothesis.null_effect(trial.outcome.effect)
    outcomes = [
        trial.outcome if factor == 1 else trial.outcome.with_effect(null + factor * (trial.outcome.effect - null))
        for factor in _OF_EFFECT
    ]
    return [outcome for outcome in outcomes if np.all(outcome.variances > 0)]


def _figures(plan: "Plan", trial: Trial, icc: PlanningIcc) -> list[str]:
    try:
        trial.refuse_impossible(icc.at_medians)
        needed = solve_clusters(trial, icc, plan.goal, plan.ratios).trial
    except DataError:
        return ["-", "-"]
    return [percent(power_at(trial, icc.at_medians)), plan.names.used_in(cluster_counts(needed))]
