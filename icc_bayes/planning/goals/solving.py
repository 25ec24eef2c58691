"""Finding the clusters, their size or the difference that meets a goal.

More clusters, people or exposure cannot raise the variance of the effect. So the power rises with each, and bisection
finds them. Each outcome searches for its own difference.
"""

from collections.abc import Sequence
from dataclasses import replace

from icc_bayes.core.errors import DataError
from icc_bayes.planning.computing.assurance import chance_of_benefit, endless
from icc_bayes.planning.computing.averaging import Solution
from icc_bayes.planning.computing.searches import MOST, first_whole, root, rounded_up, threshold
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.hypotheses import sign_of
from icc_bayes.planning.outcomes.base import EffectSearch, Outcome, Undetectable
from icc_bayes.planning.outcomes.sizes import FoundSize
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import percent
from icc_bayes.planning.wording.phrases import cluster_counts, size_in_words


def solve_clusters(trial: Trial, icc: PlanningIcc, goal: Goal, ratios: Sequence[float]) -> Solution:
    """The trial with the fewest whole clusters in these ratios, and its first sequence's unrounded."""
    shares = [ratio / min(ratios) for ratio in ratios]

    def whole(smallest: float) -> Trial:
        return replace(trial, clusters=tuple(rounded_up(smallest * share) for share in shares))

    def exact(smallest: float) -> Trial:
        return replace(trial, clusters=tuple(smallest * share for share in shares))

    def works(candidate: Trial) -> bool:
        return candidate.has_enough_clusters and goal.is_met(candidate, icc)

    groups = trial.design.groups
    count = first_whole(lambda smallest: works(whole(smallest)), groups.fewest_clusters)
    if count is None:
        raise DataError(
            f"No trial of up to {MOST:,} clusters in each {groups.name} has {goal.in_words(trial, icc)}: the "
            "difference is too small. Check that it is in the same units as the outcome."
        )
    low, high = count - 1, count + 1
    if exact(low).has_enough_clusters:
        smallest = root(lambda at: goal.judged_power(exact(at), icc) - goal.power, low, high)
    else:
        smallest = threshold(lambda at: works(exact(at)), low, high)
    return Solution(whole(count), shares[0] * smallest)


def refuse_above_ceiling(trial: Trial, icc: PlanningIcc, goal: Goal) -> None:
    """A prior for the effect may leave too large a chance that there is none to find."""
    if icc.nodes.has_uncertain_effect and not goal.is_within(ceiling := chance_of_benefit(trial, icc)):
        raise DataError(
            f"No trial has {goal.in_words(trial, icc)}, however large. Under the prior for the effect, the chance "
            f"that it lies in the direction tested is {percent(ceiling)}, and that is the ceiling. Choose a lower "
            "target."
        )


def solve_size(trial: Trial, icc: PlanningIcc, goal: Goal) -> Solution:
    """The trial with the smallest whole cluster size, or exposure of three figures; and that unrounded."""
    if found := _smallest_size(trial, icc, goal):
        return Solution(trial.with_size(found.rounded), found.unrounded)
    fewest = solve_clusters(trial.with_size(trial.outcome.largest_size), icc, goal, trial.clusters).trial
    if found := _smallest_size(fewest, icc, goal):
        fewest = fewest.with_size(found.rounded)
    raise DataError(
        f"No {trial.size.name} gives {goal.in_words(trial, icc)} with {cluster_counts(trial)}: however large they "
        f"are, the power stops at {percent(goal.judged_power(endless(trial), icc))}. The fewest that would do are "
        f"{cluster_counts(fewest)}, of {size_in_words(replace(fewest, cv=0))} each; more clusters could be far smaller."
    )


def solve_difference(trial: Trial, icc: PlanningIcc, goal: Goal, direction: str) -> Trial:
    """The trial with the smallest detectable difference in this direction, or the worst that is shown non-inferior."""
    try:
        return replace(trial, outcome=trial.outcome.detectable(effect_search(trial, icc, goal, sign_of(direction))))
    except Undetectable as failure:
        fewest = solve_clusters(replace(trial, outcome=failure.closest), icc, goal, trial.clusters).trial
        raise DataError(
            f"With {cluster_counts(trial)}, no {direction} from {failure.start} can be detected with "
            f"{goal.in_words(trial, icc)}. Even {failure.change} needs {cluster_counts(fewest)}."
        ) from None


def effect_search(trial: Trial, icc: PlanningIcc, goal: Goal, sign: int) -> EffectSearch:
    def power(outcome: Outcome) -> float:
        return goal.judged_power(replace(trial, outcome=outcome), icc)

    return EffectSearch(power, goal.power, sign, trial.hypothesis.margin, trial.design.search_figures)


def _smallest_size(trial: Trial, icc: PlanningIcc, goal: Goal) -> FoundSize | None:
    def works(size: float) -> bool:
        return goal.is_met(trial.with_size(size), icc)

    return trial.size.smallest(works, trial.attrition, trial.outcome.largest_size, trial.design.search_figures)
