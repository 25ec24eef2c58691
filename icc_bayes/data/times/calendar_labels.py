"""Labels that name a part of the calendar: "Sep-20", "09/2020", "Q3 2019", "2020-W05", "Autumn", "2019/20"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from icc_bayes.data.times.cycles import Clues, choose_start, over_a_new_year, rotations
from icc_bayes.data.times.timeline import EQUALLY_SPACED, Timeline, from_days, most_regular, timeline_of
from icc_bayes.data.times.words import MONTHS, SEASONS, WEEKDAYS, full_year, tokens

Words = list[list[str]]  # each label's tokens

_FILLERS = frozenset({"of", "de", "to", "fy", "cy"})
_YEAR_WORDS = ("y", "yr", "year")
_PARTS_IN_A_YEAR = (
    dict.fromkeys(("q", "qtr", "quarter", "quartal"), 4)
    | dict.fromkeys(("h", "half", "semester", "sem"), 2)
    | dict.fromkeys(("m", "mo", "month", "年 月"), 12)
    | dict.fromkeys(("w", "wk", "week", "kw", "cw"), 52)
)
_NUMBERED: dict[int | None, tuple[str, int]] = {4: ("month", 3), 12: ("month", 1), 52: ("week", 1)}
_WINTER, _SPRING, _SUMMER, _AUTUMN = range(4)
_DAY_OR_YEAR = "the number beside each month could be a day or a year"
_NO_YEAR = "its labels have no year, and nothing shows which came first"


def read_calendar(labels: Sequence[str], clues: Clues) -> Timeline | None:
    words = [[word for word in tokens(label) if word not in _FILLERS] for label in labels]
    for reader in (_months, _seasons, _weekdays, _spans_of_years, _numbered_parts):
        if timeline := reader(words, clues):
            return timeline
    return None


def parts_of_years(years: Sequence[int], parts: Sequence[int], in_a_year: int | None = None) -> Timeline | None:
    """From each label's year and its month, quarter or the like. How many a year has is inferred if it is not given."""
    year, part, assumed = np.array(years), np.array(parts), ""
    if part.min() < 1 or part.max() > (53 if in_a_year in (None, 52) else in_a_year):
        return None
    if in_a_year is None:
        if np.ptp(year) == 0:
            return timeline_of(part)
        most = int(part.max())
        runs_on = timeline_of(year * most + part).is_even and len(set(parts)) == most < 12
        in_a_year = most if runs_on else next(count for count in (4, 12, 52) if most <= count + (count == 52))
        assumed = f"read as a year and one of its {in_a_year} parts"
    if in_a_year == 52:
        return replace(_weeks(year, part), assumed=assumed)
    is_known = in_a_year in (4, 12) or not assumed
    return timeline_of((year * in_a_year + part) * 12 / in_a_year, "month" if is_known else None, assumed)


def _weeks(year: np.ndarray, week: np.ndarray) -> Timeline:
    """A year has 52 weeks, or 53 if the data or the ISO calendar say so. Stata's never has."""
    years = np.arange(year.min(), year.max() + 1)
    seen = np.array([53 in week[year == each] for each in years])
    in_iso = np.array([1900 < each < 2100 and date(each, 12, 28).isocalendar().week == 53 for each in years])
    options = [
        timeline_of(np.cumsum([0, *(52 + is_long)])[year - year.min()] + week, "week")
        for is_long in (seen | in_iso, seen)
    ]
    return next((each for each in options if each.is_even), options[0])


def are_years(years: Sequence[int]) -> bool:
    """Whether they could be those of one trial."""
    return min(years) >= 1900 and max(years) <= 2100 and bool(np.diff(sorted(set(years))).max(initial=0) <= 2)


def _split(words: list[str], names: dict[str, int], others: Sequence[str] = ()) -> tuple[list[int], list[str]] | None:
    """The named places and the numbers of a label that has nothing else, but for ``others``."""
    places, numbers = [names[word] for word in words if word in names], [word for word in words if word.isdecimal()]
    is_all = all(word in names or word.isdecimal() or word in others for word in words)
    return (places, numbers) if places and is_all else None


def _months(words: Words, clues: Clues) -> Timeline | None:
    """A range such as "Jan-Mar 2020" is placed by its first month."""
    found = [each for label in words if (each := _split(label, MONTHS))]
    if len(found) < len(words) or any(len(numbers) > len(months) for months, numbers in found):
        return None
    month = np.array([months[0] for months, _ in found])
    if not any(numbers for _, numbers in found):
        return choose_start(rotations(month, 12, "month"), clues, _NO_YEAR)
    if not all(numbers and len(numbers[0]) in (1, 2, 4) for _, numbers in found):
        return None
    digits = [numbers[0] for _, numbers in found]
    # In "Dec-Feb 2020", the year is February's.
    earlier = [len(numbers) == 1 and months[-1] < months[0] for months, numbers in found]
    years = [full_year(each) - back for each, back in zip(digits, earlier, strict=True)]
    in_months = timeline_of(np.array(years) * 12 + month, "month")
    if max(map(int, digits)) > 31:
        return in_months
    number = np.array(list(map(int, digits)))
    if np.ptp(month) == 0:  # "May 10, May 11" are days or years, and "Set 1, Set 2" neither
        return timeline_of(number)
    if (number == month + 1).all() or (number == 1).all():  # "02 Feb", or the first of each month
        return choose_start(rotations(month, 12, "month"), clues, _NO_YEAR)
    if np.ptp(number) == 0:
        return _in_one_year(month, clues)
    return in_months if min(map(len, digits)) == 2 and are_years(years) else _days_without_a_year(month, number)


def _in_one_year(month: np.ndarray, clues: Clues) -> Timeline:
    """For "Jan-20" and "Feb-20", whose number is the day instead if they run over a new year."""
    in_order, *others = rotations(month, 12, "month")
    if not clues.labels_follow(in_order) and not (in_order.is_even and clues.rows_follow(in_order)):
        span = np.ptp(in_order.positions)
        if any(clues.rows_follow(each) or np.ptp(each.positions) < span for each in others):
            return in_order.doubted(_DAY_OR_YEAR)
    return replace(in_order, assumed="read as months of one year")


def _days_without_a_year(month: np.ndarray, day: np.ndarray) -> Timeline:
    for february in (28, 29):
        starts = np.cumsum([0, 31, february, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
        options = [from_days(each.positions) for each in rotations(starts[month] + day, int(starts[-1]), None)]
        if len(even := [each for each in options if each.is_even and not each.has_ties]) == 1:
            return replace(even[0], assumed="read as months and days, within 12 months")
    return timeline_of(month * 100 + day).doubted(_DAY_OR_YEAR)


def _seasons(words: Words, clues: Clues) -> Timeline | None:
    found = [each for label in words if (each := _split(label, SEASONS, ("term", "semester", "season", "quarter")))]
    if len(found) < len(words) or any(len(seasons) > 1 for seasons, _ in found):
        return None
    season = np.array([seasons[0] for seasons, _ in found])
    are_terms = set(season) == {_SPRING, _SUMMER, _AUTUMN}  # of a school year, which has no gap for winter
    place, length, unit, size = (season - 1, 3, None, 1) if are_terms else (season, 4, "month", 3)
    if not any(numbers for _, numbers in found):
        return choose_start(rotations(place, length, unit, size), clues, _NO_YEAR)
    if not all(numbers and len(numbers[0]) in (2, 4) for _, numbers in found):
        return None
    year = np.array([full_year(numbers[0]) for _, numbers in found])
    is_span = np.array([len(numbers) > 1 for _, numbers in found])
    year += is_span & (season != _AUTUMN)  # "2019/20" runs from autumn to summer
    assumed = "taken as three terms a year, equally spaced" * are_terms
    options = [timeline_of((year * length + (place - at) % length) * size, unit, assumed) for at in range(length)]
    # Winter may open its year or close it.
    usual = options[: 1 if are_terms or is_span.any() else 2]
    chosen = choose_start(usual, clues, "a winter may be at the start of its year or at the end")
    for other in options:
        if not other.matches(chosen) and clues.labels_follow(other):
            return other
        if not other.matches(chosen) and other.is_even and clues.rows_follow(other) and not clues.rows_follow(chosen):
            return chosen.doubted("its rows do not have the seasons in the order of a northern calendar year")
    return chosen


def _weekdays(words: Words, clues: Clues) -> Timeline | None:
    if not all(len(label) == 1 and label[0] in WEEKDAYS for label in words):
        return None
    options = rotations([WEEKDAYS[label[0]] for label in words], 7, "day")
    return choose_start(options, clues, "nothing shows which of its days came first")


def _spans_of_years(words: Words, _: Clues) -> Timeline | None:
    """Such as "2019/20" and "2019-2020"."""
    if not all(len(label) == 2 and all(word.isdecimal() and len(word) in (2, 4) for word in label) for label in words):
        return None
    if any(full_year(last) != full_year(first) + 1 and last[-2:] != f"{int(first) + 1}"[-2:] for first, last in words):
        return None
    return timeline_of([full_year(first) for first, _ in words], "year")


def _numbered_parts(words: Words, clues: Clues) -> Timeline | None:
    """Two numbers, of which one is the year, with the same words around them in every label."""
    numbers = [_without_second_year([word for word in label if word.isdecimal()]) for label in words]
    rests = {" ".join(word for word in label if not word.isdecimal() and word not in _YEAR_WORDS) for label in words}
    counts = {_PARTS_IN_A_YEAR.get(rest, rest) for rest in rests}
    if len(counts) > 1:
        return None
    kind = counts.pop()
    in_a_year = kind if isinstance(kind, int) else None
    if in_a_year in _NUMBERED and all(len(each) == 1 for each in numbers):
        return over_a_new_year(np.array([float(each[0]) for each in numbers]), *_NUMBERED[in_a_year], clues)
    if any(len(each) != 2 for each in numbers):
        return None
    readings = []
    for year_at in _places_of_the_year(words, numbers):
        years = [int(each[at]) for each, at in zip(numbers, year_at, strict=True)]
        parts = [each[1 - at] for each, at in zip(numbers, year_at, strict=True)]
        if reading := _year_with_part(years, parts, in_a_year, bool(kind), clues):
            readings.append(reading)
    return most_regular(readings) if readings else None


def _year_with_part(
    years: list[int], digits: list[str], in_a_year: int | None, has_word: bool, clues: Clues
) -> Timeline | None:
    parts = list(map(int, digits))
    if not has_word and max(years) < 100:  # "09/20" may as well be a day and a month
        found = parts_of_years(years, parts, 12)
        if max(years) <= 12:
            return None
        if found and len(set(years)) == 1:
            return _in_one_year(np.array(parts) - 1, clues)
        is_plain = found and (found.is_even or 12 < min(years) < max(years))
        return replace(found, assumed="read as months and years") if found and is_plain else None
    if not has_word:
        return parts_of_years(years, parts, 12 if max(parts) <= 12 and max(map(len, digits)) == 2 else None)
    counts_on = (np.diff([part for _, part in sorted(zip(years, parts, strict=True))]) == 1).all()
    if in_a_year is None and counts_on:  # "Wave 3 2016" is no third part of its year
        by_year = timeline_of(years, "year")
        return timeline_of(parts, assumed=EQUALLY_SPACED) if by_year.has_ties else by_year
    return parts_of_years(years, parts, in_a_year)


def _without_second_year(numbers: list[str]) -> list[str]:
    """A financial year such as 2019/20 goes by its first."""
    for at in range(2 if len(numbers) == 3 else 0):
        if len(numbers[at]) in (2, 4) and full_year(numbers[at + 1]) == full_year(numbers[at]) + 1:
            return numbers[: at + 1] + numbers[at + 2 :]
    return numbers


def _places_of_the_year(words: Words, numbers: Words) -> list[list[int]]:
    """Each way in which the labels' first or second number could be their year."""
    long = [[at for at in (0, 1) if re.fullmatch(r"(19|20)\d\d", each[at])] for each in numbers]
    if all(len(places) == 1 for places in long):
        return [[places[0] for places in long]]
    if all(label[0] in _YEAR_WORDS for label in words):
        return [[0] * len(words)]
    if all(len(label) > 2 and label[-2] in _YEAR_WORDS for label in words):
        return [[1] * len(words)]
    return [
        [at] * len(words)
        for at in (0, 1)
        if all(len(each[at]) == 2 for each in numbers) and are_years([full_year(each[at]) for each in numbers])
    ]
