"""An exposure as people keep it: as a duration, or as the logarithm that other programs want for an offset."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.cells import name_words
from icc_bayes.data.columns.column import Column, column_from
from icc_bayes.data.columns.dates import durations_in_days
from icc_bayes.data.roles.assignment import Roles
from icc_bayes.data.times.timeline import DAYS_IN
from icc_bayes.data.times.visits import UNITS, is_m_ambiguous

_AMOUNT = re.compile(r"(-?\d+(?:\.\d+)?) ?([a-z]+)")
_SAYS_LOG = re.compile(r"^(log|ln)\b|\b(log|ln)$|^(log(?!g|in|on|book)|ln)[a-z]")
_BASES = {"natural": np.e, "base 10": 10.0, "base 2": 2.0}
_LARGEST_LOG = 30  # e to this power is more seconds than anyone is followed for
_WIDEST_LOGS = 15  # one exposure is seldom millions of times another
_IF_LOGGED = "If it is a logarithm, as other programs want for an offset, give the time itself, or k will be wrong."
_FEWEST_GROUPS = 6
_BANDS = 20
_ROWS_COMPARED = 2000


def durations_as_numbers(column: Column) -> Column:
    """Lengths of time as numbers of their own unit, or of days if they have several. Other columns stay as they are."""
    if column.values.dtype != object or not len(column.values) or not np.isnan(column.numbers).all():
        return column
    labels, unit = column.labels(), "days"
    if (numbers := durations_in_days(labels)) is None:
        matches = [match for label in labels if (match := _AMOUNT.fullmatch(label.casefold())) and match[2] in UNITS]
        if len(matches) < len(labels):
            return column
        if is_m_ambiguous([(float(match[1]), match[2]) for match in matches]):
            raise DataError(
                f"Column {column.name!r} has times of less than a day, so its 'm' could be minutes or months. Write "
                "'min' or 'months' instead."
            )
        numbers, units = np.array([float(match[1]) for match in matches]), [UNITS[match[2]] for match in matches]
        if len(set(units)) == 1:
            unit = max((match[2] for match in matches), key=len)
        else:
            numbers *= [DAYS_IN[name] * size for name, size in units]
    text = f"Column {column.name!r} holds durations, used as numbers of {unit}."
    return _with_numbers(column, numbers, Note(Code.DURATIONS_AS_NUMBERS, text, column=column.name))


def _with_numbers(column: Column, numbers: np.ndarray, note: Note) -> Column:
    """``numbers`` has one for each distinct value."""
    cells = pd.Series(column.by_row(numbers))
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
        if not (says_log or says_offset):
            return column
        doubt = f"Column {column.name!r} was used as the time itself. {_IF_LOGGED}"
        return replace(column, notes=(*column.notes, Note(Code.EXPOSURE_LOOKS_LOGGED, doubt, column=column.name)))
    if column.name in roles.covariates:
        raise DataError(f"Column {column.name!r} {evidence}. Give the time itself as `exposure`, not its logarithm.")
    times = _BASES[base] ** column.numbers
    note = Note(
        Code.LOGARITHM_UNDONE,
        f"Column {column.name!r} {evidence}. An exposure is the time itself, so the logarithm was undone, which gives "
        f"{times.min():.4g} to {times.max():.4g}.",
        column=column.name,
    )
    if not found:
        note = note.followed_by("If it is no logarithm, rename the column.")
    return _with_numbers(column, times, note)


def _source_column(column: Column, frame: pd.DataFrame, roles: Roles) -> tuple[str, str] | None:
    """The column whose logarithm the exposure is, but for a constant; and the base."""
    rows = np.flatnonzero(np.isfinite(column.by_row(column.numbers)))
    rows = rows[:: len(rows) // _ROWS_COMPARED + 1]
    for label, cells in without_attrs(frame).iloc[rows].items():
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


def logarithm_notes(exposure: Column, events: np.ndarray, cluster: Column) -> list[Note]:
    """Doubt an exposure that could be a logarithm, if events rise far faster than it does."""
    time = exposure.numbers[exposure.codes]
    if time.max() > _LARGEST_LOG or (time == np.round(time)).all():
        return []
    # People's exposures may vary widely although their clusters' means hardly do.
    edges = np.quantile(time, np.linspace(0, 1, _BANDS, endpoint=False))
    bands = pd.factorize(np.searchsorted(edges, time, side="right"))[0]
    for groups in (cluster.codes, bands):
        power, error = _power_of_time(time, events, groups)
        if power - 3.5 * error > 1.5:
            return [
                Note(
                    Code.EXPOSURE_LOOKS_LOGGED,
                    f"Events rise as {exposure.name!r} to the power {power:.1f}, where a rate has them in proportion "
                    f"to it. {_IF_LOGGED}",
                    column=exposure.name,
                    power=power,
                )
            ]
    return []


def _power_of_time(time: np.ndarray, events: np.ndarray, groups: np.ndarray) -> tuple[float, float]:
    """The slope of the groups' log mean events on their log mean time, and its standard error."""
    sizes = np.bincount(groups)
    x, y = np.log(np.bincount(groups, time) / sizes), np.log((np.bincount(groups, events) + 0.5) / sizes)
    if len(x) < _FEWEST_GROUPS or x.std() < 1e-9:
        return 1.0, np.inf
    power = np.mean((x - x.mean()) * y) / x.var()
    return power, np.std(y - power * x) / (x.std() * np.sqrt(len(x) - 2))
