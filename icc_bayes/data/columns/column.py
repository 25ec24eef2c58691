"""One column of a table, reduced to its distinct values so that the work on text does not grow with the rows."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import (
    MISSING_WORDS,
    RECALCULATE,
    UNCALCULATED,
    as_number,
    as_text,
    counted,
    fold,
    listing,
    missing_words_notes,
)
from icc_bayes.data.columns.codes import UNHASHABLE
from icc_bayes.data.columns.precision import is_single_precision

COMMA_NUMBER = re.compile(r"[+−-]?[\d.]*(,\d+)+(\.\d+)?")
_MANY_VALUES = 1000
_LARGEST_NUMBER = 1e60  # its fourth power, which variances of variances need, is still finite


@dataclass(frozen=True, eq=False)
class Column:
    """Each row's place among the column's distinct values, which are in order.

    A measurement with thousands of values is the exception: they stay as they come, repeats and all.
    """

    name: str
    codes: np.ndarray  # per row: an index into values, or -1 if missing
    values: np.ndarray  # the distinct numbers, or the distinct texts as objects
    numbers: np.ndarray  # per distinct value: the number it spells or stands for, or NaN
    value_labels: dict[float, str]
    is_categorical: bool = False
    notes: tuple[Note, ...] = ()
    ranks: np.ndarray | None = None  # per distinct value of an ordered factor: its level, from 1
    levels: tuple[str, ...] = ()  # of an ordered factor, used or not

    @property
    def counts(self) -> np.ndarray:
        """How many rows hold each distinct value."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def by_row(self, per_value: np.ndarray) -> np.ndarray:
        """From a number for each distinct value to one for each row, with NaN where it is missing."""
        return np.append(per_value, np.nan)[self.codes]

    def rows_with(self, which: np.ndarray) -> np.ndarray:
        """Which rows hold one of the distinct values that ``which`` marks."""
        return np.append(which, False)[self.codes]

    def labels(self, which: np.ndarray | slice = slice(None)) -> list[str]:
        """The distinct values, or some of them, as text."""
        values = self.values[which].tolist()
        if self.values.dtype == object:
            return values
        if self.values.dtype.kind != "f" and not self.value_labels:
            return list(map(str, values))
        return [self.value_labels.get(value) or as_text(value) for value in values]

    def spelt(self, which: np.ndarray) -> list[str]:
        """The chosen distinct values for a message: as labels, but without the noise of single precision."""
        if self.values.dtype.kind != "f" or self.value_labels or not is_single_precision(self.values):
            return self.labels(which)
        return [as_text(value) for value in self.values[which].astype(np.float32)]

    def show(self, which: np.ndarray) -> str:
        """The chosen distinct values and how often they occur, as a phrase."""
        return f"{listing(list(dict.fromkeys(self.spelt(which))))} in {counted(self.counts[which].sum(), 'row')}"

    def keep(self, rows: np.ndarray) -> "Column":
        """Only the chosen rows, and only the values that they hold."""
        kept = replace(self, codes=self.codes[rows])
        used = kept.counts > 0
        codes = _recode(kept.codes, np.cumsum(used) - 1)
        ranks = None if self.ranks is None else self.ranks[used]
        return replace(self, codes=codes, values=self.values[used], numbers=self.numbers[used], ranks=ranks)

    def refuse_uncalculated(self) -> None:
        """Refuse a workbook's column in which formulas have no result."""
        if self.values.dtype == object and (stale := self.values == UNCALCULATED).any():
            raise DataError(
                f"Column {self.name!r} has a formula that was never calculated in "
                f"{counted(self.counts[stale].sum(), 'row')}. To get the values, {RECALCULATE}"
            )

    def as_numbers(self, other_remedy: str = "") -> np.ndarray:
        """Each row's number, or NaN if missing. Words and infinite values are refused."""
        self.refuse_uncalculated()
        words = np.isnan(self.numbers)
        if words.any():
            if all(COMMA_NUMBER.fullmatch(word) for word in self.labels(words)):
                remedy = "Say whether the decimal mark is ',' or '.' with `decimal` when reading the file."
            else:
                remedy = f"Correct those cells. {missing_remedy(self, words)} {other_remedy}".strip()
            raise DataError(f"Column {self.name!r} should hold numbers, but has {self.show(words)}. {remedy}")
        for unusable, kind in (
            (np.isinf(self.numbers), "infinite values"),
            (np.abs(self.numbers) > _LARGEST_NUMBER, "values too large to compute with"),
        ):
            if unusable.any():
                raise DataError(f"Column {self.name!r} has {kind}: {self.show(unusable)}. Correct or blank them.")
        return self.by_row(self.numbers)


def missing_remedy(column: Column, which: np.ndarray) -> str:
    """Tell the user how to declare the chosen values as missing: all of a few, or else the first."""
    values = list(dict.fromkeys(column.spelt(np.flatnonzero(which)[:_MANY_VALUES])))
    entry = listing([f"{column.name}={value}" for value in (values if len(values) <= 5 else values[:1])])
    return f"If a value means missing, blank it or give it in `missing` when reading the file, as {entry}."


def column_from(
    cells: pd.Series,
    name: str,
    code_of: dict[str, float] | None = None,
    *,
    initials_keep_case: bool = False,
    as_labels: bool = True,
) -> Column:
    """Reduce ``cells`` to their distinct values. ``code_of`` gives the code of each value label."""
    code_of = code_of or {}
    if cells.dtype.kind in "iuf":
        codes, values = _distinct_numbers(cells, as_labels)
        return Column(name, codes, values, values.astype(float), {code: text for text, code in code_of.items()})
    if isinstance(cells.dtype, pd.ArrowDtype) and str(cells.dtype).startswith("dictionary"):
        cells = cells.array.__arrow_array__().to_pandas()
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    try:
        codes, distinct = pd.factorize(cells, sort=is_categorical)
    except UNHASHABLE as error:
        raise DataError(f"Column {name!r} holds lists or other objects. Give it one value in each cell.") from error
    column = _text_column(name, codes, distinct.tolist(), code_of, is_categorical, initials_keep_case)
    if is_categorical and cells.cat.ordered:
        levels = {fold(level): as_text(level) for level in cells.cat.categories if fold(level) not in MISSING_WORDS}
        rank_of = {word: rank for rank, word in enumerate(levels, 1)}
        ranks = np.array([rank_of[fold(label)] for label in column.labels()], dtype=float)
        return replace(column, ranks=ranks, levels=tuple(levels.values()))
    return column


def _distinct_numbers(cells: pd.Series, as_labels: bool) -> tuple[np.ndarray, np.ndarray]:
    if cells.dtype.kind != "f":  # integers stay integers, as long identifiers would merge as floats
        codes, distinct = pd.factorize(cells, sort=True)
        return codes, np.asarray(distinct)
    numbers = cells.to_numpy(dtype=float, na_value=np.nan)
    if not as_labels and len(np.unique(numbers[: 2 * _MANY_VALUES])) > _MANY_VALUES:
        is_present = ~np.isnan(numbers)
        return np.where(is_present, np.cumsum(is_present) - 1, -1), numbers[is_present]
    starts_run = np.ones(len(numbers), dtype=bool)  # a cluster's value often fills consecutive rows
    starts_run[1:] = numbers[1:] != numbers[:-1]
    values, codes = np.unique(numbers[starts_run], return_inverse=True)
    present = values[~np.isnan(values)]
    codes[codes >= len(present)] = -1
    return codes if len(codes) == len(numbers) else codes[np.cumsum(starts_run) - 1], present


def _text_column(
    name: str, codes: np.ndarray, distinct: list[Any], code_of: dict[str, float], in_order: bool, keep_initials: bool
) -> Column:
    texts = [as_text(value) for value in distinct]
    keys = [text if keep_initials and len(text) <= 2 and text.isalpha() else text.casefold() for text in texts]
    absent = {text for text in texts if text.casefold() in MISSING_WORDS}
    spelling = {key: text for key, text in zip(keys, texts, strict=True) if text not in absent}
    notes = []
    if len(spelling) + len(absent) < len(set(texts)):
        merged = _merge_spellings(keys, texts, np.bincount(codes + 1)[1:])
        spelling.update({key: ways[0] for key, ways in merged.items() if key in spelling})
        shown = listing([" = ".join(map(repr, merged[key])) for key in sorted(merged) if key in spelling], 3, False)
        notes.append(
            Note(
                Code.SPELLINGS_MERGED,
                f"In column {name!r}, spellings that differ only in letter case were merged: {shown}.",
                column=name,
            )
        )

    ordered = list(spelling) if in_order else sorted(spelling)
    numbers = np.array([as_number(key) for key in ordered])
    if np.isnan(numbers).any():
        notes += missing_words_notes(name, list(absent))
        if code_of and all(spelling[key] in code_of for key in ordered):
            numbers = np.array([code_of[spelling[key]] for key in ordered], dtype=float)
        elif set(ordered) <= {"true", "false"}:
            numbers = np.array([key == "true" for key in ordered], dtype=float)
    if not in_order:
        order = np.argsort(numbers, kind="stable")  # numbers by size, then words by the alphabet
        ordered, numbers = [ordered[index] for index in order], numbers[order]

    place = {key: index for index, key in enumerate(ordered)}
    codes = _recode(codes, np.array([place.get(key, -1) for key in keys], dtype=int))
    values = np.array([spelling[key] for key in ordered], dtype=object)
    value_labels = {code: text for text, code in code_of.items()}
    return Column(name, codes, values, numbers, value_labels, in_order, tuple(notes))


def _merge_spellings(keys: list[str], texts: list[str], counts: np.ndarray) -> dict[str, list[str]]:
    """For each word that is spelt in several ways, those ways, commonest first."""
    tally: dict[str, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for key, text, count in zip(keys, texts, counts.tolist(), strict=True):
        tally[key][text] += count
    return {
        key: sorted(sorted(ways), key=ways.__getitem__, reverse=True) for key, ways in tally.items() if len(ways) > 1
    }


def _recode(codes: np.ndarray, place: np.ndarray) -> np.ndarray:
    return np.append(place, -1)[codes]  # -1, for missing, picks the appended -1
