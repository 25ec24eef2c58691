"""What a plan that rests on the robust posterior would be at the conventional estimate, as reviewers ask."""

from typing import TYPE_CHECKING

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc
from icc_bayes.planning.computing.assurance import power_at
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import NEARLY_1
from icc_bayes.planning.goals.solving import solve_clusters
from icc_bayes.planning.wording.correlations import SYMBOLS
from icc_bayes.planning.wording.numbers import by_arm, percent, stated_percent
from icc_bayes.planning.wording.phrases import cluster_counts

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def conventional_in_words(plan: "Plan") -> str:
    """Nothing unless each arm's ICC is from one robust posterior."""
    if (icc := _at_reml(plan.icc)) is None:
        return ""
    trial, goal = plan.trial, plan.goal
    values = f"an ICC of {by_arm(*map(format_icc, icc.at_medians.by_arm))}"
    for name, other in plan.icc.others.items():
        if other.is_joint:
            value = format_icc(getattr(icc.at_medians, name))
            values += f" and {'an' if name == 'iac' else 'a'} {SYMBOLS[name]} of {value}"
    words = f"at {values}, this trial would have {percent(power_at(trial, icc.at_medians))} power"
    try:
        needed = solve_clusters(trial, icc, goal, plan.ratios).trial
    except DataError:
        return words
    return f"{words}, and {plan.names.used_in(cluster_counts(needed))} would give {stated_percent(goal.power)}"


def _at_reml(icc: PlanningIcc) -> PlanningIcc | None:
    if not all("icc" in arm.provenance.reml and arm.converted_at is None for arm in icc.arms):
        return None
    reml = icc.arms[0].provenance.reml
    joint = {name: reml[name] for name, other in icc.others.items() if other.is_joint and name in reml}
    return icc.known([min(arm.provenance.reml["icc"], NEARLY_1) for arm in icc.arms], **joint)
