"""Checking an outcome that is given as events out of trials."""

from collections.abc import Iterable

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.data.checks.doubtful_values import suspect_codes
from icc_bayes.data.columns.cells import LARGEST_EXACT_INTEGER, counted
from icc_bayes.data.columns.column import Column, missing_remedy

ROUNDING = 1e-6  # a count rebuilt as proportion times size is whole only to about this


def checked_counts(outcome: Column, trials: Column, cluster: Column, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the events and the trials as whole numbers. ``rows`` holds each row's position in the user's table."""
    events = outcome.as_numbers("With `trials`, the outcome is a count of events, not a label or a percentage.")
    people = trials.as_numbers()
    whole_events, whole_people = np.round(events) + 0.0, np.round(people)
    checks = (
        (whole_people < 0, "The number of trials cannot be negative."),
        (np.abs(people - whole_people) > ROUNDING, "The number of trials must be whole; weights cannot be used."),
        (whole_events < 0, "The number of events cannot be negative."),
        (
            np.abs(events - whole_events) > ROUNDING,
            "The number of events must be whole: give counts, not proportions or percentages.",
        ),
        (
            whole_events > whole_people,
            "There cannot be more events than trials. Are the columns swapped, or is the outcome a percentage?",
        ),
        (whole_people > LARGEST_EXACT_INTEGER / len(people), "That is too many trials to count exactly."),
    )
    refuse_rows(checks, [outcome, trials], "out of", cluster, rows)
    return whole_events, whole_people


def refuse_rows(
    checks: Iterable[tuple[np.ndarray, str]], columns: list[Column], link: str, cluster: Column, rows: np.ndarray
) -> None:
    """Each check marks the rows that are wrong, and says why. The error shows the first one's values in ``columns``."""
    for wrong, problem in checks:
        if not wrong.any():
            continue
        first = int(np.argmax(wrong))
        label = cluster.labels(cluster.codes[[first]])[0] if cluster.codes[first] >= 0 else ""
        others = f", and {counted(int(wrong.sum()) - 1, 'more row')} like it" if wrong.sum() > 1 else ""
        values = []
        for column in columns:
            code = column.codes[first]
            shown = repr(column.values[code]) if np.isnan(column.numbers[code]) else f"{column.numbers[code]:.12g}"
            values.append(f"{shown} in column {column.name!r}")
            coded = suspect_codes(column) & (np.arange(len(column.values)) == code)
            problem += f" {missing_remedy(column, coded)}" if coded.any() else ""
        raise DataError(
            f"Row {rows[first] + 1} of the data ({cluster.name} {label!r}) has {f' {link} '.join(values)}{others}. "
            f"{problem}"
        )
