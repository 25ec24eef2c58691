"""Columns and rows of a wide table that are not what they were taken for."""

import re
from collections.abc import Sequence

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import name_words
from icc_bayes.data.columns.column import Column

_LABEL = re.compile(r"(.* )?(id|subject|patient|participant|target|case|item|record)( (no|number))?")
_FEWEST_ROWS = 5  # from which a pattern is no accident
_ROUNDING = 0.02  # of a typed mean, in SDs of the ratings


def checked_columns(scores: np.ndarray, columns: Sequence[Column]) -> list[Note]:
    """``scores`` has a row for each subject and a column for each rater."""
    has_ratings = np.isfinite(scores).any(0)
    notes = [
        Note(Code.RATER_LEFT_OUT, f"Column {column.name!r} holds no ratings, and was left out.", column=column.name)
        for column, is_used in zip(columns, has_ratings, strict=True)
        if not is_used
    ]
    if len(scores) < _FEWEST_ROWS or has_ratings.sum() < 2:
        return notes
    scores, names = scores[:, has_ratings], [column.name for column in np.array(columns)[has_ratings]]
    _refuse_labels(scores, names)
    if len(names) > 2 and len(scores) >= 2 * _FEWEST_ROWS and (kind := _summary_of(scores[:, -1], scores[:, :-1])):
        raise DataError(f"Column {names[-1]!r} is the {kind} of the others, and no rater. Leave it out of `raters`.")
    if kind := _summary_of(scores[-1], scores[:-1].T):
        text = f"The last row is the {kind} of the others, but was taken as a subject. If it is not one, delete it."
        notes.append(Note(Code.SUMMARY_AS_SUBJECT, text))
    return notes


def _refuse_labels(scores: np.ndarray, names: Sequence[str]) -> None:
    in_order = np.sort(scores, axis=0)
    are_ranks = (np.diff(in_order, axis=0) == 1).all()  # as when every rater ranks the subjects
    for values, ordered, name in zip(scores.T, in_order.T, names, strict=True):
        counts_the_rows = (np.diff(values) == 1).all() and not are_ranks
        is_named_so = _LABEL.fullmatch(name_words(name)) and (np.diff(ordered) >= 1).all() and not (values % 1).any()
        is_alone = sum(name_words(each) == name_words(name) for each in names) == 1
        if counts_the_rows or (is_named_so and is_alone and not are_ranks):
            raise DataError(
                f"Column {name!r} seems to number the subjects, and not to rate them. Leave it out of `raters`. If it "
                "does hold ratings, give the table a row for each rating."
            )


def _summary_of(last: np.ndarray, others: np.ndarray) -> str:
    """Whether ``last`` is the "mean" or the "total" of each row of ``others``."""
    counts, totals = np.isfinite(others).sum(1), np.nansum(others, 1)
    is_known = np.isfinite(last) & (counts > 1)
    if is_known.sum() < 2:
        return ""
    last, counts, totals = last[is_known], counts[is_known], totals[is_known]
    # Ratings that agree closely are near their mean too, so it is judged against how far apart those are.
    spread = np.sqrt(np.nanmean((others[is_known] - (totals / counts)[:, None]) ** 2))
    for kind, expected in (("mean", totals / counts), ("total", totals)):
        if spread and np.abs(last - expected).max() < _ROUNDING * spread:
            return kind
    return ""
