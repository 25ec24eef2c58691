"""Dates and lengths of time, as numbers of days."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.data.columns import Column, missing_remedy
from icc_bayes.errors import DataError

_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?[- ]?[A-Za-z]{3}[- ]?\d{4}")
_DURATION = re.compile(r"-?\d+ days?,? [+\d:.]+")
_FORMATS = (
    "ISO8601",
    *("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y"),
    *("%d%b%Y", "%d-%b-%Y", "%d %b %Y"),
)
_DAY = pd.Timedelta(days=1)


def holds_dates(column: Column) -> bool:
    """Whether most of the column's rows are dates or lengths of time."""
    if column.values.dtype != object or column.is_categorical:
        return False
    is_date = [bool(_DATE.match(label) or _DURATION.fullmatch(label)) for label in column.labels()]
    return bool(column.counts[np.array(is_date)].sum() > len(column.codes) / 2)


def as_days(column: Column) -> tuple[Column, str]:
    """The column with days as its numbers, counted from its earliest date, and a note that says so."""
    labels = pd.Index(column.labels())
    if all(map(_DURATION.fullmatch, labels)):
        days = np.array(pd.to_timedelta(labels) / _DAY)
        return replace(column, numbers=days), f"Column {column.name!r} holds lengths of time, used as numbers of days."

    # A bare number would pass as a year.
    candidates = labels.where([bool(_DATE.match(label)) for label in labels])
    readings = [pd.to_datetime(candidates, format=form, errors="coerce", utc=True) for form in _FORMATS]
    dates = min(readings, key=lambda reading: reading.isna().sum())
    if (unread := np.asarray(dates.isna())).any():
        raise DataError(
            f"Column {column.name!r} holds dates, but also {column.show(unread)}. Write every date as in 2024-01-31. "
            + missing_remedy(column, unread)
        )
    if any(not reading.hasnans and (reading != dates).any() for reading in readings):
        raise DataError(
            f"Column {column.name!r} has dates such as {labels[0]!r}, in which either the day or the month could come "
            "first. Write them as in 2024-01-31, or convert them with pandas.to_datetime."
        )
    note = (
        f"Column {column.name!r} holds dates, used as the number of days since the earliest, {dates.min().date()} "
        f"(the latest is {dates.max().date()}). To give each date its own effect, list it in `categorical`."
    )
    return replace(column, numbers=np.array((dates - dates.min()) / _DAY)), note
