"""A wide or a long table to `Ratings`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, as_notes
from icc_bayes.data import as_frame, find_column, origin
from icc_bayes.data.checks.doubtful_values import label_notes
from icc_bayes.data.checks.outliers import far_value_notes
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.data.columns.column import Column, column_from
from icc_bayes.data.columns.lookup import read_column
from icc_bayes.data.examples import example_of
from icc_bayes.raters.data import design_checks, wide_checks
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.data.scores import as_one_column, scores_of
from icc_bayes.raters.request import ReliabilityRequest

ROLES = ("outcome", "subject", "rater", "raters")


def read_ratings(data: object, request: ReliabilityRequest) -> tuple[Ratings, dict[str, Any], tuple[Note, ...]]:
    """The ratings, the keywords that name their columns, and notes. The table is left untouched."""
    frame = as_frame(data)
    names = _column_names(frame, request)
    if not len(frame):
        raise DataError("The table has no rows. Check the file, or any filter applied to it.")
    rated = [read_column(frame, name, as_labels=False) for name in names.get("raters") or [names["outcome"]]]
    labels = {role: read_column(frame, names[role], initials_keep_case=True) for role in ROLES[1:3] if role in names}
    for column in labels.values():
        column.refuse_uncalculated()
    notes = [*frame.attrs.get(FILE_NOTES, ()), *(note for each in [*rated, *labels.values()] for note in each.notes)]
    notes += [note for column in labels.values() for note in label_notes(column)]
    scores, found = scores_of(rated)
    notes += found

    subject = labels.get("subject") or column_from(pd.Series(np.arange(1, len(frame) + 1)), "subject")
    row, place = np.nonzero(np.isfinite(scores))
    if "raters" in names:
        notes += wide_checks.checked_columns(scores, rated)
        rater, rater_labels = place, [column.name for column in rated]
    elif "rater" in labels:
        rater, rater_labels = labels["rater"].codes[row], labels["rater"].labels()
    else:
        rater, rater_labels = np.zeros_like(row), []
    is_placed = (subject.codes[row] >= 0) & (rater >= 0)
    notes += _dropped_notes(len(frame), row[is_placed], [*rated, *labels.values()], "raters" in names)
    if not is_placed.any():
        raise DataError(f"There are no ratings to analyse. {notes[-1]} Check those columns.")
    row, place, rater = row[is_placed], place[is_placed], rater[is_placed]
    notes += _far_values(scores[row, place], row, place, rated, subject)

    kept_labels = tuple(rater_labels[index] for index in np.flatnonzero(np.bincount(rater))) if rater_labels else ()
    subjects, rater = _without_unused(subject.codes[row]), _without_unused(rater)
    ratings = Ratings(subjects, rater, scores[row, place], kept_labels, names.get("outcome", ""), origin(frame))
    ratings, found = design_checks.checked_design(ratings, names)
    return ratings, names, as_notes(dict.fromkeys([*notes, *found]))


def _column_names(frame: pd.DataFrame, request: ReliabilityRequest) -> dict[str, Any]:
    given = {role: name for role in ROLES if (name := getattr(request, role)) is not None}
    example = example_of(frame)
    given = example.columns if example and example.is_of_raters and not given else given
    if "raters" not in given and not {"outcome", "subject"} <= given.keys():
        raise DataError(
            "If each rater has a column, name those as `raters`. If each rating has a row, name the `outcome` and the "
            f"`subject`, and the `rater` if the same ones rated several. The columns are {listing(frame.columns, 20)}."
        )

    def found(name: object) -> str:
        if not pd.api.types.is_scalar(name):
            raise DataError(f"Give each column by its name, and several as `raters`; got a {type(name).__name__}.")
        return str(find_column(frame, name))

    names: dict[str, Any] = {role: found(name) for role, name in given.items() if role != "raters"}
    used = list(names.values())
    if "raters" in given:
        columns = given["raters"]
        if not pd.api.types.is_list_like(columns) or len(columns := list(columns)) < 2:
            raise DataError.about("raters", f"must list the columns of two raters or more; got {given['raters']!r}.")
        used += names.setdefault("raters", list(map(found, columns)))
    if repeated := [name for name in dict.fromkeys(used) if used.count(name) > 1]:
        raise DataError(f"Column {repeated[0]!r} is named twice. Give each column one part.")
    return names


def _without_unused(codes: np.ndarray) -> np.ndarray:
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def _far_values(
    scores: np.ndarray, row: np.ndarray, place: np.ndarray, rated: Sequence[Column], subject: Column
) -> list[Note]:
    """They are judged among all the ratings. The note names the column of the furthest."""
    column = replace(as_one_column(scores), name=rated[place[np.abs(scores - np.median(scores)).argmax()]].name)
    return far_value_notes(column, replace(subject, codes=subject.codes[row]), row)


def _dropped_notes(total: int, rows: np.ndarray, columns: Sequence[Column], is_wide: bool) -> list[Note]:
    if not (count := total - np.count_nonzero(np.bincount(rows))):
        return []
    gaps = [f"{column.name!r} in {(column.codes < 0).sum():,}" for column in columns if (column.codes < 0).any()]
    reason = "they have no rating, or no subject" if is_wide else f"a value is missing ({listing(gaps, quoted=False)})"
    text = f"Dropped {count:,} of {counted(total, 'row')} because {reason}."
    return [Note(Code.ROWS_DROPPED, text, rows=count, total=total)]
