"""Deciding what kind of outcome a column holds, and turning it into numbers."""

from dataclasses import dataclass, field, replace

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import (
    is_missing_code,
    label_notes,
    number_notes,
    says_no_answer,
    suspect_codes,
)
from icc_bayes.data.columns.cells import as_number, as_text, fold, listing
from icc_bayes.data.columns.column import Column, missing_remedy
from icc_bayes.data.columns.ordered_labels import with_plain_order
from icc_bayes.data.columns.precision import is_among
from icc_bayes.data.roles.ordinal import alphabet_notes, ordered_categories

_YES = ("1", "yes", "y", "true", "t", "positive", "pos", "+", "present", "checked", "event", "ja", "oui", "si", "sí")
_NO = ("0", "no", "n", "false", "f", "negative", "neg", "-", "absent", "unchecked", "no event", "nein", "non")
_ANSWERS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
_STRAY_SHARE = 0.05  # of the rows: below this, values beside 0 and 1 are more likely slips than a scale
_SMALLEST_RANGE = 1e-60
_MOST_LEVELS = 12  # more distinct words than this are no scale
_SKEWED = 0.5
_OTHER_TYPES = (
    "If the outcome counts events, set `outcome_type` to 'count'; for the steps of a scale, to 'ordinal'; and for a "
    "measurement, to 'continuous'."
)


@dataclass(frozen=True)
class Outcome:
    """An outcome as numbers, with what was decided on the way."""

    kind: str  # one of OUTCOME_TYPES
    y: np.ndarray
    event: str | None = None
    notes: tuple[Note, ...] = ()
    exposure: np.ndarray | None = None
    categories: dict[float, str] = field(default_factory=dict)
    is_event: np.ndarray | None = None  # of a time to an event


def encode_outcome(column: Column, event: object, outcome_type: str | None) -> Outcome:
    """Encode a column that has one complete row per person."""
    if outcome_type in ("continuous", "ordinal") and event is not None:
        raise DataError(f"`event` is for a binary outcome, but `outcome_type` is {outcome_type!r}. Leave one out.")
    column = with_plain_order(column, needs_distances=outcome_type == "continuous")
    if outcome_type == "ordinal":
        return _ordinal(column)
    if outcome_type == "continuous":
        return _scored(column) if _is_ordered_text(column) else _continuous(column)
    if np.isinf(column.numbers).any():
        column.as_numbers()  # raises, showing them
    declared = outcome_type == "binary" or event is not None
    sides = _two_sides(column)
    if sides is None:
        if _is_ordered_text(column) and not declared and not _is_binary_or_unanswered(column):
            return _ordinal(column)
        _refuse_stray_values(column, declared)
        encoded = _continuous(column)
        return replace(encoded, notes=(*encoded.notes, *_count_hint(column, encoded.y)))
    if not declared and not np.isnan(column.numbers).any() and not column.value_labels:
        coded = is_missing_code(column.numbers) & (np.abs(column.numbers) > 1)
        if coded.any() and np.isin(column.numbers[~coded], (0, 1, 2)).any():
            raise DataError(
                f"Column {column.name!r} has two values, and one looks like a code for missing: {column.show(coded)}. "
                f"{missing_remedy(column, coded)} If both are real, name the `event`."
            )
        if not sides.any() and column.numbers[0] not in (0, 1):
            return _continuous(column)
    return _binary(column, sides, event)


def _answers(column: Column) -> list[bool | None]:
    """For each distinct value: True for a way to say yes, False for no, None for anything else."""
    return [_ANSWERS.get(label.casefold()) for label in column.labels()]


def _two_sides(column: Column) -> np.ndarray | None:
    """Sort the distinct values into sides 0 and 1, or return None if there are more than two kinds."""
    if len(column.values) <= 2 and column.numbers[0] != column.numbers[-1]:
        return np.arange(len(column.values))
    if len(column.values) > len(_ANSWERS):
        return None
    if not np.isnan(column.numbers).any():  # 1 and 1.0 are one value here
        kinds, sides = np.unique(column.numbers, return_inverse=True)
        return sides if len(kinds) <= 2 else None
    answers = _answers(column)
    return None if None in answers else np.array(answers, dtype=int)


def _binary(column: Column, sides: np.ndarray, event: object) -> Outcome:
    labels, answers, notes = column.labels(), _answers(column), []
    if event is not None:
        is_event = sides == sides[_find_event(column, event)]
    elif None not in answers and (len(set(answers)) == 2 or not sides.any()):
        is_event = np.array(answers)
    elif np.isin(column.numbers, (0, 1)).all():
        is_event = column.numbers == 1
    else:
        _refuse_one_answer(column, answers)
        is_event = sides == (
            sides[answers.index(True)] if answers.count(True) == 1 and column.value_labels else sides.max()
        )
        notes.append(
            Note(
                Code.EVENT_GUESSED,
                f"Column {column.name!r} has two values, {listing(labels)}, so it was taken as binary, with "
                f"{column.labels(is_event)[0]!r} as the event. Set `event` to choose the other.",
                column=column.name,
            )
        )
    if len(labels) > 2:
        notes.append(
            Note(
                Code.EVENT_CHOSEN,
                f"In column {column.name!r}, {listing(column.labels(is_event))} counted as the event, "
                f"and {listing(column.labels(~is_event)) or 'nothing'} as no event.",
                column=column.name,
            )
        )
    name = labels[int(np.argmax(column.counts * is_event))] if is_event.any() else None
    return Outcome("binary", is_event.astype(float)[column.codes], name, tuple(notes))


def _refuse_one_answer(column: Column, answers: list[bool | None]) -> None:
    """Refuse a pair such as "Y" and "yes", or 0 and "unknown", which is not an event and its absence."""
    one_word = np.isnan(column.numbers).sum() == 1 and len(answers) == 2
    if one_word or answers in ([True, True], [False, False]):
        raise DataError(
            f"Column {column.name!r} holds only {listing(column.labels())}, which do not look like an event and its "
            "absence. Check its coding, or name the `event`."
        )


def _find_event(column: Column, event: object) -> int:
    wanted = fold(event)
    number = float(event) if isinstance(event, bool | np.bool_) else as_number(wanted)
    by_label = np.array([label.casefold() == wanted for label in column.labels()])
    by_meaning = np.array([wanted in _ANSWERS and answer is _ANSWERS[wanted] for answer in _answers(column)])
    for matches in (by_label, is_among(column.numbers, [number]), by_meaning & np.isnan(column.numbers)):
        if matches.any():
            return int(np.argmax(matches))
    raise DataError(
        f"`event` is {as_text(event)!r}, but column {column.name!r} holds only {listing(column.labels())}. "
        "Name one of its values."
    )


def _refuse_stray_values(column: Column, declared_binary: bool) -> None:
    """Refuse a binary outcome with a few other values, which would otherwise pass as a continuous one."""
    counts, numbers = column.counts, column.numbers
    if declared_binary:
        raise DataError(
            f"A binary outcome has two values, but column {column.name!r} has {len(counts):,}: "
            f"{listing(column.labels(np.argsort(-counts, kind='stable')))}. Recode it, or give codes that mean "
            "missing in `missing` when reading the file. If it counts events out of some number, name that column "
            "as `trials`; if there is no such number, set `outcome_type` to 'count'."
        )
    few = len(counts) <= len(_ANSWERS)
    words = np.isnan(numbers)
    if few and (words.any() or column.value_labels):
        answers = _answers(column)
        stray = np.array([answer is None for answer in answers])
        if True in answers and False in answers and stray.any() and (stray.sum() <= 3 or not (stray & ~words).any()):
            raise _mostly_binary(column, stray, "" if words.any() else _OTHER_TYPES)
        if len(counts) - (vague := says_no_answer(column)).sum() == 2:
            raise _mostly_binary(column, vague, "" if words.any() else _OTHER_TYPES)
    if words.any():
        return
    are_codes = is_missing_code(numbers) | (few and suspect_codes(column))
    for pair in ((0, 1), (1, 2)):
        stray = (numbers != pair[0]) & (numbers != pair[1])
        if counts[stray].sum() < _STRAY_SHARE * counts.sum() or (few and are_codes[stray].all()):
            raise _mostly_binary(column, stray, _OTHER_TYPES)


def _mostly_binary(column: Column, stray: np.ndarray, other_remedy: str) -> DataError:
    return DataError(
        f"Column {column.name!r} looks binary ({listing(column.labels(~stray))}), but also has {column.show(stray)}. "
        f"{missing_remedy(column, stray)} {other_remedy}".strip()
    )


def _is_binary_or_unanswered(column: Column) -> bool:
    """Such as "1 - Yes", "2 - No" and "3 - Don't know", whose numbers are no scale."""
    vague = says_no_answer(column)
    return bool(
        (~vague).sum() == 2 and column.ranks is not None and np.ptp(np.argsort(np.argsort(column.ranks))[~vague]) == 1
    )


def _is_ordered_text(column: Column) -> bool:
    return column.ranks is not None and bool(np.isnan(column.numbers).any())


def _scored(column: Column) -> Outcome:
    """Score an ordered factor by its levels, used or not, as R's as.integer() does."""
    assert column.ranks is not None
    scores = [f"{label} = {rank:g}" for rank, label in sorted(zip(column.ranks, column.labels(), strict=True))]
    note = Note(
        Code.OUTCOME_SCORED,
        f"Column {column.name!r} was scored in the order of its levels: {listing(scores, 12, quoted=False)}.",
        column=column.name,
    )
    notes = (note, *label_notes(column), *alphabet_notes(column))
    return Outcome("continuous", column.ranks[column.codes], notes=notes)


def _continuous(column: Column) -> Outcome:
    if (
        len(column.values) <= _MOST_LEVELS
        and not any(label[0].isdigit() for label in column.labels())
        and np.isnan(column.numbers).all()
    ):
        raise DataError(
            f"Column {column.name!r} should hold numbers, but has {column.show(np.isnan(column.numbers))}. A binary "
            "outcome must have just two values; give any that mean missing in `missing` when reading the file. If "
            "these are the steps of a scale, recode them as numbers, or make the column an ordered categorical (in R, "
            "an ordered factor), which is taken as ordinal."
        )
    y = column.as_numbers("A binary outcome must have just two values, and a percentage must be given as counts.")
    if 0 < np.ptp(column.numbers) < _SMALLEST_RANGE:
        raise DataError(f"The values of column {column.name!r} are too small to compute with. Rescale them.")
    notes = number_notes(column) + alphabet_notes(column)
    if len(column.values) == 3:
        notes.append(
            Note(
                Code.THREE_VALUES,
                f"Column {column.name!r} has only three values ({listing(column.labels())}) and was taken as "
                "continuous. If it is binary with a code for missing, give that code in `missing` when reading the "
                "file. For the steps of a scale, set `outcome_type` to 'ordinal'.",
                column=column.name,
            )
        )
    return Outcome("continuous", y, notes=tuple(notes))


def _ordinal(column: Column) -> Outcome:
    y, categories, notes = ordered_categories(column)
    return Outcome("ordinal", y, notes=tuple(notes), categories=categories)


def _count_hint(column: Column, y: np.ndarray) -> list[Note]:
    """Counts are whole numbers that start near 0 and have a long upper tail."""
    numbers = column.numbers
    if column.value_labels or (numbers != np.round(numbers)).any() or not 0 <= numbers.min() <= y.mean() / 4:
        return []
    if np.mean((y - y.mean()) ** 3) < _SKEWED * y.std() ** 3:
        return []
    return [
        Note(
            Code.PERHAPS_A_COUNT,
            f"Column {column.name!r} holds whole numbers from {as_text(y.min())} to {as_text(y.max())}, and was taken "
            "as continuous. If it counts events, set `outcome_type` to 'count', or name its `exposure`, to get k as "
            "well.",
            column=column.name,
        )
    ]
