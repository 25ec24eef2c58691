"""Dates and lengths of time, as numbers of days."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.column import Column, missing_remedy
from icc_bayes.data.times.words import MONTHS, WEEKDAYS, full_year, plain

YEAR_FIRST = "year"
_ORDERS = {"day": (2, 1, 0), "month": (2, 0, 1), YEAR_FIRST: (0, 1, 2)}  # where the year, month and day stand
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DURATION = re.compile(r"-?\d+ days?,? [+\d:.]+|0:00:00")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?")
_TIME_OF_DAY = re.compile(r"(?:[ t:]|, )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:z|utc|gmt|[+-]\d\d:?\d\d)?$")
_IN_NUMBERS = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
# A period may go by its first day: "w/c 6 Jan 2020", or "2020-01-06/2020-01-12" as pandas writes a week.
_AROUND_A_DATE = re.compile(
    r"^(w/[bce]|week (of|beginning|commencing|starting|ending)) "
    r"|(?<=^\d{4}-\d\d-\d\d)/.+|(?<=.{6}\d\d) (-|to) .{6,}\d\d$"
)
_DAY, _EPOCH = pd.Timedelta(days=1), date(1970, 1, 1)


def holds_dates(column: Column) -> bool:
    """Whether most of the column's rows are dates or lengths of time."""
    if column.values.dtype != object or column.is_categorical:
        return False
    return bool(column.counts[looks_like_dates(column.labels())].sum() > len(column.codes) / 2)


def looks_like_dates(labels: Sequence[str]) -> np.ndarray:
    """Which labels are dates or lengths of time."""
    return np.array([bool(_ISO.match(each) or _DURATION.fullmatch(each) or _days_of(each)) for each in labels])


def as_days(column: Column) -> tuple[Column, Note]:
    """The column with days as its numbers, counted from its earliest date, and a note that says so."""
    labels = column.labels()
    if (days := durations_in_days(labels)) is not None:
        text = f"Column {column.name!r} holds lengths of time, used as numbers of days."
        return replace(column, numbers=days), Note(Code.DURATIONS_AS_NUMBERS, text, column=column.name)
    readings = list(date_readings(labels).values())
    days = min(readings, key=lambda reading: np.isnan(reading).sum())
    refuse_other_than_dates(column, np.isnan(days))
    if any(not np.isnan(reading).any() and (reading != days).any() for reading in readings):
        raise DataError(
            f"Column {column.name!r} has dates such as {labels[0]!r}, in which either the day or the month could come "
            "first, or a year of two digits. Write them as in 2024-01-31, or convert them with pandas.to_datetime."
        )
    first, last = (np.datetime64(int(np.floor(day)), "D") for day in (days.min(), days.max()))
    note = Note(
        Code.DATES_AS_COVARIATE,
        f"Column {column.name!r} holds dates, used as the number of days since the earliest, {first} "
        f"(the latest is {last}). To give each date its own effect, list it in `categorical`.",
        column=column.name,
    )
    return replace(column, numbers=days - days.min()), note


def refuse_other_than_dates(column: Column, unread: np.ndarray) -> None:
    if unread.any():
        raise DataError(
            f"Column {column.name!r} holds dates, but also {column.show(unread)}. Write every date as in 2024-01-31. "
            + missing_remedy(column, unread)
        )


def durations_in_days(labels: Sequence[str]) -> np.ndarray | None:
    """None unless all are lengths of time as pandas or Python writes them, or times on a clock."""
    if not all(_DURATION.fullmatch(label) or _CLOCK.fullmatch(label) for label in labels):
        return None
    try:
        return np.array(pd.to_timedelta([label + ":00" * (label.count(":") == 1) for label in labels]) / _DAY)
    except (ValueError, OverflowError):
        return None


def date_readings(labels: Sequence[str]) -> dict[str, np.ndarray]:
    """The days since 1970 if the "day", the "month" or the "year" comes first, with NaN where that makes no date."""
    if all(map(_ISO.match, labels)):  # the usual case, in which there may be a million
        dates = pd.to_datetime(pd.Index(labels), format="ISO8601", errors="coerce", utc=True)
        if not dates.hasnans:
            return {YEAR_FIRST: np.array((dates - pd.Timestamp(0, tz="UTC").as_unit("s")) / _DAY)}
    found = list(map(_days_of, labels))
    if _is_half_converted(labels, found):
        found = [days if _ISO.match(label) else {} for label, days in zip(labels, found, strict=True)]
    return {order: np.array([days.get(order, np.nan) for days in found]) for order in _ORDERS}


def _is_half_converted(labels: Sequence[str], found: list[dict[str, float]]) -> bool:
    """A spreadsheet set to another country swaps the day and the month where it can, and leaves the rest as text."""
    converted = [int(label[8:10]) for label in labels if _ISO.match(label)]
    left = [days for label, days in zip(labels, found, strict=True) if not _ISO.match(label)]
    return bool(converted and left) and max(converted) <= 12 and all(0 < len(days) < len(_ORDERS) for days in left)


def _days_of(label: str) -> dict[str, float]:
    """One label's days since 1970, under each order that makes a date of it."""
    text, hours = _AROUND_A_DATE.sub("", plain(label)), 0.0
    if time := _TIME_OF_DAY.search(text):
        hour = int(time[1]) % 12 + 12 * (time[4] == "pm") if time[4] else int(time[1])
        text, hours = text[: time.start()], hour + int(time[2]) / 60 + float(time[3] or 0) / 3600
    found = {}
    for order, (year, month, day) in _fields(text).items():
        if len(year) in (2, 4) and len(day) <= 2 and len(month) <= 2:
            try:
                found[order] = (date(full_year(year), int(month), int(day)) - _EPOCH).days + hours / 24
            except ValueError:
                continue
    return found


def _fields(text: str) -> dict[str, tuple[str, ...]]:
    """The year, month and day under each order. A label that leaves no doubt has the same under all."""
    if match := _IN_NUMBERS.fullmatch(re.sub("[年月년월]", "-", text).rstrip("日일")):
        numbers = match.group(1, 3, 4)
        if len(numbers[0]) == 4:
            return dict.fromkeys(_ORDERS, numbers)
        return {order: tuple(numbers[at] for at in places) for order, places in _ORDERS.items()}
    words = [word for word in re.findall(r"[0-9]+|[^\W\d_]+", text) if word not in ("of", "de")]
    words = words[1:] if len(words) == 4 and words[0] in WEEKDAYS else words
    months, digits = [str(MONTHS[w] + 1) for w in words if w in MONTHS], [w for w in words if w.isdecimal()]
    if (len(words), len(months), len(digits)) != (3, 1, 2):
        return {}
    day, year = sorted(digits, key=lambda each: len(each) == 4)
    return dict.fromkeys(_ORDERS, (year, months[0], day))
