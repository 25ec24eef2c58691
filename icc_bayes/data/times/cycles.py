"""Months, seasons and weekdays come round again, so their names alone do not say which came first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from icc_bayes.data.times.timeline import Timeline, timeline_of


@dataclass(frozen=True, eq=False)
class Clues:
    """What the table says of the order of its periods, beside their labels."""

    name: str  # of the column
    codes: np.ndarray  # per row: its label
    cluster: np.ndarray  # per row
    is_arranged: bool = False  # whether someone put the labels in the order that they have

    def rows_follow(self, timeline: Timeline) -> bool:
        """Whether every cluster's periods first appear in this order."""
        cluster, label = self._first_appearances
        is_same = cluster[1:] == cluster[:-1]
        return bool(is_same.any() and (np.diff(timeline.positions[label])[is_same] >= 0).all())

    def labels_follow(self, timeline: Timeline) -> bool:
        return self.is_arranged and bool((np.diff(timeline.positions) > 0).all())

    @cached_property
    def _first_appearances(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.unique(self.cluster * (int(self.codes.max()) + 1) + self.codes, return_index=True)[1]
        rows = rows[np.lexsort((rows, self.cluster[rows]))]
        return self.cluster[rows], self.codes[rows]


def rotations(places: Sequence[int] | np.ndarray, length: int, unit: str | None, size: float = 1) -> list[Timeline]:
    """A timeline that starts at each of the places, in a cycle of ``length`` places that are ``size`` units long."""
    return [timeline_of((np.array(places) - start) % length * size, unit) for start in sorted(set(places))]


def choose_start(options: Sequence[Timeline], clues: Clues, doubt: str) -> Timeline:
    """By the order of a factor's levels; else by even spacing and the order of the rows, unless those two disagree."""
    distinct = [each for index, each in enumerate(options) if not any(map(each.matches, options[:index]))]
    if arranged := [each for each in distinct if clues.labels_follow(each)]:
        return arranged[0]
    if len(distinct) == 1:
        return distinct[0]
    even = [each for each in distinct if each.is_even]
    by_rows = [each for each in distinct if clues.rows_follow(each)]
    if len(by_rows) == 1 and (len(even) != 1 or even == by_rows):
        return replace(by_rows[0], assumed="put in the order of the calendar, starting where each cluster's rows do")
    shortest, runner_up, *_ = sorted(distinct, key=lambda each: np.ptp(each.positions))
    is_plain = even == [shortest] or np.ptp(shortest.positions) < 0.6 * np.ptp(runner_up.positions)
    if is_plain and (not by_rows or shortest in by_rows):
        return replace(shortest, assumed="put in the order of the calendar that spans the least time")
    return distinct[0].doubted(doubt)


def over_a_new_year(counts: np.ndarray, unit: str, size: int, clues: Clues) -> Timeline | None:
    """Months 11, 12, 1, 2, and weeks or quarters likewise. Each count stands for ``size`` units."""
    length = {"month": 12 // size, "week": 52 + (53 in counts)}.get(unit, 0)
    if counts.min() != 1 or not np.isin(counts, np.arange(1, length + 1)).all() or len(set(counts)) < 3:
        return None
    as_numbered, *others = rotations(counts.astype(int), length, unit, size)
    if clues.labels_follow(as_numbered):
        return None
    shown = [each for each in others if clues.rows_follow(each) or (each.is_even and clues.labels_follow(each))]
    if len(shown) == 1 and not clues.rows_follow(as_numbered):
        return replace(shown[0], assumed="taken to run over a new year, as the rows or the levels do")
    reaches_the_end = length > 4 and {length - 1, length} <= set(counts)
    if reaches_the_end and not as_numbered.is_even and any(each.is_even for each in others):
        return as_numbered.doubted("its numbers may start again in a new year")
    return None
