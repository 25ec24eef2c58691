"""Periods that are numbers: counts of time, years packed with their parts, and dates that lost their format."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icc_bayes.data.columns.cells import as_text
from icc_bayes.data.times.calendar_labels import are_years, parts_of_years
from icc_bayes.data.times.cycles import Clues, over_a_new_year
from icc_bayes.data.times.dated import read_dates
from icc_bayes.data.times.timeline import Timeline, from_days, timeline_of
from icc_bayes.data.times.visits import UNITS
from icc_bayes.data.times.words import full_year, tokens

# Dates of the last decades, as counted by Excel, R, SAS, SPSS, Stata and pandas: the range, and the ticks in a day.
_SERIAL_DATES = (
    (7e3, 6e4, 1),
    (5e8, 3e9, 86_400),
    (1.2e10, 1.5e10, 86_400),
    (5e11, 3e12, 86_400e3),
    (5e14, 3e15, 86_400e6),
    (5e17, 3e18, 86_400e9),
)
_AS_FRACTIONS = "read as years and fractions of a year"
_BESIDE_A_UNIT = frozenset(
    {"study", "trial", "calendar", "school", "visit", "follow", "up", "fu", "no", "num", "number"}
)


def read_numbers(numbers: np.ndarray, labels: Sequence[str], clues: Clues) -> Timeline:
    if (numbers == np.round(numbers)).all():
        found = _packed_whole(numbers) or _serial_dates(numbers)
    else:
        found = _packed_with_a_point(numbers, labels) or _serial_dates(numbers)
    if found:
        return found
    words = [word for word in tokens(clues.name) if word not in _BESIDE_A_UNIT]
    if len(words) != 1 or len(words[0]) < 3 or words[0] not in UNITS or numbers.max() > 2100:
        return timeline_of(numbers, "year" if 1900 < numbers.min() <= numbers.max() < 2100 else None)
    unit, size = UNITS[words[0]]
    return over_a_new_year(numbers, unit, size, clues) or timeline_of(numbers * size, unit)


def _packed_whole(numbers: np.ndarray) -> Timeline | None:
    """20193, 201909, 92019, 1909, 20190901, 190901 or 1092019."""
    if numbers.min() < 101 or numbers.max() >= 1e8:
        return None
    whole = numbers.astype(int)
    if whole.min() > 1e6:
        texts = [f"{number:08}" for number in whole]
        is_year_first = are_years([int(text[:4]) for text in texts])
        if not is_year_first and not are_years([int(text[4:]) for text in texts]):
            return None
        cuts = (4, 6) if is_year_first else (2, 4)
        return read_dates([f"{text[: cuts[0]]}-{text[cuts[0] : cuts[1]]}-{text[cuts[1] :]}" for text in texts])
    for year, part, in_a_year in (
        (whole // 10, whole % 10, None),
        (whole // 100, whole % 100, 12 if (whole % 100).max() <= 12 else 52),
        (whole % 10_000, whole // 10_000, 12 if whole.max() >= 50_000 else None),
    ):
        # As a count of days, 20191 is in 2015, and dates that are months apart can pass for years and parts.
        is_date = whole.max() < 1e5 and timeline_of(whole).gaps.min() > 3 and len(set(part)) > 1
        is_packed = are_years(year.tolist()) and not (is_date and _serial_dates(numbers))
        if is_packed and (found := parts_of_years(year.tolist(), part.tolist(), in_a_year)):
            return _with_reason(found, whole[0])
    if whole.min() > 1e4 and whole.max() < 1e6:
        found = read_dates([f"{number // 10_000:02}-{number // 100 % 100:02}-{number % 100:02}" for number in whole])
        is_plain = found and found.is_even and not timeline_of(whole).is_even and not _serial_dates(numbers)
        return found if is_plain else None
    if whole.max() < 1e4 and {1, 12} <= set(whole % 100) and not timeline_of(whole).is_even:
        years = [full_year(f"{number // 100:02}") for number in whole]
        found = parts_of_years(years, (whole % 100).tolist(), 12)
        return _with_reason(found, whole[0]) if found and found.is_even else None
    return None


def _packed_with_a_point(numbers: np.ndarray, labels: Sequence[str]) -> Timeline | None:
    """2019.3, 2019.09 or 9.2019; and fractions of years, such as 2019.75."""
    if np.abs(numbers).max() > 2100:
        return None
    whole = np.floor(numbers).astype(int)
    after = (numbers - whole) * 10_000
    if np.allclose(after, np.round(after), atol=0.01) and are_years(years := np.round(after).astype(int).tolist()):
        found = parts_of_years(years, whole.tolist(), 12 if whole.max() > 4 else None)
        return found and _with_reason(found, labels[0])
    if not are_years(whole.tolist()):
        return _years_of_a_study(whole, after / 1000, labels[0])
    hundredths = np.round(after / 100).astype(int)
    twelfths = np.round(numbers * 12)
    are_fractions = np.abs(numbers * 12 - twelfths).max() < 0.07 and len(set(twelfths)) == len(numbers)
    if are_fractions and (hundredths.min() == 0 or hundredths.max() > 12):
        return timeline_of(twelfths, "month", _AS_FRACTIONS)
    if hundredths.min() == 0 or np.abs(after / 100 - hundredths).max() > 0.02:  # single precision is that far out
        return Timeline(numbers, "year", _AS_FRACTIONS, is_rough=True)
    if len(set(numbers)) < len(numbers):  # text, which keeps 2019.10 apart from 2019.1
        digits = [label.partition(".")[2] for label in labels]
        found = parts_of_years(whole.tolist(), list(map(int, digits))) if all(map(str.isdecimal, digits)) else None
    elif not (hundredths % 10).any():
        found = parts_of_years(whole.tolist(), (hundredths // 10).tolist())
    elif hundredths.max() <= 12:
        found = parts_of_years(whole.tolist(), hundredths.tolist(), 12)
    else:
        found = parts_of_years(whole.tolist(), hundredths.tolist(), 52)
        found = found if found and found.is_even else None
    if found is None:
        return timeline_of(numbers).doubted("the digits after the point could be a fraction of a year, or its month")
    return _with_reason(found, labels[0])


def _years_of_a_study(year: np.ndarray, part: np.ndarray, example: str) -> Timeline | None:
    """1.1, 1.2, 2.1 and 2.2, if the parts start again at 1 and none is skipped."""
    if not np.allclose(part, np.round(part)) or np.ptp(year) == 0 or len(set(np.round(part))) < 2:
        return None
    found = parts_of_years(year.tolist(), np.round(part).astype(int).tolist())
    return _with_reason(replace(found, unit=None), example) if found and found.is_even and len(year) > 3 else None


def _with_reason(timeline: Timeline, example: object) -> Timeline:
    return replace(timeline, assumed=timeline.assumed or f"read as years and their parts, as in {as_text(example)}")


def _serial_dates(numbers: np.ndarray) -> Timeline | None:
    """Only the gaps matter, so the day from which a program counts need not be known."""
    for low, high, ticks in _SERIAL_DATES:
        if low < numbers.min() and numbers.max() < high:
            timeline = from_days(numbers / ticks)
            if timeline.unit == "month" or not (timeline.gaps % (7 if ticks == 1 else 1)).any():
                return replace(timeline, assumed="read as dates that are stored as numbers")
    return None
