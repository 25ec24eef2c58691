"""Putting the categories of an ordinal outcome in order."""

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import is_no_answer, label_notes
from icc_bayes.data.columns.cells import as_text, listing
from icc_bayes.data.columns.column import Column, missing_remedy
from icc_bayes.data.columns.ordered_labels import MOST_STEPS, plain_ranks, split_number

_WIDEST_SCALE = 12  # whole numbers that span more are not a scale whose every step is expected


def ordered_categories(column: Column) -> tuple[np.ndarray, dict[float, str], list[Note]]:
    """Each row's score, each score's label in order, and notes. A score is the code, or else the factor's level."""
    scores = _scores(column)
    categories = dict(sorted(zip(scores.tolist(), column.labels(), strict=True)))
    if len(categories) > limits.CATEGORIES:
        raise DataError(
            f"Column {column.name!r} has {len(categories):,} values, more than the limit of {limits.CATEGORIES} "
            "categories. Group them, or set `outcome_type` to 'continuous'."
        )
    notes = label_notes(column) + alphabet_notes(column)
    if column.value_labels or np.isnan(column.numbers).any() or _is_reordered(column):
        steps = [
            label if split_number(label)[0] == score else f"{label} = {score:g}" for score, label in categories.items()
        ]
        notes.append(
            Note(
                Code.ORDINAL_ORDER,
                f"Column {column.name!r} was taken as ordinal, in this order: {listing(steps, 12, quoted=False)}.",
                column=column.name,
            )
        )
    if empty := [label for label in _empty_categories(column, list(categories)) if not is_no_answer(label)]:
        notes.append(
            Note(
                Code.EMPTY_CATEGORIES,
                f"Nobody in column {column.name!r} is in {listing(empty)}, so the model has only the other categories. "
                "That does not bias the ICC.",
                column=column.name,
            )
        )
    return scores[column.codes], categories, notes


def alphabet_notes(column: Column) -> list[Note]:
    """Doubt the alphabet's order, which Stata's `encode` and R's `ordered` give, if the words have another."""
    scores = column.numbers if column.ranks is None else column.ranks
    if not 3 <= len(scores) <= MOST_STEPS or np.isnan(scores).any():
        return []
    labels = column.labels(np.argsort(scores))
    ranks = plain_ranks(labels) if labels == sorted(labels, key=str.casefold) else None
    if ranks is None or len(set(np.diff(ranks))) == 1:
        return []
    return [
        Note(
            Code.ALPHABETICAL_STEPS,
            f"The steps of column {column.name!r} are in the order of the alphabet, and were used so, but their words "
            f"suggest {listing([labels[index] for index in np.argsort(ranks)], MOST_STEPS)}. If so, recode them in "
            "that order, or give the labels as plain text.",
            column=column.name,
        )
    ]


def _scores(column: Column) -> np.ndarray:
    """For each distinct value."""
    words = np.isnan(column.numbers)
    if column.ranks is not None and (words.any() or _is_reordered(column)):
        return column.ranks
    if words.all():
        raise DataError(
            f"Column {column.name!r} holds labels with no order ({listing(column.labels())}), and the alphabet is no "
            "guide to one. Recode them as numbers, or make the column an ordered categorical (in R, an ordered factor)."
        )
    if words.any():
        raise DataError(
            f"Column {column.name!r} has {column.show(words)} among its numbers, so its order is unknown. Recode it as "
            f"numbers, or make it an ordered categorical. {missing_remedy(column, words)}"
        )
    column.as_numbers()  # refuses infinite values
    return column.numbers


def _is_reordered(column: Column) -> bool:
    """Whether an ordered factor puts its numbers in an order of its own."""
    return column.ranks is not None and bool((np.diff(column.numbers[np.argsort(column.ranks)]) < 0).any())


def _empty_categories(column: Column, scores: list[float]) -> list[str]:
    if column.ranks is not None:
        return [level for rank, level in enumerate(column.levels, 1) if rank not in column.ranks]
    if column.value_labels:  # labels far from the codes in use are reasons for a missing value
        near = {code: label for code, label in column.value_labels.items() if scores[0] - 1 <= code <= scores[-1] + 1}
        return [label for code, label in sorted(near.items()) if code not in scores and (code >= 0 or scores[0] < 0)]
    steps = np.diff(scores)
    if not all(map(float.is_integer, scores)) or steps.min(initial=2) != 1 or steps.sum() > _WIDEST_SCALE:
        return []
    return [as_text(step) for step in range(int(scores[0]), int(scores[-1])) if step not in scores]
