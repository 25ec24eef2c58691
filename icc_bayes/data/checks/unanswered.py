"""Values that plainly stand for no answer, and whose rows are dropped. Doubtful ones are in `doubtful_values`."""

import numpy as np

from icc_bayes.data.checks.doubtful_values import is_in_a_run_of_nines, says_no_answer, suspect_codes
from icc_bayes.data.columns.cells import listing, name_words
from icc_bayes.data.columns.column import Column
from icc_bayes.data.columns.ordered_labels import MOST_STEPS, label_numbers, lacks_a_middle
from icc_bayes.data.roles.assignment import Roles

_FEWEST_STEPS = 3  # with two values left, whether "Don't know" counts as "No" is for the user to say
_FEWEST_CLUSTERS = 3
_RANGES_APART = 3  # times the range of the other values
_LARGEST_SHARE = 1 / 3  # of the rows


def unanswered_rows(columns: dict[str, Column], roles: Roles) -> dict[str, np.ndarray]:
    """Each reason to drop rows, as a clause, with those rows."""
    reasons = {}
    amounts = [name for name in (roles.trials, roles.exposure, *roles.covariates) if name not in roles.categorical]
    for column in (columns[name] for name in dict.fromkeys([roles.outcome, *amounts]) if name is not None):
        # As a covariate, text gives categories, and "Unknown" is one of them.
        if column.name != roles.outcome and column.values.dtype == object:
            continue
        if (found := _labelled_beside_the_scale(column)).any():
            names = [
                f"{label!r}{f' (code {code:g})' if code in column.value_labels else ''}"
                for label, code in zip(column.labels(found), column.numbers[found].tolist(), strict=True)
            ]
            shown = listing(list(dict.fromkeys(names)), MOST_STEPS, quoted=False)
            reasons[f"column {column.name!r} has {shown}, taken as no answer"] = column.rows_with(found)
    outcome = columns[roles.outcome]
    if roles.trials is None and (found := _run_of_codes(outcome, columns[roles.cluster[-1]])).any():
        rest = outcome.numbers[~found]
        reason = (
            f"column {outcome.name!r} has {listing(list(dict.fromkeys(outcome.spelt(found))), MOST_STEPS)}, taken as "
            f"a run of codes for missing, as its other values lie between {rest.min():g} and {rest.max():g}"
        )
        reasons[reason] = outcome.rows_with(found)
    return reasons


def _labelled_beside_the_scale(column: Column) -> np.ndarray:
    """Which distinct values say "Don't know" or the like. One in the middle of a scale is a step of it."""
    found, is_text = says_no_answer(column), np.isnan(column.numbers).any()
    # A word among measurements is shown in an error.
    if not found.any() or (~found).sum() < _FEWEST_STEPS or (is_text and len(found) > MOST_STEPS):
        return np.zeros(len(found), dtype=bool)
    steps = column.labels(~found) if len(found) <= MOST_STEPS else []
    found[found] = [not _may_be_a_step(label, steps, column) for label in column.labels(found)]
    places = column.numbers if not is_text else label_numbers(column.labels()) if column.ranks is None else column.ranks
    if places is None or (~found).sum() > MOST_STEPS:
        return found
    return found & ((places < places[~found].min()) | (places > places[~found].max()))


def _may_be_a_step(label: str, steps: list[str], column: Column) -> bool:
    """Such as "No response" beside "Partial response", or "Not sure" in text that has no other middle."""
    word = (name_words(label).split() or [""])[-1]
    if any(word in name_words(step).split() for step in steps):
        return True
    has_no_place = column.ranks is None and np.isnan(column.numbers).all()
    return bool(has_no_place and word in ("sure", "unsure", "opinion") and lacks_a_middle(steps))


def _run_of_codes(column: Column, cluster: Column) -> np.ndarray:
    """Which distinct values are codes such as 96 to 98, if there is no doubt of it.

    A single far code could be a real value, and so could those of one or two odd clusters. They only get a note.
    """
    numbers, none = column.numbers, np.zeros(len(column.values), dtype=bool)
    in_run = is_in_a_run_of_nines(numbers)
    if in_run.sum() < 2 or not np.isfinite(numbers).all():
        return none
    found = suspect_codes(column) & (np.abs(numbers) >= np.abs(numbers[in_run]).min() / 2)
    found &= ~np.isin(numbers, list(column.value_labels)) | says_no_answer(column)
    codes, rest = np.unique(numbers[found & in_run]), np.unique(numbers[~found])
    if len(rest) < _FEWEST_STEPS or not (np.diff(codes) <= 2).any():
        return none
    distances = np.maximum(numbers[found] - rest[-1], rest[0] - numbers[found])
    rows = column.rows_with(found)
    is_plain = (
        distances.min() > _RANGES_APART * (rest[-1] - rest[0])
        and rows.mean() < _LARGEST_SHARE
        and len(np.unique(cluster.codes[rows])) >= _FEWEST_CLUSTERS
        and np.isin(cluster.codes[rows], cluster.codes[~rows]).mean() > 0.5
    )
    return found if is_plain else none
