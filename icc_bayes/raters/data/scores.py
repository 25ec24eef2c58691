"""Ratings as numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import label_notes, number_notes
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.column import Column, column_from, missing_remedy
from icc_bayes.data.columns.ordered_labels import plain_ranks, with_plain_order
from icc_bayes.data.roles.ordinal import alphabet_notes
from icc_bayes.data.roles.outcome import encode_outcome

_KAPPA = "Categories with no order have no ICC; use a kappa statistic for those."


def scores_of(columns: Sequence[Column]) -> tuple[np.ndarray, list[Note]]:
    """A row for each of the table's and a column for each of these, with NaN where there is no rating."""
    for column in columns:
        column.refuse_uncalculated()
    joined = _joined(columns) if any(len(column.values) for column in columns) else None
    if joined is not None and (joined.ranks is not None or np.isnan(joined.numbers).all()):
        scores, notes = _of_labels(joined)
        return scores.reshape(len(columns), -1).T, notes
    remedy = "If it names the subjects, leave it out of `raters`." * (len(columns) > 1)
    scores, notes = np.column_stack([column.as_numbers(remedy) for column in columns]), _label_order_notes(columns[0])
    # One rater's few scores may look like codes for missing, and yet be common among the others'.
    if columns[0].value_labels or (np.isfinite(scores).any() and number_notes(as_one_column(scores))):
        notes += [note for column in columns for note in number_notes(column)] or number_notes(as_one_column(scores))
    return scores, notes


def as_one_column(scores: np.ndarray) -> Column:
    return column_from(pd.Series(scores[np.isfinite(scores)]), "ratings", as_labels=False)


def _joined(columns: Sequence[Column]) -> Column | None:
    """All as one column, so that a label has the same score from every rater. None if some hold only numbers."""
    if len(columns) == 1:
        return with_plain_order(columns[0], needs_distances=False)
    if not all(np.isnan(column.numbers).any() for column in columns if len(column.values)):
        return None
    cells = np.concatenate([np.array([*column.labels(), None], dtype=object)[column.codes] for column in columns])
    levels = max((column.levels for column in columns), key=len)
    is_ordered = levels and all(
        [each for each in levels if each in column.levels] == list(column.levels) for column in columns
    )
    series = pd.Series(cells, dtype=object)
    if is_ordered and series.dropna().isin(levels).all():
        series = series.astype(pd.CategoricalDtype(levels, ordered=True))
    joined = with_plain_order(column_from(series, ", ".join(column.name for column in columns)), needs_distances=False)
    for column in columns if joined.ranks is None else ():
        if len(column.values) == len(column.codes) > 5 and np.isnan(column.numbers).all():
            raise DataError(f"Column {column.name!r} has another label in every row. Leave it out of `raters`.")
    return joined


def _of_labels(column: Column) -> tuple[np.ndarray, list[Note]]:
    is_rated = column.codes >= 0
    if len(column.values) <= 2:  # which of the two is 1 makes no difference to an ICC
        scores, notes = np.full(len(is_rated), np.nan), label_notes(column)
        scores[is_rated] = encode_outcome(column.keep(is_rated), None, None).y
        return scores, notes
    if column.ranks is None:
        rarest = column.counts == column.counts.min()
        raise DataError(
            f"The ratings in {column.name!r} are labels with no plain order: {listing(column.labels())}. {_KAPPA} If "
            "they are the steps of a scale, recode them as numbers, or make them an ordered categorical. "
            f"{missing_remedy(column, rarest) if ', ' not in column.name else ''}".strip()
        )
    steps = [f"{label} = {rank:g}" for rank, label in sorted(zip(column.ranks, column.labels(), strict=True))]
    note = Note(Code.OUTCOME_SCORED, f"The ratings were scored in this order: {listing(steps, 12, quoted=False)}.")
    return column.by_row(column.ranks), [note, *label_notes(column), *alphabet_notes(column)]


def _label_order_notes(column: Column) -> list[Note]:
    """A statistics package's file may give numbers to categories that have no order."""
    labels = [label for _, label in sorted(column.value_labels.items())]
    if (
        len(labels) < 3
        or not np.isin(column.numbers, list(column.value_labels)).all()
        or plain_ranks(labels) is not None
    ):
        return alphabet_notes(column)
    text = f"The ratings were scored by their codes, in this order: {listing(labels, 12)}. Check that it is a scale."
    return [Note(Code.ORDER_OF_CODES, f"{text} {_KAPPA}", column=column.name)]
