"""Checking an outcome that counts events, and its exposure."""

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import count_notes
from icc_bayes.data.checks.outliers import far_value_notes
from icc_bayes.data.columns.cells import LARGEST_EXACT_INTEGER, listing
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.events_of_trials import ROUNDING, refuse_rows
from icc_bayes.data.roles.exposures import logarithm_notes
from icc_bayes.data.roles.outcome import Outcome, encode_outcome

_WIDEST_RATIO = 1e12  # of the largest exposure to the smallest


def encode_count(column: Column, exposure: Column | None, event: object, cluster: Column, rows: np.ndarray) -> Outcome:
    """``rows`` holds each row's position in the user's table."""
    columns, notes, name = [column, *filter(None, [exposure])], count_notes(column), None
    has_two_words = len(column.values) <= 2 and (np.isnan(column.numbers).any() or bool(column.value_labels))
    if event is not None and len(set(column.labels())) > 2:
        raise DataError(f"`event` picks one of two values, but column {column.name!r} has more. Leave it out.")
    if event is not None or has_two_words:  # such as dead or alive
        binary = encode_outcome(column, event, "binary")
        events, name, notes = binary.y, binary.event, list(binary.notes)
    else:
        events = column.as_numbers("A count is a whole number of events, or one of two labels such as yes and no.")
        notes += _coding_notes(column) + far_value_notes(column, cluster, rows)
    whole = np.round(events) + 0.0
    checks = [
        (whole < 0, "A count cannot be negative. For a change in a count, set `outcome_type` to 'continuous'."),
        (np.abs(events - whole) > ROUNDING, "A count must be whole: give the events and their `exposure`, not a rate."),
        (whole > LARGEST_EXACT_INTEGER / len(whole), "That is too many events to count exactly."),
    ]
    time = None
    if exposure is not None:
        time = exposure.as_numbers(
            "An exposure is a length of time, such as the difference of two dates, or a number of expected events."
        )
        checks += [
            (time < 0, "An exposure cannot be negative. Give the time itself, not its logarithm, and check the dates."),
            (
                (time == 0) & (whole > 0),
                "Events cannot happen in no time. Give those rows the time that they had, such as half a day.",
            ),
            ((time > 0) & (time < time.max() / _WIDEST_RATIO), "Beside the others, that exposure is all but 0."),
            (time == 0, "A row with no exposure says nothing of a rate. Drop it."),
        ]
        notes += count_notes(exposure) + far_value_notes(exposure, cluster, rows)
    refuse_rows(checks, columns, "with", cluster, rows)
    notes += [] if exposure is None else logarithm_notes(exposure, whole, cluster)
    return Outcome("count", whole, name, tuple(notes), exposure=time)


def _coding_notes(column: Column) -> list[Note]:
    if len(column.values) != 2 or column.numbers.min() == 0 or len(column.codes) < 10:
        return []
    return [
        Note(
            Code.COUNT_LOOKS_CODED,
            f"Column {column.name!r} holds only {listing(column.labels())}, read as that many events. If they are "
            "codes for no and yes, name the `event`.",
            column=column.name,
        )
    ]
