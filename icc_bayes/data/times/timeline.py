"""When each period was, as one way of reading their labels has it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from icc_bayes.data.columns.cells import as_text

DAYS_IN = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
EQUALLY_SPACED = "taken as equally spaced"  # for `Timeline.assumed`
_CALENDAR_SLACK = 0.12  # a month of 31 days is 11% longer than one of 28
_DAYS_OFF_A_MONTH = 5  # first Mondays are four or five weeks apart
_LARGER_UNIT = {"minute": ("hour", 60), "hour": ("day", 24), "day": ("week", 7), "month": ("year", 12)}


@dataclass(frozen=True, eq=False)
class Timeline:
    positions: np.ndarray  # per label; labels that share one are one period
    unit: str | None = None  # of the positions: a key of DAYS_IN
    assumed: str = ""  # what was taken for granted, as the end of "The periods of column 'x' were ..."
    doubt: str = ""  # why the order or the spacing is only a guess, as a clause
    is_rough: bool = False  # whether gaps that are nearly whole numbers of periods count as whole

    @property
    def gaps(self) -> np.ndarray:
        return np.diff(np.unique(self.positions))

    @property
    def steps(self) -> np.ndarray:
        """The gaps, with the shortest as 1."""
        steps = self.gaps / self.gaps.min(initial=np.inf)
        slack = _CALENDAR_SLACK if self.is_rough else 1e-9
        return np.where(np.abs(steps / np.round(steps) - 1) < slack, np.round(steps), steps)

    @property
    def ranks(self) -> np.ndarray:
        """Each label's period, from 0."""
        return np.unique(self.positions, return_inverse=True)[1]

    @property
    def is_even(self) -> bool:
        return bool((self.steps == 1).all())

    @property
    def has_ties(self) -> bool:
        return len(self.gaps) + 1 < len(self.positions)

    @property
    def period(self) -> float:
        """The length of one period, in the unit."""
        return float(self.gaps.sum() / self.steps.sum())

    @property
    def length(self) -> str | None:
        """That of one period in words, such as "three months"."""
        if self.unit is None or not len(self.gaps):
            return None
        count, unit = self.period, self.unit
        for smaller, larger in (("hour", "day"), ("minute", "hour"), ("month", "year")):
            if unit == larger and count < 0.99:
                count, unit = count * DAYS_IN[larger] / DAYS_IN[smaller], smaller
        if unit == "day" and count < 1:
            count = 1
        while unit in _LARGER_UNIT and _is_whole(count / _LARGER_UNIT[unit][1]):
            count, unit = count / _LARGER_UNIT[unit][1], _LARGER_UNIT[unit][0]
        if not _is_whole(count):
            return f"about {as_text(round(count, 0 if count >= 10 else 1))} {unit}s"
        whole = round(count)
        return f"{NUMBER_WORDS[whole - 1] if whole <= len(NUMBER_WORDS) else whole} {unit}{'s' * (whole > 1)}"

    def matches(self, other: "Timeline") -> bool:
        """Whether the two give the same order and spacing, and so the same estimates."""
        return np.array_equal(self.ranks, other.ranks) and np.allclose(self.steps, other.steps)

    def doubted(self, why: str) -> "Timeline":
        return replace(self, doubt=why, assumed="", unit=None)


def _is_whole(count: float) -> bool:
    return round(count) >= 1 and abs(count - round(count)) < 0.01


def timeline_of(positions: Sequence[float] | np.ndarray, unit: str | None = None, assumed: str = "") -> Timeline:
    return Timeline(np.asarray(positions, dtype=float), unit, assumed)


def from_days(days: np.ndarray) -> Timeline:
    """In calendar months if the gaps are such, so that February counts as long as March."""
    in_days = Timeline(np.asarray(days, dtype=float), "day", is_rough=True)
    gaps = in_days.gaps
    months = np.round(gaps / DAYS_IN["month"])
    if not len(gaps) or months.min() < 1 or np.abs(gaps - months * DAYS_IN["month"]).max() > _DAYS_OFF_A_MONTH:
        return in_days
    in_months = timeline_of(np.concatenate([[0], np.cumsum(months)])[in_days.ranks], "month")
    # Every four weeks is not every month, though 13 weeks are a quarter and 52 a year.
    is_weekly = gaps.min() % 7 == 0 and not (gaps % gaps.min()).any() and gaps.min() % 91 != 0
    return in_days if is_weekly and len(gaps) > 1 else in_months


def most_regular(readings: Sequence[Timeline]) -> Timeline | None:
    """The one plain reading among several of the same labels, if there is one.

    Trials keep regular periods, so it is the only evenly spaced one, or the only one without a gap ten times as long.
    """
    best = min(readings, key=lambda reading: reading.steps.max(initial=1))
    longest = best.steps.max(initial=1)
    for other in readings:
        if other.matches(best):
            best = best if other.length == best.length else replace(best, unit=None)
        elif other.is_even or not (best.is_even or other.steps.max() > 10 * longest):
            return None
    return best
