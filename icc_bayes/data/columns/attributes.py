"""What a table carries in ``DataFrame.attrs``: where it came from, and what was assumed in reading it."""

import hashlib
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.notes import Note
from icc_bayes.data.columns.fingerprints import column_fingerprint

ORIGIN = "icc_bayes.origin"  # the file and its options, or the example
FINGERPRINT = "icc_bayes.fingerprint"  # of the table as it was read
FILE_NOTES = "icc_bayes.notes"  # sentences about the whole file
COLUMN_NOTES = "icc_bayes.column_notes"  # column -> sentences, shown only if that column is used
VALUE_LABELS = "icc_bayes.value_labels"  # column -> label -> code
DATE_COUNTS = "icc_bayes.date_counts"  # column -> what its numbers count, and from which day
COLUMN_FINGERPRINTS = "icc_bayes.traces"  # column -> its values as read, which its notes or labels describe


def origin(data: object) -> dict[str, Any]:
    """Say where ``data`` came from, so that a report can show the call that repeats it.

    Returns
    -------
    dict
        ``{"example": name}``, or ``{"file": base name}`` with the options given to `read_data`. Empty for any other
        table, and for one that was changed after reading, since its source would no longer give the same numbers.
    """
    if isinstance(data, str | os.PathLike):
        return {"file": Path(data).name}
    if isinstance(data, pd.DataFrame) and ORIGIN in data.attrs and data.attrs.get(FINGERPRINT) == _fingerprint(data):
        return dict(data.attrs[ORIGIN])
    return {}


def record_origin(frame: pd.DataFrame, source: dict[str, Any]) -> None:
    """Mark ``frame``, as it now stands, as having come from ``source``."""
    frame.attrs.update({FINGERPRINT: _fingerprint(frame), ORIGIN: source})


def record_column_fingerprints(frame: pd.DataFrame) -> None:
    """Tie notes, and the labels of numbers, to the values that the columns now hold."""
    plain = without_attrs(frame)
    labelled = [name for name in frame.attrs.get(VALUE_LABELS, {}) if plain[name].dtype.kind in "iuf"]
    if names := {*labelled, *frame.attrs.get(COLUMN_NOTES, {}), *frame.attrs.get(DATE_COUNTS, {})}:
        frame.attrs[COLUMN_FINGERPRINTS] = {name: column_fingerprint(plain[name]) for name in sorted(names)}


def add_column_notes(frame: pd.DataFrame, name: str, notes: list[Note]) -> None:
    """Keep ``notes`` for any analysis that uses the column ``name``."""
    if notes:
        frame.attrs.setdefault(COLUMN_NOTES, {}).setdefault(name, []).extend(notes)


def without_attrs(frame: pd.DataFrame) -> pd.DataFrame:
    """For going through the columns, as pandas would copy ``attrs`` for every one."""
    return pd.DataFrame(frame)


def _fingerprint(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256()
    for name, cells in without_attrs(frame).items():
        if isinstance(cells.dtype, np.dtype) and cells.dtype.kind in "biuf":
            values = cells.to_numpy()
        else:  # cells that hold lists cannot be hashed as they are
            values = pd.util.hash_pandas_object(
                cells.map(str) if cells.dtype == object else cells, index=False
            ).to_numpy()
        if isinstance(cells.dtype, pd.CategoricalDtype):  # their order gives the reference category, and scores
            digest.update(repr((cells.cat.categories.tolist(), cells.cat.ordered)).encode())
        digest.update(repr(name).encode() + values.tobytes())
    return digest.hexdigest()
