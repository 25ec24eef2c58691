"""Finding the clusters, the cluster size, the exposure or the difference that meets a goal.

More clusters, people or exposure cannot raise the variance of the effect, nor can a continuous outcome's difference
change it. So the power rises with each, and bisection finds them. A proportion or a rate needs a scan first.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from icc_bayes.design.assurance import Goal, endless, threshold
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import cluster_counts, goal_in_words, percent, size_in_words
from icc_bayes.errors import DataError
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note

MOST = 10_000_000
"""The most clusters in a sequence, or people in a cluster."""

_MOST_EVENTS = 1e12  # expected in a cluster
_FLAT = 1e-9  # a change in power that may be rounding error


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

    def power(mean: float) -> float:
        return goal.judged_power(trial.with_treated_mean(mean), icc)

    # The treated arm's variance changes with its mean, so the power can rise and then fall again.
    below, best = _first_crossing(power, goal.power, _treated_means(trial, sign))
    if power(best) < goal.power:
        fewest, _ = solve_clusters(trial.with_treated_mean(best), icc, goal, trial.clusters)
        change = f"the most detectable change, to {best:.3g},"
        if best == _treated_means(trial, sign)[-1]:
            change = "the largest increase" if trial.rates and sign > 0 else f"a change to {round(best)}"
        raise DataError(
            f"With {cluster_counts(trial)}, no {direction} from a {'rate' if trial.rates else 'proportion'} of "
            f"{trial.means[0]:g} can be detected with {goal_in_words(goal, trial, icc)}. Even {change} needs "
            f"{cluster_counts(fewest)}."
        )
    return trial.with_treated_mean(threshold(lambda mean: power(mean) >= goal.power, below, best, figures))


def lost_again_notes(trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
    """If a difference was solved for, and the largest there can be would not have the power."""
    if not trial.means:
        return []
    furthest = _treated_means(trial, trial.sign)[-1]
    if (power := goal.judged_power(trial.with_treated_mean(furthest), icc)) >= goal.power:
        return []
    return [
        Note(
            Code.POWER_FALLS_AGAIN,
            f"Not every larger difference has this power: it falls to {percent(power)} as the treated "
            f"{'rate' if trial.rates else 'proportion'} nears {round(furthest):,}, because the two conditions' "
            "variances are then so unlike. Check the power at the difference that you expect.",
            power=power,
        )
    ]


def _treated_means(trial: Trial, sign: int) -> list[float]:
    """From the null hypothesis to the furthest possible: in even steps, and then ever closer to the bound."""
    assert trial.means is not None
    control = trial.means[0]
    null = control - sign * (trial.margin or 0)
    if trial.rates and sign > 0:
        return [null, *(null + control * np.geomspace(0.1, 1e9, 31)).tolist()]
    left = np.concatenate([np.linspace(1, 0.1, 13), np.geomspace(0.05, 1e-3, 6), np.geomspace(1e-4, 1e-9, 6)])
    bound = float(sign > 0)
    # Nearer to 1 than this, a proportion's variance is lost to rounding.
    return np.minimum(bound + (null - bound) * left, np.inf if trial.rates else 1 - 1e-12).tolist()


def _first_crossing(power: Callable[[float], float], target: float, points: Sequence[float]) -> tuple[float, float]:
    """A point below the target, and the next that reaches it; or if none does, the one that comes closest.

    Each peak is climbed on the way, as it may pass the target between two points.
    """
    from scipy.optimize import minimize_scalar

    found = {points[0]: power(points[0])}
    for before, last, point in zip([points[0], *points], points, points[1:], strict=False):
        found[point] = power(point)
        if found[point] >= target:
            return last, point
        if found[before] <= found[last] > found[point] + _FLAT:
            options = {"xatol": 1e-4 * abs(point - before)}
            peak = minimize_scalar(lambda at: -power(at), bounds=sorted([before, point]), options=options)
            if -peak.fun >= target:
                return before, float(peak.x)
            found[float(peak.x)] = -peak.fun
    highest = max(found, key=lambda at: found[at])
    return points[0], points[-1] if found[highest] <= found[points[-1]] + _FLAT else highest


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
