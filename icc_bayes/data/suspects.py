"""Values that are probably not what they seem. They are used as they stand, with a note."""

import math
from collections import defaultdict

import numpy as np

from icc_bayes.data.cells import listing
from icc_bayes.data.columns import Column, missing_remedy

_HIGH_CODES = (8, 9, 77, 88, 97, 98, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 7777, 8888, 9998, 9999, 99999, 999999)
_MISSING_CODES = np.array([*_HIGH_CODES, -1, -7, *(-code for code in _HIGH_CODES)])
_VAGUE_WORDS = frozenset({"-", "--", "–", "—", "?", "??", "missing", "unknown", "not known", "don't know", "refused"})


def is_missing_code(numbers: np.ndarray) -> np.ndarray:
    """Which of ``numbers`` are among those that data managers use for "missing"."""
    return np.isin(numbers, _MISSING_CODES)


def number_notes(column: Column) -> list[str]:
    """Notes on a column that is used as numbers: codes far from the other values, and codes that have labels."""
    numbers, notes = column.numbers, []
    coded = is_missing_code(numbers)
    if coded.any() and not coded.all():
        low, high = numbers[~coded].min(), numbers[~coded].max()
        gap = max((high - low) / 2, 2)
        apart = coded & ((numbers > high + gap) | (numbers < low - gap) | ((numbers < 0) & (low >= 0)))
        if apart.any():
            rest = numbers[~apart]
            notes.append(
                f"Column {column.name!r} has {column.show(apart)}, used as data although its other values run from "
                f"{rest.min():g} to {rest.max():g}. {missing_remedy(column, apart)}"
            )
    if column.value_labels:
        labelled = np.isin(numbers, list(column.value_labels))
        pairs = [f"{code:g} = {column.value_labels[code]}" for code in numbers[labelled]]
        if pairs:
            notes.append(f"Column {column.name!r} was used as numbers, labelled codes included: {listing(pairs)}.")
    return notes


def label_notes(column: Column) -> list[str]:
    """Notes on a column that is used as labels: look-alikes that were kept apart, and words for "unknown"."""
    if column.values.dtype != object:
        return []
    notes = []
    folded = [label.casefold() for label in column.labels()]
    keys = [
        word.replace(". ", " ").rstrip(".") if math.isnan(number) else number
        for word, number in zip(folded, column.numbers.tolist(), strict=True)
    ]
    if len(set(keys)) < len(keys):
        alike = defaultdict(list)
        for key, label in zip(keys, column.labels(), strict=True):
            # Long identifiers differ in digits that a float cannot hold.
            alike[label.lstrip("0") if label.isdigit() and len(label) > 15 else key].append(label)
        groups = [" / ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
        if groups:
            notes.append(
                f"In column {column.name!r}, labels that look alike were kept apart: {listing(groups, 3, False)}. "
                "If they mean the same, spell them the same."
            )
    if not _VAGUE_WORDS.isdisjoint(folded):
        vague = np.array([word in _VAGUE_WORDS for word in folded])
        notes.append(
            f"Column {column.name!r} has {column.show(vague)}, used as a label like any other. "
            + missing_remedy(column, vague)
        )
    return notes
