"""The last steps in reading a file: missing codes, column types and value labels."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import FILE_NOTES, VALUE_LABELS, add_column_notes
from icc_bayes.data.columns.cells import (
    LARGEST_EXACT_INTEGER,
    MISSING_WORDS,
    as_number,
    as_text,
    fold,
    listing,
    missing_words_notes,
)
from icc_bayes.data.columns.column import Column, column_from
from icc_bayes.data.columns.lookup import find_column
from icc_bayes.data.columns.precision import is_among

_PADDED_WITH_ZEROS = re.compile(r"^0\d", re.MULTILINE)


def missing_entries(missing: object) -> list[str]:
    """Spell the ``missing`` option as a list of "value" and "column=value"."""
    if isinstance(missing, Mapping):
        return [f"{name}={code}" for name, codes in missing.items() for code in missing_entries(codes)]
    if isinstance(missing, Iterable) and not isinstance(missing, str):
        return [as_text(code) for code in missing]
    return [] if missing is None else [as_text(missing)]


def blank_missing(frame: pd.DataFrame, entries: list[str]) -> None:
    """Blank the cells that the user declared missing, matching text, numbers and value labels."""
    codes: dict[str, dict[str, str]] = {}  # column -> entry -> its code
    for entry in entries:
        name, _, code = entry.rpartition("=")
        for label in [find_column(frame, name)] if name else frame.columns:
            codes.setdefault(label, {})[entry] = fold(code)
    matched = set()
    for label, code_in in codes.items():
        cells = frame[label]
        try:
            column = column_from(cells, label, frame.attrs.get(VALUE_LABELS, {}).get(label), initials_keep_case=True)
        except DataError:  # a column of lists holds no code
            continue
        found = {entry: _holds_code(column, code) for entry, code in code_in.items()}
        matched |= {entry for entry, values in found.items() if values.any()}
        declared = np.logical_or.reduce(list(found.values()))
        if declared.any():
            frame[label] = _without(cells, column.rows_with(declared))
            add_column_notes(
                frame,
                label,
                [
                    Note(
                        Code.COUNTED_AS_MISSING,
                        f"In column {label!r}, {column.show(declared)} counted as missing.",
                        column=label,
                    )
                ],
            )
    # Words such as NA are missing already.
    idle = [entry for entry in entries if entry not in matched and fold(entry.rpartition("=")[2]) not in MISSING_WORDS]
    if idle:
        frame.attrs.setdefault(FILE_NOTES, []).append(
            Note(
                Code.MISSING_UNMATCHED,
                f"`missing` lists {listing(list(dict.fromkeys(idle)), 20)}, which matched no cell. Check the code and "
                "its column, unless the file itself already marks those cells as missing.",
            )
        )


def _holds_code(column: Column, code: str) -> np.ndarray:
    """Which of the column's distinct values are ``code``."""
    found = is_among(column.numbers, [as_number(code)])
    if column.values.dtype == object or column.value_labels:
        found |= np.array([text.casefold() == code for text in column.labels()], dtype=bool)
    return found


def _without(cells: pd.Series, is_missing: np.ndarray) -> pd.Series:
    if isinstance(cells.dtype, pd.CategoricalDtype):  # an empty level would still take up a score
        gone = set(cells[is_missing])
        return cells.cat.set_categories([level for level in cells.cat.categories if level not in gone])
    return cells.mask(is_missing)


def infer_types(cells: pd.DataFrame) -> pd.DataFrame:
    """Turn each column of raw cells into numbers if that loses nothing, and else into tidy text."""
    columns, notes = {}, {}
    for name, column in cells.items():
        codes, distinct = pd.factorize(column.to_numpy())
        texts = np.array([*map(as_text, distinct), ""], dtype=object)  # the last stands for code -1
        absent = np.array([text.casefold() in MISSING_WORDS for text in texts])
        numbers = np.array([as_number(text) for text in texts])
        if _are_plain_numbers(texts[~absent], numbers[~absent]):
            values = numbers[codes]
            columns[name] = values.astype(np.int64) if (values == np.round(values)).all() else values
        else:
            notes[name] = missing_words_notes(name, texts[absent].tolist())
            texts[absent] = None
            columns[name] = texts[codes]
    frame = pd.DataFrame(columns)
    frame.attrs = cells.attrs
    for name, sentences in notes.items():
        add_column_notes(frame, name, sentences)
    return frame


def _are_plain_numbers(texts: np.ndarray, numbers: np.ndarray) -> bool:
    return bool(
        (np.abs(numbers) < LARGEST_EXACT_INTEGER).all()
        and len(np.unique(numbers)) == len(set(texts))
        and not _PADDED_WITH_ZEROS.search("\n".join(texts))
    )


def record_value_labels(frame: pd.DataFrame, name: str, label_of: Mapping[Any, object]) -> None:
    """Keep a column's value labels. Codes that share a label get the code added, so that they are never merged."""
    uses = Counter(map(fold, label_of.values()))
    frame.attrs.setdefault(VALUE_LABELS, {})[name] = {
        as_text(label) if uses[fold(label)] == 1 else f"{as_text(label)} ({as_text(code)})": code
        for code, label in label_of.items()
        if as_text(label)
    }


def apply_value_labels(frame: pd.DataFrame) -> None:
    """Make categories, in code order, of each column whose every value has a label. The others keep their codes."""
    labelled = frame.attrs.pop(VALUE_LABELS, {})  # pandas copies attrs at every step, so keep them out until the end
    for name, code_of in labelled.items():
        label_of = {code: label for label, code in code_of.items()}
        codes, distinct = pd.factorize(frame[name].replace("", None), sort=True)
        if len(distinct) and all(code in label_of for code in distinct):
            frame[name] = pd.Categorical.from_codes(codes, [label_of[code] for code in distinct])
    numeric = {
        name: {label: float(code) for label, code in code_of.items() if not isinstance(code, str)}
        for name, code_of in labelled.items()
    }
    if numeric:
        frame.attrs[VALUE_LABELS] = numeric
