"""Putting periods in order, and saying how far apart they are."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import label_notes, number_notes
from icc_bayes.data.columns.cells import as_number, as_text, listing
from icc_bayes.data.columns.column import Column
from icc_bayes.data.columns.dates import looks_like_dates, refuse_other_than_dates
from icc_bayes.data.times.calendar_labels import read_calendar
from icc_bayes.data.times.cycles import Clues
from icc_bayes.data.times.dated import read_dates
from icc_bayes.data.times.given import GivenOrder, places_in, without_midnight
from icc_bayes.data.times.numbers import read_numbers
from icc_bayes.data.times.timeline import DAYS_IN, EQUALLY_SPACED, Timeline, timeline_of
from icc_bayes.data.times.visits import read_visits

_REDCAP_ARM = re.compile(r"_arm_\d+[a-z]?$| \(arm \d+(:.*)?\)$", re.IGNORECASE)
_REMEDY = "Give `period_order`: the labels in order, or each label's time."


class Periods(NamedTuple):
    of_rows: np.ndarray  # from 0
    times: np.ndarray  # with the shortest gap as the unit
    labels: list[str]
    notes: list[Note]
    spacing_notes: list[Note]  # what was assumed, which matters only to a decay
    days: float | None  # in one period, if that is known
    length: str | None  # the same in words
    doubt: str | None  # if the order is only a guess: why, and the remedy


def ordered_periods(column: Column, cluster: np.ndarray, order: GivenOrder | None) -> Periods:
    """``cluster`` is that of each row."""
    if len(column.values) < 2:
        raise DataError(
            f"Column {column.name!r} holds only one period, {column.labels()[0]!r}. Leave out `period`, or check it."
        )
    if len(column.values) > limits.PERIODS:
        raise DataError(
            f"Column {column.name!r} holds {len(column.values):,} periods, more than the limit of {limits.PERIODS}. "
            "If it is each person's own date, group the dates into months or quarters."
        )
    events, event_of = _without_arms(column)
    timeline = _own_timeline(events, cluster)
    timeline = replace(timeline, positions=timeline.positions[event_of])
    labels = [events.labels()[index] for index in event_of]
    if order is not None:
        timeline = _as_given(order, column, labels, timeline)
    elif timeline.doubt and (is_date := looks_like_dates(column.labels())).mean() > 0.5:
        refuse_other_than_dates(column, ~is_date)
    if not len(timeline.gaps):
        cause = "`period_order` gives one time to" if order else "One period is spelt in several ways in"
        raise DataError(f"{cause} all of column {column.name!r}: {listing(column.labels())}. Check it.")
    labels = [labels[index] for index in np.unique(timeline.positions, return_index=True)[1]]
    # With two periods, neither their order nor their distance changes any correlation.
    is_guess = bool(timeline.doubt) and len(labels) > 2
    are_words = all(np.isnan(as_number(label)) for label in labels) or np.isnan(column.numbers).any()
    return Periods(
        of_rows=timeline.ranks[column.codes],
        times=np.arange(float(len(labels))) if timeline.doubt else np.concatenate([[0], np.cumsum(timeline.steps)]),
        labels=labels,
        notes=label_notes(column) if are_words else number_notes(column),
        spacing_notes=[] if timeline.doubt else _spacing_notes(timeline, column.name, labels),
        days=timeline.period * DAYS_IN[timeline.unit] if timeline.unit else None,
        length=timeline.length,
        doubt=f"The periods of column {column.name!r} cannot be put in order, as {timeline.doubt}. {_REMEDY}"
        if is_guess
        else None,
    )


def _without_arms(column: Column) -> tuple[Column, np.ndarray]:
    """REDCap names an event once for each arm. Return the events, and which of them each label is."""
    labels = column.labels()
    if not all(map(_REDCAP_ARM.search, labels)):
        return column, np.arange(len(labels))
    names = [_REDCAP_ARM.sub("", label) for label in labels]
    events = list(dict.fromkeys(names))
    event_of = np.array(list(map(events.index, names)))
    numbers = np.array(list(map(as_number, events)))
    is_arranged = _is_arranged(column) and len(events) == len(labels)
    values = np.array(events, dtype=object)
    return Column(column.name, event_of[column.codes], values, numbers, {}, is_arranged), event_of


def _own_timeline(column: Column, cluster: np.ndarray) -> Timeline:
    """What the column itself says: by its labels, or else by its codes or the order of its levels."""
    labels, has_codes = column.labels(), not np.isnan(column.numbers).any()
    if has_codes:
        column.as_numbers()  # refuses infinite values
    clues = Clues(column.name, column.codes, cluster, _is_arranged(column))
    if dated := _read_dated(labels, clues):
        return dated
    visits = read_visits(labels)
    are_times = has_codes and (column.values.dtype != object or np.ptp(column.numbers) >= len(labels))
    by_codes = read_numbers(column.numbers, labels, clues) if are_times else None
    # An unordered factor's first level is often just the reference, so only an ordered one overrules its labels.
    is_overruled = column.ranks is not None and clues.is_arranged and visits and not clues.labels_follow(visits)
    if (
        visits
        and not is_overruled
        and (visits.unit or not by_codes or not np.array_equal(visits.ranks, by_codes.ranks))
    ):
        return visits
    if by_codes:
        return by_codes
    if clues.is_arranged or (column.ranks is not None and max(map(len, labels)) == 1):
        places = np.arange(len(labels)) if column.ranks is None else column.ranks
        return timeline_of(places, assumed=EQUALLY_SPACED)
    natural = sorted(labels, key=_natural_key)
    return timeline_of(list(map(natural.index, labels))).doubted(_why_unread(labels, column.is_categorical))


def _read_dated(labels: Sequence[str], clues: Clues) -> Timeline | None:
    """Numbers, dates and parts of the calendar, whose own order counts for more than a factor's."""
    numbers = np.array(list(map(as_number, labels)))
    if np.isfinite(numbers).all():
        return read_numbers(numbers, labels, clues)
    return read_dates(labels) or read_calendar(labels, clues)


def _why_unread(labels: list[str], is_factor: bool) -> str:
    if looks_like_dates(labels).all():
        return f"its labels ({listing(labels, 3)}) look like dates, but no one way of writing dates fits them all"
    alphabet = ", and its levels are only in the order of the alphabet" * is_factor
    return f"its labels ({listing(labels, 6)}) do not all say when they were{alphabet}"


def _is_arranged(column: Column) -> bool:
    return column.is_categorical and not _is_alphabetical(column.labels())


def _is_alphabetical(labels: list[str]) -> bool:
    """As pandas or Stata would sort them, or R, which looks past letter case and perhaps punctuation."""
    keys = (str, str.casefold, lambda label: re.sub(r"[\W_]", "", label.casefold()))
    return any(labels == sorted(labels, key=key) for key in keys)


def _natural_key(label: str) -> list[str | int]:
    """So that Q2 comes before Q10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", label.casefold()))]


def _as_given(order: GivenOrder, column: Column, events: list[str], own: Timeline) -> Timeline:
    """``own`` is what the labels say, which lends its unit if it agrees."""
    codes = ["" if np.isnan(number) else as_text(number) for number in column.numbers]
    places = places_in(order, [list(ways) for ways in zip(column.labels(), events, codes, strict=True)], column.name)
    if isinstance(order, list):
        given = timeline_of(places)
        if len(given.gaps) and own.unit and not own.is_even and not own.matches(given):
            return replace(given, assumed=f"{EQUALLY_SPACED}, since `period_order` is a list without times")
    else:
        given = _given_times(list(order.values()))
        given = replace(given, positions=given.positions[places])
    return replace(own, assumed="") if not given.unit and own.unit and own.matches(given) else given


def _given_times(times: list[float | str]) -> Timeline:
    if not any(isinstance(time, str) for time in times):
        return timeline_of(np.array(times))
    texts, which = np.unique(["baseline" if time == 0 else as_text(time) for time in times], return_inverse=True)
    no_clues = Clues("", which, np.arange(len(which)))
    found = _read_dated(texts.tolist(), no_clues) or read_visits(texts.tolist())
    if found is None or found.doubt:
        raise DataError(
            f"The times in `period_order` ({listing(times)}) cannot be placed. Give them all as numbers, as dates "
            "such as 2024-01-31, or as lengths of time such as '6 months'."
        )
    return replace(found, positions=found.positions[which])


def _spacing_notes(timeline: Timeline, name: str, labels: list[str]) -> list[Note]:
    notes = []
    if timeline.assumed and len(labels) > 2:
        notes.append(
            Note(
                Code.PERIOD_ORDER_ASSUMED,
                f"The periods of column {name!r} were {timeline.assumed}, in this order: "
                f"{listing(list(map(without_midnight, labels)), 12)}. For another order or spacing, give "
                "`period_order`.",
                column=name,
            )
        )
    if not timeline.is_even or (timeline.unit is None and timeline.gaps.min() != 1 and not timeline.is_rough):
        gap = timeline.length or as_text(round(timeline.gaps.min(), 6))
        notes.append(
            Note(
                Code.DECAY_UNIT,
                f"The decay is for one period, taken as the shortest gap in column {name!r}, which is {gap}."
                + f" The longest gap counts as {timeline.steps.max():.3g} periods." * (not timeline.is_even),
                column=name,
            )
        )
    return notes
