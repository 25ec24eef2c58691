"""Finding the clusters, the cluster size or the difference that meets a goal."""

import math
from collections.abc import Callable
from dataclasses import replace

from icc_bayes.design.assurance import Goal, endless, threshold
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import arm_counts, goal_in_words, percent
from icc_bayes.errors import DataError

MOST = 10_000_000
"""The most clusters in an arm, or people in a cluster."""


def solve_clusters(trial: Trial, icc: PlanningIcc, goal: Goal, allocation: float) -> tuple[Trial, float]:
    """The trial with the fewest whole clusters in this treated-to-control ratio, and its unrounded control arm."""
    shares = (max(1 / allocation, 1), max(allocation, 1))  # the smaller arm counts 1

    def whole(smaller: float) -> Trial:
        control, treated = (math.ceil(smaller * share - 1e-9) for share in shares)
        return replace(trial, clusters=(control, treated))

    def exact(smaller: float) -> Trial:
        return replace(trial, clusters=(smaller * shares[0], smaller * shares[1]))

    def works(candidate: Trial) -> bool:
        return candidate.has_enough_clusters and goal.is_met(candidate, icc)

    count = _first_whole(lambda smaller: works(whole(smaller)), 2)
    if count is None:
        raise DataError(
            f"No trial of up to {MOST:,} clusters in each arm has {goal_in_words(goal, icc)}: the difference is too "
            "small. Check that it is in the same units as the outcome."
        )
    return whole(count), shares[0] * threshold(lambda smaller: works(exact(smaller)), count - 1, count + 1)


def solve_cluster_size(trial: Trial, icc: PlanningIcc, goal: Goal) -> tuple[Trial, float]:
    """The trial with the smallest whole cluster size, and that size unrounded."""

    def smallest(design: Trial) -> int | None:
        return _first_whole(lambda size: goal.is_met(replace(design, cluster_size=size), icc), design.smallest_size)

    size = smallest(trial)
    if size is None:
        ratio = trial.clusters[1] / trial.clusters[0]
        fewest, _ = solve_clusters(replace(trial, cluster_size=MOST), icc, goal, ratio)
        raise DataError(
            f"No cluster size gives {goal_in_words(goal, icc)} with {arm_counts(trial.clusters)}: however large they "
            f"are, the power stops at {percent(goal.judged_power(endless(trial), icc))}. The fewest that would do are "
            f"{arm_counts(fewest.clusters)}, of {smallest(fewest):,} people each; more clusters could be far smaller."
        )
    low = max(size - 1, 1 / (1 - trial.attrition))
    unrounded = threshold(lambda size: goal.is_met(replace(trial, cluster_size=size), icc), low, size)
    return replace(trial, cluster_size=size), unrounded


def solve_difference(trial: Trial, icc: PlanningIcc, goal: Goal, direction: str) -> Trial:
    """The trial with the smallest detectable difference in this direction."""
    sign = 1 if direction == "increase" else -1
    if trial.proportions is None:
        # Power depends on the difference only through its ratio to the SD, so the search may start anywhere.
        high = max(trial.sd or ())
        while not goal.is_met(replace(trial, difference=high), icc):
            high *= 2
        size = threshold(lambda size: goal.is_met(replace(trial, difference=size), icc), 0, high)
        return replace(trial, difference=sign * size)
    control, furthest = trial.proportions[0], 0.5 + sign * (0.5 - 1e-9)
    if not goal.is_met(extreme := replace(trial, proportions=(control, furthest)), icc):
        fewest, _ = solve_clusters(extreme, icc, goal, trial.clusters[1] / trial.clusters[0])
        raise DataError(
            f"With {arm_counts(trial.clusters)}, no {direction} from a proportion of {control:g} can be detected with "
            f"{goal_in_words(goal, icc)}. Even a change to {round(furthest)} needs {arm_counts(fewest.clusters)}."
        )
    treated = threshold(lambda p: goal.is_met(replace(trial, proportions=(control, p)), icc), control, furthest)
    return replace(trial, proportions=(control, treated))


def _first_whole(holds: Callable[[int], bool], start: int) -> int | None:
    """The first whole number from ``start`` to `MOST` at which a condition holds, given that it then goes on to."""
    low, high = start - 1, start
    while not holds(high):
        if high >= MOST:
            return None
        low, high = high, min(4 * high, MOST)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
