"""Dates that a statistics package stores as numbers with a format. The table keeps the numbers."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import pandas as pd

from icc_bayes.core import limits
from icc_bayes.data.columns.attributes import COLUMN_FINGERPRINTS, DATE_COUNTS
from icc_bayes.data.columns.column import Column
from icc_bayes.data.columns.fingerprints import Verdict, compare_with_fingerprint
from icc_bayes.data.columns.lookup import find_column

# Each kind of format is given as what it counts, and from which day.
_SAS = (
    (r"DATETIME|DATEAMPM|[EB]8601D[TNZ]|IS8601DT", ("seconds", "1960-01-01")),
    (r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|WEEKDAT|WORDDAT|[EB]8601DA|IS8601DA", ("days", "1960-01-01")),
)
_FORMATS = {
    "Stata": (
        (r"%-?t?d", ("days", "1960-01-01")),
        (r"%-?tc", ("milliseconds", "1960-01-01")),
        (r"%-?tw", ("W", "1960-01-01")),
        (r"%-?tm", ("M", "1960-01-01")),
        (r"%-?tq", ("Q", "1960-01-01")),
        (r"%-?th", ("H", "1960-01-01")),
    ),
    "SPSS": ((r"[AEJS]?DATE|MOYR|QYR|WKYR|YMDHMS", ("seconds", "1582-10-14")),),
    "SAS": _SAS,
    "SAS transport": _SAS,
    "R": ((r"Date", ("days", "1970-01-01")), (r"POSIXct", ("seconds", "1970-01-01"))),
}
_IN_A_YEAR = {"W": 52, "M": 12, "Q": 4, "H": 2}


def record_date_format(frame: pd.DataFrame, name: str, kind: str, form: str) -> None:
    """Remember what a column counts, if ``form``, its format or R class in a file of this ``kind``, is a date's."""
    count = next((count for pattern, count in _FORMATS[kind] if re.match(pattern, form)), None)
    if count and frame[name].dtype.kind in "iuf":
        frame.attrs.setdefault(DATE_COUNTS, {})[name] = count


def with_dates_as_labels(column: Column, frame: pd.DataFrame) -> Column:
    """Label the numbers with their dates, unless the column was recoded after it was read."""
    count = frame.attrs.get(DATE_COUNTS, {}).get(column.name)
    if count is None or column.value_labels or len(column.values) > limits.PERIODS:
        return column
    fingerprint = frame.attrs.get(COLUMN_FINGERPRINTS, {}).get(column.name)
    if compare_with_fingerprint(frame[find_column(frame, column.name)], fingerprint) is Verdict.CHANGED:
        return column
    try:
        return replace(column, value_labels={number: _spelt(number, *count) for number in column.numbers.tolist()})
    except (OverflowError, ValueError):  # no date, whatever the format says
        return column


def _spelt(number: float, unit: str, origin: str) -> str:
    start = datetime.fromisoformat(origin)
    if unit in _IN_A_YEAR:
        years, part = divmod(int(number), _IN_A_YEAR[unit])
        return f"{start.year + years} {unit}{part + 1}"
    return str(start + timedelta(**{unit: number})).removesuffix(" 00:00:00")
