"""The cheapest design that has the power, or the most powerful within a budget, over whole numbers.

A design is a point on up to three axes: the cluster size, and the clusters of each arm, or of all in a fixed ratio.
With fractions allowed, the power that a budget can buy is smooth, and bounds that of any whole design. The search finds
its peak, and walks outwards along each axis in turn, for as long as that bound could still beat the best design so far.
The cluster size is first scanned over its whole range, so that the search starts from every peak if there are several.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.planning.computing.searches import MOST, first_whole, rounded_up
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.solving import solve_clusters
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import money
from icc_bayes.planning.wording.phrases import cluster_counts, size_in_words

Point = dict[str, float]  # by axis. A count that is an int is whole, and is rounded up to any ratio

CERTAIN = 0.9999  # no budget is spent to raise the power past this
_SCANNED_SIZES = 12
_SAME_COST, _SAME_POWER = 1 + 1e-12, 1e-9
_PATIENCE = 12  # misses in a row that end a walk, where rounding up to a ratio makes the bound jagged
_MOST_POWERS = 30_000


@dataclass(frozen=True)
class Choices:
    """What may be chosen. The rest stays as the trial has it."""

    clusters: bool
    size: bool
    ratios: tuple[float, ...] | None  # of the clusters; None if each arm's are chosen apart


class Found(NamedTuple):
    trial: Trial
    is_complete: bool = True


def cheapest(trial: Trial, icc: PlanningIcc, goal: Goal, choices: Choices) -> Found:
    space = _Space(trial, choices)
    start = min(map(space.with_size, space.scanned_sizes()), key=lambda each: _cost_of_precision(each, icc))
    ratios = choices.ratios or trial.design.usual_ratios(start)
    search = _Search(space, icc, goal, space.point_of(solve_clusters(start, icc, goal, ratios).trial))
    return search.run()


def most_powerful(trial: Trial, icc: PlanningIcc, goal: Goal, choices: Choices) -> Found:
    assert trial.costs is not None and trial.costs.budget is not None
    space = _Space(trial, choices)
    smallest = space.smallest()
    if space.cost(smallest) > trial.costs.budget * _SAME_COST:
        least = space.trial_at(smallest)
        raise DataError.naming(
            f"A <budget> of {money(trial.costs.budget)} is too small. The smallest trial, of {cluster_counts(least)} "
            f"of {size_in_words(replace(least, cv=0))}, costs {money(space.cost(smallest))}."
        )
    return _Search(space, icc, goal, smallest, trial.costs.budget).run()


def _cost_of_precision(trial: Trial, icc: PlanningIcc) -> float:
    return float((trial.cost or 0) * trial.variance(icc.at_medians))


class _Space:
    """The designs that may be chosen. A size is counted in steps, which for people are people."""

    def __init__(self, trial: Trial, choices: Choices) -> None:
        assert trial.costs is not None
        self.trial, self.step = trial, trial.outcome.size_step
        self.of_cluster, self.of_person = trial.costs.by_group(trial.design)
        self.shares = np.divide(choices.ratios, min(choices.ratios)) if choices.ratios else None
        self.ranges = {"size": trial.size.steps_to_search(trial.attrition)} if choices.size else {}
        if choices.clusters:
            names = ["clusters"] if choices.ratios else ["control", "treated"]
            self.ranges |= dict.fromkeys(names, (trial.design.groups.fewest_clusters, MOST))
        self.is_rounded = choices.clusters and self.shares is not None and bool(np.any(self.shares % 1))
        self._refuse_what_is_free()

    def _refuse_what_is_free(self) -> None:
        point: Point = {name: least for name, (least, _) in self.ranges.items()}
        for name in self.ranges:
            if self.cost(point | {name: point[name] + 1}) <= self.cost(point):
                size = self.trial.size.keyword
                given = f"<{size}>, or a <person_cost>" if name == "size" else "<allocation>, or a cost for each arm"
                what = f"A larger {self.trial.size.name}" if name == "size" else f"A larger {name} arm"
                raise DataError.naming(f"{what} costs nothing more, so no design is best. Give {given}.")

    def clusters_at(self, point: Point, is_whole: bool) -> tuple[float, ...]:
        if "control" in point:
            return point["control"], point["treated"]
        if "clusters" not in point or self.shares is None:
            return self.trial.clusters
        clusters = (point["clusters"] * self.shares).tolist()
        return tuple(map(rounded_up, clusters)) if is_whole else tuple(clusters)

    def with_size(self, steps: float | None) -> Trial:
        if steps is None:
            return self.trial
        # A step below 1 is not exact in binary, and would leave a long tail of digits.
        return self.trial.with_size(steps if self.step == 1 else float(f"{steps * self.step:.12g}"))

    def trial_at(self, point: Point) -> Trial:
        is_whole = isinstance(point.get("clusters"), int)
        return replace(self.with_size(point.get("size")), clusters=self.clusters_at(point, is_whole))

    def point_of(self, trial: Trial) -> Point:
        control, treated, *_ = trial.clusters
        point = {
            "size": trial.size.mean / self.step,
            "clusters": min(trial.clusters),
            "control": control,
            "treated": treated,
        }
        return {name: round(point[name]) for name in self.ranges}

    def cost(self, point: Point) -> float:
        size = self.trial.size if "size" not in point else replace(self.trial.size, mean=point["size"] * self.step)
        clusters = self.clusters_at(point, isinstance(point.get("clusters"), int))
        return float(np.dot(clusters, self.of_cluster + size.by_group * self.of_person))

    def affordable(self, point: Point, name: str, budget: float) -> float:
        """The most on one axis. The cost is a straight line along each."""
        at_0, at_1 = self.cost(point | {name: 0.0}), self.cost(point | {name: 1.0})
        return min((budget - at_0) / (at_1 - at_0), self.ranges[name][1])

    def smallest(self) -> Point:
        """With enough clusters to analyse."""
        point: Point = {name: least for name, (least, _) in self.ranges.items()}
        names = point.keys() - {"size"}
        count = first_whole(lambda each: self.trial_at(point | dict.fromkeys(names, each)).has_enough_clusters, 1)
        return point | dict.fromkeys(names, count or MOST)

    def scanned_sizes(self, most: float = np.inf) -> Sequence[int | None]:
        if "size" not in self.ranges:
            return [None]
        least, largest = self.ranges["size"]
        return sorted(
            {int(each) for each in np.geomspace(least, max(min(largest, most), least), _SCANNED_SIZES).round()}
        )


class _Search:
    """With a ``budget`` it raises the power. Without, it lowers the cost of a design that has the goal's power."""

    def __init__(self, space: _Space, icc: PlanningIcc, goal: Goal, start: Point, budget: float | None = None) -> None:
        self.space, self.icc, self.goal, self.fixed_budget = space, icc, goal, budget
        self.powers_computed = 0
        self.best, self.best_power = start, self.power(start)

    @property
    def budget(self) -> float:
        return (self.fixed_budget or self.space.cost(self.best)) * _SAME_COST

    def power(self, point: Point) -> float:
        self.powers_computed += 1
        trial = self.space.trial_at(point)
        return self.goal.judged_power(trial, self.icc) if trial.has_enough_clusters else -1

    def works(self, point: Point) -> bool:
        return self.power(point) >= self.goal.power

    def is_promising(self, power: float) -> bool:
        if self.fixed_budget:
            return self.best_power < CERTAIN and power > self.best_power + _SAME_POWER
        return power >= self.goal.power - 1e-6

    def run(self) -> Found:
        for peak in self.peaks():
            self.walk_from(peak)
        # The peak moves a little as the budget falls, so the walk is repeated until it finds nothing better.
        while not self.fixed_budget:
            budget = self.budget
            self.walk_from(self.best)
            if self.budget == budget:
                break
        return Found(self.space.trial_at(self._with_more_controls()), self.powers_computed < _MOST_POWERS)

    def _with_more_controls(self) -> Point:
        """Of two designs that mirror each other."""
        best = self.best
        if "control" in best and best["control"] < best["treated"]:
            mirror = best | {"control": best["treated"], "treated": best["control"]}
            if self.space.cost(mirror) <= self.space.cost(best) and self.power(mirror) > self.best_power - _SAME_POWER:
                return mirror
        return best

    def peaks(self) -> list[Point]:
        first, *rest = self.space.ranges
        if first != "size" or not rest:
            return [self.bound({}, [first, *rest])[0]]
        least = {name: float(self.space.ranges[name][0]) for name in rest}
        sizes = [
            float(each or 0) for each in self.space.scanned_sizes(self.space.affordable(least, first, self.budget))
        ]
        powers = np.array([-np.inf, *(self.bound({first: size}, rest, tolerance=0.05)[1] for size in sizes), -np.inf])
        is_peak = (powers[1:-1] > powers[:-2] + 1e-6) & (powers[1:-1] >= powers[2:] - 1e-6)
        brackets = [
            (sizes[max(at - 1, 0)], sizes[min(at + 1, len(sizes) - 1)]) for at, yes in enumerate(is_peak) if yes
        ]
        return [self.bound({}, [first, *rest], bracket)[0] for bracket in brackets]

    def bound(
        self, fixed: Point, free: Sequence[str], bracket: tuple[float, float] | None = None, tolerance: float = 1e-3
    ) -> tuple[Point, float]:
        """The most power that the budget buys, with fractions on the free axes; and where."""
        from scipy.optimize import minimize_scalar

        (name, *rest), ranges = free, self.space.ranges
        least = ranges[name][0]
        most = self.space.affordable(fixed | {each: float(ranges[each][0]) for each in rest}, name, self.budget)
        if most < least - 1e-9:
            return fixed | {each: float(ranges[each][0]) for each in free}, -1
        if not rest:
            point = fixed | {name: float(max(most, least))}
            return point, self.power(point)
        tried: list[tuple[Point, float]] = []

        def lost(log_value: float) -> float:
            tried.append(self.bound(fixed | {name: math.exp(log_value)}, rest, tolerance=tolerance))
            return -tried[-1][1]

        ends = np.log(bracket or (least, max(most, least)))
        at = minimize_scalar(lost, bounds=ends, method="bounded", options={"xatol": tolerance}).x
        for end in ends[np.abs(ends - at) < 3 * tolerance]:
            lost(end)
        return max(tried, key=lambda each: each[1])

    def walk_from(self, start: Point) -> None:
        """The budget settles the last axis. That is the one with the largest numbers, where rounding costs least."""
        order = sorted(start, key=lambda name: (not (name == "clusters" and self.space.is_rounded), start[name]))
        self.walk({}, order, start)

    def walk(self, fixed: Point, free: Sequence[str], start: Point) -> None:
        name, *rest = free
        if not rest:
            return self.try_last(fixed, name)
        least, most = self.space.ranges[name]
        middle = max(math.floor(start[name] + 1e-9), least)
        patience = _PATIENCE if name == "clusters" and self.space.is_rounded else 0
        for values in (range(middle, least - 1, -1), range(middle + 1, most + 1)):
            misses = 0
            for value in values:
                peak, power = self.bound(fixed | {name: value}, rest)
                misses = 0 if self.is_promising(power) else misses + 1
                if misses > patience or self.powers_computed >= _MOST_POWERS:
                    break
                if not misses:
                    self.walk(fixed | {name: value}, rest, peak)
        return None

    def try_last(self, fixed: Point, name: str) -> None:
        least, most = self.space.ranges[name][0], math.floor(self.space.affordable(fixed, name, self.budget) + 1e-9)
        while most >= least and self.space.cost(fixed | {name: most}) > self.budget:
            most -= 1
        if most < least:
            return
        point = fixed | {name: most}
        power = self.power(point)
        if not self.fixed_budget:
            if power < self.goal.power:
                return
            too_many = first_whole(lambda cut: most - cut < least or not self.works(fixed | {name: most - cut}), 1)
            if too_many and too_many > 1:
                point = fixed | {name: most - too_many + 1}
                power = self.power(point)
        is_cheaper = not self.fixed_budget and self.space.cost(point) * _SAME_COST < self.space.cost(self.best)
        if is_cheaper or power > self.best_power + _SAME_POWER:
            self.best, self.best_power = point, power
