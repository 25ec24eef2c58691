"""Finding a column of a table by its name, with what its file said of it."""

import difflib
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import COLUMN_FINGERPRINTS, COLUMN_NOTES, FILE_NOTES, VALUE_LABELS
from icc_bayes.data.columns.cells import as_text, fold, listing
from icc_bayes.data.columns.column import Column, column_from
from icc_bayes.data.columns.fingerprints import Verdict, compare_with_fingerprint


def find_column(frame: pd.DataFrame, name: object) -> Any:
    """Return the label of the column called ``name``, forgiving letter case and stray spaces.

    Raises
    ------
    DataError
        If no column matches, with the nearest name as a suggestion, or if several do.
    """
    labels = frame.columns.tolist()
    for spell in (str, as_text, fold, _without_hash):
        wanted = spell(name)
        matches = [label for label in labels if spell(label) == wanted]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise DataError(f"{len(matches)} columns are called {name!r}: {listing(matches)}. Rename all but one.")
    folded = {fold(label): label for label in labels}
    nearest = difflib.get_close_matches(fold(name), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    if re.fullmatch(r"v\d+", fold(name)) and "v1" not in folded:
        hint = " If the file has no row of names, set `header` to 0 when reading it."
    found = f"The columns are {listing(labels, 20)}." if labels else "The table has no columns."
    # The cause may be that the wrong sheet or header row was read.
    raise DataError(" ".join([f"There is no column {name!r}.{hint}", found, *frame.attrs.get(FILE_NOTES, ())]))


def _without_hash(name: object) -> str:
    """A header written as a comment starts with #."""
    return fold(name).lstrip("# ") or fold(name)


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
    column.refuse_uncalculated()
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
    column = column_from(cells, title, code_of, initials_keep_case=initials_keep_case, as_labels=as_labels)

    # The user may have recoded the column since it was read, and then what the file said of it no longer holds.
    notes = tuple(frame.attrs.get(COLUMN_NOTES, {}).get(title, ()))
    verdict = compare_with_fingerprint(cells, frame.attrs.get(COLUMN_FINGERPRINTS, {}).get(title))
    if verdict is Verdict.CHANGED:
        notes = ()
    if column.values.dtype == object:
        if code_of and not set(column.labels()) <= code_of.keys():
            column = column_from(cells, title, initials_keep_case=initials_keep_case)
    elif code_of and verdict is not Verdict.SAME:
        column = replace(column, value_labels={})
        if verdict is Verdict.UNKNOWN:
            notes += (
                Note(
                    Code.VALUE_LABELS_UNUSED,
                    f"Column {title!r} was recoded, or its rows were renumbered, after it was read, so the file's "
                    "value labels were not applied to its numbers.",
                    column=title,
                ),
            )
    return replace(column, notes=notes + column.notes)
