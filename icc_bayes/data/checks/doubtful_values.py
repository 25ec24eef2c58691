"""Values that are probably not what they seem. They are used as they stand, with a note."""

import math
import re
from collections import defaultdict

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import MISSING_WORDS, listing
from icc_bayes.data.columns.column import Column, missing_remedy
from icc_bayes.data.columns.ordered_labels import MOST_STEPS, split_number
from icc_bayes.data.columns.precision import is_among

_HIGH_CODES = (8, 9, 77, 88, 97, 98, 99, 99.9, 777, 888, 997, 998, 999, 999.9, 7777, 8888, 9998, 9999, 99999, 999999)
_MISSING_CODES = np.array([*_HIGH_CODES, -1, -7, *(-code for code in _HIGH_CODES)])
_LOWEST_SMALL_CODE = -9  # surveys number their reasons for no answer -1, -2 and so on
_RARE = 0.15  # of the rows
_UNMISTAKABLE = 77  # as a count, 8 or 9 is nothing odd
_NINES = np.array([10**digits - less for digits in range(2, 10) for less in range(1, 6 if digits == 2 else 11)])
_OTHER_CODES = (66, 666, 6666, 66666, 77777, 88888, 777777, 888888, 99.99, 999.99, 9999.9, 9999.99)
_LONGEST_RUN = 10
_MANY_LABELS = 1000
_PUNCTUATION = str.maketrans("_", " ", "'’`")
# These may also be real answers, as "-" is beside "+" and "++".
_VAGUE_WORDS = frozenset({"-", "--", "–", "—", "?", "??", "skipped", "not available", "not done", "no information"})
_NO_ANSWER = re.compile(
    r"dk|dnk|unknown|unsure|inapplicable|no (answer|response|opinion|data)|"
    r"(system |user )?missing( data| value)?|refus(ed|al)( to \w+)?|declined? to \w+|"
    r"(i )?(do not|dont|does not|doesnt) (know|remember|recall|apply)( ?[/,(].*| or .*)?|"
    r"(i )?(cannot|cant|can not|unable to) (say|choose|remember|recall|answer|judge|assess)|"
    r"(i )?(would )?(prefer not|rather not)( to)? (say|answer)|"
    r"not (known|sure|answered|applicable|recorded|stated|asked|ascertained|assessed|reported)|"
    r"wei(ss|ß) nicht|keine angabe|ne sait pas|no sabe|no contesta"
)


def is_missing_code(numbers: np.ndarray) -> np.ndarray:
    """Which of ``numbers`` are among those that data managers use for "missing"."""
    return is_among(numbers, _MISSING_CODES)


def is_in_a_run_of_nines(numbers: np.ndarray) -> np.ndarray:
    """Which of ``numbers`` are among 95 to 99, 990 to 999 and so on, which surveys give to reasons for no answer."""
    return np.isin(np.abs(numbers), _NINES)


def says_no_answer(column: Column) -> np.ndarray:
    """Which of the column's distinct values are labelled "Don't know", "Refused" or the like."""
    if column.values.dtype != object:
        return np.isin(column.numbers, [code for code, label in column.value_labels.items() if is_no_answer(label)])
    labels = column.labels()
    are_identifiers = len(labels) > _MANY_LABELS  # which mostly end in a digit, and are too many to search
    return np.array(
        [not (are_identifiers and text[-1].isdigit()) and is_no_answer(text) for text in labels], dtype=bool
    )


def is_no_answer(label: str) -> bool:
    words = split_number(label.casefold())[1].translate(_PUNCTUATION)
    # Several reasons often share one code, as in "Refused/NA" and "Not applicable (skipped)".
    parts = [part.strip(" )].*") for part in re.split(r"[/,;(\[]| or ", words.replace("n/a", "na"))]
    reasons = [part for part in parts if part not in MISSING_WORDS and part not in _VAGUE_WORDS]
    return bool(_NO_ANSWER.fullmatch(words)) or (
        all(map(_NO_ANSWER.fullmatch, reasons)) and (bool(reasons) or "na" in parts)
    )


def suspect_codes(column: Column) -> np.ndarray:
    """Which of the column's distinct values look like codes for missing, and do not belong with the others."""
    numbers = column.numbers
    coded, is_word = is_missing_code(numbers), np.isnan(numbers)
    if is_word.any() and (coded | is_word).all():
        return coded & ((numbers < 0) | (numbers >= _UNMISTAKABLE))
    apart = _negative_codes(column, coded) | _far_run(column, 1) | _far_run(column, -1)
    ordinary = numbers[~(coded | apart | is_word)]
    if coded.any() and len(ordinary):
        low, high = ordinary.min(), ordinary.max()
        gap = max((high - low) / 2, 2)
        is_contrast = set(numbers[:4].tolist()) in ({-1, 1}, {-1, 0, 1}) and not _are_rare(column, numbers < 0)
        apart |= coded & ((numbers > high + gap) | (numbers < low - gap) | ((numbers < 0) & (low >= 0)))
        apart &= not is_contrast
    return apart


def _far_run(column: Column, sign: int) -> np.ndarray:
    """Find codes such as 96 to 98 at the top of a column, or with a ``sign`` of -1 at the bottom.

    Judged one at a time, each would pass for an ordinary value beside the others.
    """
    numbers, none = sign * column.numbers, np.zeros(len(column.numbers), dtype=bool)
    is_number = np.isfinite(numbers)
    if not is_number.any() or not _may_be_code(numbers[is_number].max(keepdims=True))[0]:
        return none
    values = np.unique(numbers[is_number])
    others = np.flatnonzero(~_may_be_code(values))
    if len(others) < 2:
        return none
    counts = column.counts
    for first in range(others[-1] + 1, len(values)):
        run, below = is_number & (numbers >= values[first]), values[others[0] : first]
        gap, rows = values[first] - below[-1], counts[run].sum()
        if values[first] < 10:  # 7 to 9 above a scale that ends at 5, unlike the thin tail of a count
            is_apart = sign > 0 and gap >= 2 and below[0] >= 0 and min(rows, counts[numbers == below[-1]].sum()) >= 8
            is_apart &= len(values) - first > 1 and bool((below == np.round(below)).all())
        else:
            is_heaped = rows >= 2 * (len(values) - first) + 3 and gap >= max(10, 3 * np.diff(below[-10:]).max())
            is_apart = rows > 1 and (gap > max(np.ptp(below) / 2, 2) or is_heaped)
        if is_apart:
            return run
    return none


def _may_be_code(numbers: np.ndarray) -> np.ndarray:
    usual = is_missing_code(numbers) | is_in_a_run_of_nines(numbers) | is_among(numbers, [7, *_OTHER_CODES])
    return usual & (numbers > 0)


def _far_block(column: Column) -> np.ndarray:
    """Find a study's own codes, such as 9001 to 9003: a few neighbouring whole numbers, very far from the rest."""
    numbers, found = column.numbers, np.zeros(len(column.numbers), dtype=bool)
    if not len(numbers) or not np.isfinite(numbers).all():
        return found
    for distance in (numbers.max() - numbers, numbers - numbers.min()):
        block = distance < _LONGEST_RUN
        if block.all() or block.sum() < 2 or (numbers[block] != np.round(numbers[block])).any():
            continue
        rest = distance[~block]
        is_far = np.ptp(rest) > 0 and rest.min() > 5 * max(np.ptp(rest), _LONGEST_RUN)
        if is_far and np.ptp(numbers[block]) > 0 and column.counts[block].sum() < len(column.codes) / 3:
            found |= block & (np.abs(numbers) > np.abs(numbers[~block]).max())
    return found


def _are_rare(column: Column, which: np.ndarray) -> bool:
    return bool(column.counts[which].sum() < _RARE * len(column.codes))


def _negative_codes(column: Column, coded: np.ndarray) -> np.ndarray:
    """Find codes such as -1 and -2 below a scale that is otherwise not negative, but not the tail of a change score."""
    numbers = column.numbers
    negative, none = numbers < 0, np.zeros(len(numbers), dtype=bool)
    below = numbers[negative]
    is_small_code = (below == np.round(below)) & (below >= _LOWEST_SMALL_CODE)
    if not is_small_code.any() or not (is_small_code | coded[negative]).all() or not (numbers > 0).any():
        return none
    scale, codes = np.unique(numbers[numbers >= 0]), np.unique(below[is_small_code])
    if np.mean(scale != np.round(scale)) > 0.5:  # whole numbers among decimals
        return negative if column.counts[negative].sum() > 1 or scale[0] > -codes[-1] else none
    top = scale[~is_missing_code(scale) | (scale < _UNMISTAKABLE)].max(initial=0)
    if -codes[0] >= top and not _are_rare(column, negative):  # such as -2, -1, 1, 2
        return none

    counts = column.counts

    def rows_with(value: float) -> int:
        return int(counts[numbers == value].sum())

    gap, usual_gap = scale[0] - codes[-1], np.diff(scale[:10]).max(initial=1)
    # In a thin tail, small gaps come by chance.
    is_thin = max(rows_with(codes[-1]), rows_with(scale[0])) < 4
    is_cut_off = gap > (4 if is_thin else 1) * usual_gap
    # A real tail thins out, and does so gradually.
    is_heaped = any(
        rows_with(code) - rows_with(code + 1) > 3 * math.sqrt(rows_with(code) + rows_with(code + 1)) for code in codes
    )
    is_cliff = (
        rows_with(0) >= max(0.6 * counts.max(), 10)
        and counts[negative].sum() < 0.75 * rows_with(0)
        and _are_rare(column, negative)
        and (top >= -2 * codes[0] or top == 1)
    )
    return negative if is_cut_off or is_heaped or is_cliff else none


def count_notes(column: Column) -> list[Note]:
    """Notes on a column of events or trials."""
    return _code_notes(column, (suspect_codes(column) | _far_block(column)) & (column.numbers >= _UNMISTAKABLE), "data")


def _code_notes(column: Column, suspect: np.ndarray, use: str) -> list[Note]:
    if not suspect.any():
        return []
    rest = column.numbers[~suspect]
    others = f" although its other values run from {rest.min():g} to {rest.max():g}" if np.isfinite(rest).all() else ""
    return [
        Note(
            Code.MISSING_CODES,
            f"Column {column.name!r} has {column.show(suspect)}, used as {use}{others}. "
            f"{missing_remedy(column, suspect)}",
            column=column.name,
        )
    ]


def number_notes(column: Column) -> list[Note]:
    """Notes on a column that is used as numbers: codes far from the other values, and codes that have labels."""
    numbers, notes = column.numbers, _code_notes(column, suspect_codes(column) | _far_block(column), "data")
    if column.value_labels:
        labelled = np.isin(numbers, list(column.value_labels))
        pairs = [f"{code:g} = {column.value_labels[code]}" for code in np.unique(numbers[labelled])]
        if pairs:  # in full, as a label that is no answer usually comes last
            shown = listing(pairs, 2 * MOST_STEPS)
            notes.append(
                Note(
                    Code.LABELLED_CODES,
                    f"Column {column.name!r} was used as numbers, labelled codes included: {shown}.",
                    column=column.name,
                )
            )
    return notes


def label_notes(column: Column) -> list[Note]:
    """Notes on a column that is used as labels: look-alikes that were kept apart, and words or codes for "unknown"."""
    unlabelled = ~np.isin(column.numbers, list(column.value_labels))
    notes = _code_notes(column, suspect_codes(column) & unlabelled, "a label")
    if column.values.dtype != object and not column.value_labels:
        return notes
    folded = [label.casefold() for label in column.labels()]
    keys = [
        word.replace(". ", " ").rstrip(".") if math.isnan(number) else number
        for word, number in zip(folded, column.numbers.tolist(), strict=True)
    ]
    if column.values.dtype == object and len(set(keys)) < len(keys):
        alike = defaultdict(list)
        for key, label in zip(keys, column.labels(), strict=True):
            # Long identifiers differ in digits that a float cannot hold.
            alike[label.lstrip("0") if label.isdigit() and len(label) > 15 else key].append(label)
        groups = [" / ".join(map(repr, group)) for group in alike.values() if len(group) > 1]
        if groups:
            notes.append(
                Note(
                    Code.LABELS_ALIKE,
                    f"In column {column.name!r}, labels that look alike were kept apart: {listing(groups, 3, False)}. "
                    "If they mean the same, spell them the same.",
                    column=column.name,
                )
            )
    vague = np.array([word in _VAGUE_WORDS for word in folded], dtype=bool)
    if max(map(len, folded)) > 2:  # among countries, DK is Denmark
        vague |= says_no_answer(column)
    if vague.any():
        notes.append(
            Note(
                Code.MISSING_CODES,
                f"Column {column.name!r} has {column.show(vague)}, used as a label like any other. "
                + missing_remedy(column, vague),
                column=column.name,
            )
        )
    return notes
