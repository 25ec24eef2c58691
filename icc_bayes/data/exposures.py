"""An exposure as people keep it: as a duration, or as the logarithm that other programs want for an offset."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.data.cells import name_words
from icc_bayes.data.columns import Column, column_from
from icc_bayes.data.roles import Roles
from icc_bayes.errors import DataError

_DAYS_IN = {
    "second": 1 / 86400,
    "minute": 1 / 1440,
    "hour": 1 / 24,
    "day": 1,
    "week": 7,
    "month": 30.4375,
    "year": 365.25,
}
_SHORT_UNITS = {"sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "wk": "week", "mo": "month"}
_SHORT_UNITS |= {"y": "year", "yr": "year"}
_AMOUNT = re.compile(r"(-?\d+(?:\.\d+)?) ?([a-z]+?)s?")
_CLOCK = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_SAYS_LOG = re.compile(r"^(log|ln)\b|\b(log|ln)$|^(log(?!g|in|on|book)|ln)[a-z]")
_BASES = {"natural": np.e, "base 10": 10.0, "base 2": 2.0}
_LARGEST_LOG = 30  # e to this power is more seconds than anyone is followed for
_WIDEST_LOGS = 15  # one exposure is seldom millions of times another
_IF_LOGGED = "If it is a logarithm, as other programs want for an offset, give the time itself, or k will be wrong."
_FEWEST_CLUSTERS = 6
_ROWS_COMPARED = 2000


def durations_as_numbers(column: Column) -> Column:
    """Lengths of time as numbers of their own unit, or of days if they have several. Other columns stay as they are."""
    if column.values.dtype != object or not len(column.values) or not np.isnan(column.numbers).all():
        return column
    lengths = []
    for label in column.labels():
        if (length := _length_of_time(label.casefold())) is None:
            return column
        lengths.append(length)
    units = {unit for _, unit in lengths}
    unit = units.pop() if len(units) == 1 else "day"
    numbers = [amount * (_DAYS_IN[own] / _DAYS_IN[unit]) for amount, own in lengths]
    note = f"Column {column.name!r} holds durations, used as numbers of {unit}s."
    return _with_numbers(column, np.array(numbers), note)


def _length_of_time(text: str) -> tuple[float, str] | None:
    if match := _CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        return days + (3600 * hours + 60 * minutes + seconds) / 86400, "day"
    if (match := _AMOUNT.fullmatch(text)) and (unit := _SHORT_UNITS.get(match[2], match[2])) in _DAYS_IN:
        return float(match[1]), unit
    return None


def _with_numbers(column: Column, numbers: np.ndarray, note: str) -> Column:
    """``numbers`` has one for each distinct value."""
    cells = pd.Series(np.append(numbers, np.nan)[column.codes])
    return replace(column_from(cells, column.name, as_labels=False), notes=(*column.notes, note))


def without_logarithm(column: Column, frame: pd.DataFrame, roles: Roles) -> Column:
    """Undo a logarithm that another column, or the exposure's own name, makes plain."""
    finite = column.numbers[np.isfinite(column.numbers)]
    # A logarithm is seldom as round as 2.5.
    is_round = (np.abs(finite * 4 - np.round(finite * 4)) < 1e-9).all()
    if is_round or np.isnan(column.numbers).any() or np.abs(finite).max() > _LARGEST_LOG:
        return column
    words = name_words(column.name)
    says_log, says_offset = bool(_SAYS_LOG.search(words)), "offset" in words.split()
    if found := _source_column(column, frame, roles):
        source, base = found
        evidence = f"is the logarithm ({base}) of {source!r}, or of a multiple of it"
    elif (says_log or (says_offset and finite.min() < 0)) and np.ptp(finite) < _WIDEST_LOGS:
        digits = re.search(r"log_?(10|2)(?!\d)", column.name.casefold())
        base = f"base {digits[1]}" if digits else "natural"
        evidence = f"was taken, by its name, for a logarithm ({base})"
    else:
        doubt = [f"Column {column.name!r} was used as the time itself. {_IF_LOGGED}"] if says_log or says_offset else []
        return replace(column, notes=(*column.notes, *doubt))
    if column.name in roles.covariates:
        raise DataError(f"Column {column.name!r} {evidence}. Give the time itself as `exposure`, not its logarithm.")
    times = _BASES[base] ** column.numbers
    note = (
        f"Column {column.name!r} {evidence}. An exposure is the time itself, so the logarithm was undone, which gives "
        f"{times.min():.4g} to {times.max():.4g}."
    )
    return _with_numbers(column, times, note if found else f"{note} If it is no logarithm, rename the column.")


def _source_column(column: Column, frame: pd.DataFrame, roles: Roles) -> tuple[str, str] | None:
    """The column whose logarithm the exposure is, but for a constant; and the base."""
    rows = np.flatnonzero(np.isfinite(np.append(column.numbers, np.nan)[column.codes]))
    rows = rows[:: len(rows) // _ROWS_COMPARED + 1]
    for label, cells in pd.DataFrame(frame).iloc[rows].items():
        if cells.dtype.kind not in "iuf" or str(label) in (column.name, roles.outcome):
            continue
        other = cells.to_numpy(dtype=float, na_value=np.nan)
        usable = np.isfinite(other) & (other > 0)
        own, other = column.numbers[column.codes[rows]][usable], other[usable]
        if usable.mean() < 0.8 or len(np.unique(own)) < 4 or np.ptp(other) == 0:
            continue
        # Over a narrow range a logarithm is nearly a straight line, as the same time in another unit is exactly.
        off_a_line = own.std() * np.sqrt(max(1 - np.corrcoef(own, other)[0, 1] ** 2, 0))
        for base, number in _BASES.items():
            if np.std(own - np.log(other) / np.log(number)) < min(0.05 * own.std(), off_a_line / 3):
                return str(label), base
    return None


def logarithm_notes(exposure: Column, events: np.ndarray, cluster: Column) -> list[str]:
    """Doubt an exposure that could be a logarithm, if events rise far faster than it does."""
    time = exposure.numbers[exposure.codes]
    if time.max() > _LARGEST_LOG or (time == np.round(time)).all():
        return []
    sizes = np.bincount(cluster.codes)
    x, y = np.log(np.bincount(cluster.codes, time) / sizes), np.log((np.bincount(cluster.codes, events) + 0.5) / sizes)
    if len(x) < _FEWEST_CLUSTERS or x.std() < 1e-9:
        return []
    power = np.mean((x - x.mean()) * y) / x.var()
    error = np.std(y - power * x) / (x.std() * np.sqrt(len(x) - 2))
    if power - 3.5 * error < 1.5:
        return []
    return [
        f"The clusters' events rise as {exposure.name!r} to the power {power:.1f}, where a rate has them in "
        f"proportion to it. {_IF_LOGGED}"
    ]
