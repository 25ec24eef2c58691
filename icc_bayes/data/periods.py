"""Putting periods in order, and saying how far apart they are."""

import re
from typing import NamedTuple

import numpy as np

from icc_bayes import limits
from icc_bayes.data.cells import as_text, listing
from icc_bayes.data.columns import Column
from icc_bayes.data.dates import as_days, holds_dates
from icc_bayes.data.suspects import label_notes, number_notes
from icc_bayes.errors import DataError

_CALENDAR_SLACK = 0.12  # a month of 31 days is 11% longer than one of 28


class Periods(NamedTuple):
    of_rows: np.ndarray  # from 0
    times: np.ndarray  # with the shortest gap as the unit
    labels: list[str]
    notes: list[str]
    spacing_notes: list[str]  # what was assumed, which matters only to a decay
    days: float | None  # in one period, if they are dates


def ordered_periods(column: Column) -> Periods:
    if len(column.values) < 2:
        raise DataError(
            f"Column {column.name!r} holds only one period, {column.labels()[0]!r}. Leave out `period`, or check it."
        )
    if len(column.values) > limits.PERIODS:
        raise DataError(
            f"Column {column.name!r} holds {len(column.values):,} periods, more than the limit of {limits.PERIODS}. "
            "If it is each person's own date, group the dates into months or quarters."
        )
    is_dates, labels = holds_dates(column), column.labels()
    positions = as_days(column)[0].numbers if is_dates else column.numbers
    are_words = bool(np.isnan(positions).any())
    if are_words:
        natural = sorted(labels, key=_natural_key)
        positions = np.arange(len(labels)) if column.is_categorical else np.array(list(map(natural.index, labels)))
    elif not is_dates:
        column.as_numbers()  # refuses infinite values
    times, first, period = np.unique(positions, return_index=True, return_inverse=True)
    labels, gaps = [labels[index] for index in first], np.diff(times)
    if len(times) < 2:
        raise DataError(f"Column {column.name!r} spells one period in several ways: {listing(column.labels())}.")
    steps = gaps / gaps.min()
    if is_dates:
        steps = np.where(np.abs(steps / np.round(steps) - 1) < _CALENDAR_SLACK, np.round(steps), steps)
    notes = label_notes(column) if are_words else [] if is_dates else number_notes(column)
    spacing = []
    if are_words:
        spacing.append(
            f"The periods of column {column.name!r} were taken as equally spaced, in this order: "
            f"{listing(labels, 12)}. For another order or spacing, give them as numbers or dates."
        )
    elif gaps.min() != 1 or steps.max() > 1:
        unit = f"{as_text(round(gaps.min(), 6))}{' days' * is_dates}"
        spacing.append(
            f"The decay is for one period, taken as the shortest gap in column {column.name!r}, which is {unit}."
            + f" The longest gap counts as {steps.max():.3g} periods." * bool(steps.max() > 1 + 1e-9)
        )
    days = float(gaps.sum() / steps.sum()) if is_dates else None
    return Periods(period[column.codes], np.concatenate([[0], np.cumsum(steps)]), labels, notes, spacing, days)


def _natural_key(label: str) -> list[str | int]:
    """So that Q2 comes before Q10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"([0-9]+)", label.casefold()))]
