"""One column of a table, reduced to its distinct values so that the work on text does not grow with the rows."""

import difflib
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.data.cells import MISSING_WORDS, as_number, as_text, counted, fold, listing, missing_words_notes
from icc_bayes.data.provenance import COLUMN_NOTES, FILE_NOTES, VALUE_LABELS
from icc_bayes.errors import DataError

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
    notes: tuple[str, ...] = ()

    @property
    def counts(self) -> np.ndarray:
        """How many rows hold each distinct value."""
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def labels(self, which: np.ndarray | slice = slice(None)) -> list[str]:
        """The distinct values, or some of them, as text."""
        values = self.values[which].tolist()
        if self.values.dtype == object:
            return values
        if self.values.dtype.kind != "f" and not self.value_labels:
            return list(map(str, values))
        return [self.value_labels.get(value) or as_text(value) for value in values]

    def show(self, which: np.ndarray) -> str:
        """The chosen distinct values and how often they occur, as a phrase."""
        return f"{listing(list(dict.fromkeys(self.labels(which))))} in {counted(self.counts[which].sum(), 'row')}"

    def keep(self, rows: np.ndarray) -> "Column":
        """Only the chosen rows, and only the values that they hold."""
        kept = replace(self, codes=self.codes[rows])
        used = kept.counts > 0
        codes = _recode(kept.codes, np.cumsum(used) - 1)
        return replace(self, codes=codes, values=self.values[used], numbers=self.numbers[used])

    def as_numbers(self, other_remedy: str = "") -> np.ndarray:
        """Each row's number, or NaN if missing. Words and infinite values are refused."""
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
        return np.append(self.numbers, np.nan)[self.codes]


def missing_remedy(column: Column, which: np.ndarray) -> str:
    """Tell the user how to declare the first of the chosen values as missing."""
    entry = listing([f"{column.name}={column.labels(np.flatnonzero(which)[:1])[0]}"])
    return f"If a value means missing, blank it or give it in `missing` when reading the file, as {entry}."


def find_column(frame: pd.DataFrame, name: object) -> Any:
    """Return the label of the column called ``name``, forgiving letter case and stray spaces.

    Raises
    ------
    DataError
        If no column matches, with the nearest name as a suggestion, or if several do.
    """
    labels = frame.columns.tolist()
    for spell in (str, as_text, fold):
        wanted = spell(name)
        matches = [label for label in labels if spell(label) == wanted]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DataError(f"{len(matches)} columns are called {name!r}: {listing(matches)}. Rename all but one.")
    folded = {fold(label): label for label in labels}
    nearest = difflib.get_close_matches(fold(name), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    found = f"The columns are {listing(labels, 20)}." if labels else "The table has no columns."
    # The cause may be that the wrong sheet or header row was read.
    raise DataError(" ".join([f"There is no column {name!r}.{hint}", found, *frame.attrs.get(FILE_NOTES, ())]))


def numeric_column(frame: pd.DataFrame, name: object) -> np.ndarray:
    """Return a column as floats, with NaN where it is missing.

    Raises
    ------
    DataError
        If it holds words or infinite values. The message shows them.
    """
    return read_column(frame, name).as_numbers()


def label_column(frame: pd.DataFrame, name: object) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return a column as labels: each row's index into them (-1 where it is missing), and the labels in order."""
    column = read_column(frame, name)
    return column.codes, tuple(column.labels())


def read_column(
    frame: pd.DataFrame, name: object, *, initials_keep_case: bool = False, as_labels: bool = True
) -> Column:
    """Reduce a column to its distinct values. With ``initials_keep_case``, "a" and "A" stay two labels.

    Unless it is read ``as_labels``, it may be a measurement, whose values are not worth sorting.
    """
    label = find_column(frame, name)
    cells, title = frame[label], str(label)
    code_of = frame.attrs.get(VALUE_LABELS, {}).get(title, {})
    notes = tuple(frame.attrs.get(COLUMN_NOTES, {}).get(title, ()))
    if cells.dtype.kind in "iuf":
        codes, values = _distinct_numbers(cells, as_labels)
        value_labels = {code: text for text, code in code_of.items()}
        return Column(title, codes, values, values.astype(float), value_labels, notes=notes)
    is_categorical = isinstance(cells.dtype, pd.CategoricalDtype)
    try:
        codes, distinct = pd.factorize(cells, sort=is_categorical)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise DataError(f"Column {title!r} holds lists or other objects. Give it one value in each cell.") from error
    column = _text_column(title, codes, distinct.tolist(), code_of, is_categorical, initials_keep_case)
    return replace(column, notes=notes + column.notes)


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
        notes.append(f"In column {name!r}, spellings that differ only in letter case were merged: {shown}.")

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
