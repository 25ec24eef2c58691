"""Finding the clusters, the cluster size, the exposure or the difference that meets a goal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from icc_bayes.design.assurance import Goal, endless, threshold
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import cluster_counts, goal_in_words, percent, size_in_words
from icc_bayes.errors import DataError

MOST = 10_000_000
"""The most clusters in a sequence, or people in a cluster."""

_MOST_EVENTS = 1e12  # expected in a cluster


def solve_clusters(trial: Trial, icc: PlanningIcc, goal: Goal, ratios: Sequence[float]) -> tuple[Trial, float]:
    """The trial with the fewest whole clusters in these ratios, and its first sequence's unrounded."""
    shares = [ratio / min(ratios) for ratio in ratios]

    def whole(smallest: float) -> Trial:
        return replace(trial, clusters=tuple(math.ceil(smallest * share - 1e-9) for share in shares))

    def exact(smallest: float) -> Trial:
        return replace(trial, clusters=tuple(smallest * share for share in shares))

    def works(candidate: Trial) -> bool:
        return candidate.has_enough_clusters and goal.is_met(candidate, icc)

    count = _first_whole(lambda smallest: works(whole(smallest)), trial.fewest_clusters)
    if count is None:
        raise DataError(
            f"No trial of up to {MOST:,} clusters in each {'arm' if trial.has_arms else 'sequence'} has "
            f"{goal_in_words(goal, trial, icc)}: the difference is too small. Check that it is in the same units as "
            "the outcome."
        )
    return whole(count), shares[0] * threshold(lambda smallest: works(exact(smallest)), count - 1, count + 1)


def solve_cluster_size(trial: Trial, icc: PlanningIcc, goal: Goal) -> tuple[Trial, float]:
    """The trial with the smallest whole cluster size, or exposure of three figures; and that unrounded."""
    smallest = _smallest_exposure if trial.rates else _smallest_size
    if found := smallest(trial, icc, goal):
        return replace(trial, cluster_size=found[0]), found[1]
    largest = _MOST_EVENTS / max(trial.rates) if trial.rates else MOST
    fewest, _ = solve_clusters(replace(trial, cluster_size=largest), icc, goal, trial.clusters)
    size = (smallest(fewest, icc, goal) or [largest])[0]
    raise DataError(
        f"No {'exposure' if trial.rates else 'cluster size'} gives {goal_in_words(goal, trial, icc)} with "
        f"{cluster_counts(trial)}: however large they are, the power stops at "
        f"{percent(goal.judged_power(endless(trial), icc))}. The fewest that would do are {cluster_counts(fewest)}, "
        f"of {size_in_words(replace(fewest, cluster_size=size, cv=0))} each; more clusters could be far smaller."
    )


def solve_difference(trial: Trial, icc: PlanningIcc, goal: Goal, direction: str) -> Trial:
    """The trial with the smallest detectable difference in this direction, or the worst that is shown non-inferior."""
    sign, margin, figures = 1 if direction == "increase" else -1, trial.margin or 0, _figures(trial)
    if trial.means is None:

        def at(distance: float) -> Trial:
            return replace(trial, difference=sign * (distance - margin))

        # Power depends on the distance only through its ratio to the SD, so the search may start anywhere.
        high = max(trial.sd or ())
        while not goal.is_met(at(high), icc):
            high *= 2
        return at(threshold(lambda distance: goal.is_met(at(distance), icc), 0, high))
    control, what = trial.means[0], "rate" if trial.rates else "proportion"
    furthest = control * 1e9**sign if trial.rates else 0.5 + sign * (0.5 - 1e-9)
    if not goal.is_met(extreme := trial.with_treated_mean(furthest), icc):
        fewest, _ = solve_clusters(extreme, icc, goal, trial.clusters)
        change = "the largest increase" if trial.rates and sign > 0 else f"a change to {round(furthest)}"
        raise DataError(
            f"With {cluster_counts(trial)}, no {direction} from a {what} of {control:g} can be detected with "
            f"{goal_in_words(goal, trial, icc)}. Even {change} needs {cluster_counts(fewest)}."
        )
    null = control - sign * margin
    treated = threshold(lambda mean: goal.is_met(trial.with_treated_mean(mean), icc), null, furthest, figures)
    return trial.with_treated_mean(treated)


def _smallest_size(trial: Trial, icc: PlanningIcc, goal: Goal) -> tuple[float, float] | None:
    def works(size: float) -> bool:
        return goal.is_met(replace(trial, cluster_size=size), icc)

    if (size := _first_whole(works, trial.smallest_size)) is None:
        return None
    return size, threshold(works, max(size - 1, 1 / (1 - trial.attrition)), size, _figures(trial))


def _smallest_exposure(trial: Trial, icc: PlanningIcc, goal: Goal) -> tuple[float, float] | None:
    def works(exposure: float) -> bool:
        return goal.is_met(replace(trial, cluster_size=exposure), icc)

    if not works(most := _MOST_EVENTS / max(trial.rates or ())):
        return None
    exposure = threshold(works, 0, most)
    decimals = 2 - math.floor(math.log10(exposure))
    return round(math.ceil(exposure * 10.0**decimals) / 10.0**decimals, decimals), exposure


def _figures(trial: Trial) -> int:
    """Over several periods, each step of a search costs a matrix inverse at every node."""
    return 10 if trial.periods == 1 else 6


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
