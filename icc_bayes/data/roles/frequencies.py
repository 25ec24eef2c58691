"""A frequency table, in which a row stands for several people who are alike: expanding one, and noticing one."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import count_notes
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.cells import name_words
from icc_bayes.data.columns.codes import UNHASHABLE, combined_codes, count_combinations
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.assignment import Roles
from icc_bayes.data.roles.events_of_trials import ROUNDING, refuse_rows

_PLAIN_NAME = re.compile(r"(freq|frequency|frequencies|fweight|fw|tally)( \w+)?")
_LIKELY_NAME = re.compile(
    r"counts?|cnt|n|nn|num|number|len|size|total|wt|wgt|weights?|"
    r"((n|no|num|number) (of )?)?(obs|people|persons|patients|pupils|students|children|subjects|respondents|cases)"
)
_SHARE_NAME = re.compile(r"\b(percent|percentage|pct|prop|proportion|share|cum|cumulative)\b")
_MOST_CATEGORIES = 12  # of a column that a table is broken down by
_LEAST_FILL = 0.7  # of the table's possible cells
_FEWEST_CLUSTERS = 4
_FEWEST_TIES = (4, 2, 0)  # that people would have had, for a lack of any to be telling; by the name's evidence
_MOST_ROWS = 200_000  # a longer table is not worth the search


def expand(columns: dict[str, Column], roles: Roles) -> tuple[dict[str, Column], np.ndarray]:
    """Repeat each row as often as its frequency says. Also give each new row's position in the user's table."""
    assert roles.frequency is not None
    column = columns[roles.frequency]
    given = column.as_numbers("A frequency is the number of people that a row stands for.")
    given = np.where(np.isnan(given), 1, given)  # such a row stays, to be dropped and counted as incomplete
    times = np.round(given)
    checks = [
        (times < 0, "A frequency cannot be negative."),
        (np.abs(given - times) > ROUNDING, "A frequency is a whole number of people; weights cannot be used."),
    ]
    if roles.person is not None:
        checks.append((times > 1, "With `person`, a row is one person's. Leave out `person` or `frequency`."))
    refuse_rows(checks, [column], "", columns[roles.cluster[-1]], np.arange(len(times)))
    if len(times) and not times.any():
        raise DataError(f"Column {column.name!r} gives every row a frequency of 0, so nobody is left. Check it.")
    if times.sum() > limits.EXPANDED_ROWS:
        raise DataError(
            f"The frequencies in column {column.name!r} add up to {times.sum():,.0f}, more than the limit of "
            f"{limits.EXPANDED_ROWS:,}. Check them for a code for missing. A binary outcome can be given as events "
            "out of `trials`, and a rate as total events and `exposure`, with no such limit."
        )
    positions = np.repeat(np.arange(len(times)), times.astype(int))
    notes = (*column.notes, *count_notes(column), *_repeat_notes(roles))
    columns = columns | {column.name: replace(column, notes=notes)}
    return {name: each.keep(positions) for name, each in columns.items()}, positions


def _repeat_notes(roles: Roles) -> list[Note]:
    if (amount := roles.trials or roles.exposure) is None:
        return []
    return [
        Note(
            Code.TOTALS_REPEATED,
            f"Each row was repeated within its cluster as often as {roles.frequency!r} says, with its "
            f"{roles.outcome!r} and {amount!r} each time. If those are already the row's totals, leave out "
            "`frequency`.",
            column=roles.frequency,
        )
    ]


def frequency_advice(
    frame: pd.DataFrame,
    kept: np.ndarray,
    columns: dict[str, Column],
    roles: Roles,
    cluster: Column,
    ignored: Collection[str] = (),
) -> list[Note]:
    """Point out a column that seems to count the people in each row. ``columns`` hold the ``kept`` rows.

    No two rows of a frequency table are alike but for their frequency. The less that a column's name says, the more
    the table must look like a full list of each cluster's possible outcomes.
    """
    outcome, rows = columns[roles.outcome], len(cluster.codes)
    if roles.frequency or roles.person or not len(cluster.values) < rows <= _MOST_ROWS:
        return []
    amounts = (roles.trials, roles.exposure)
    in_use = [cluster.codes, *(each.codes for name, each in columns.items() if name not in (*amounts, outcome.name))]
    spare = {
        str(label): cells[kept]
        for label, cells in without_attrs(frame).items()
        if str(label) in amounts or (str(label) not in columns and label not in ignored)
    }
    has_few_values = len(outcome.values) <= _MOST_CATEGORIES and len(cluster.values) >= _FEWEST_CLUSTERS
    lists_outcomes = has_few_values and (
        count_combinations(cluster.codes, outcome.codes) >= _LEAST_FILL * len(cluster.values) * len(outcome.values)
    )
    for name in sorted(spare, key=lambda name: -_name_evidence(name)):
        evidence = _name_evidence(name)
        if evidence == 1 and name in amounts:  # `trials` is often called n
            evidence = 0
        if not (evidence or lists_outcomes) or not _could_count(spare[name], cluster, evidence):
            continue
        groups = combined_codes(*in_use, *(_breakdowns(spare, name, evidence) if evidence else []))
        is_full = rows >= _LEAST_FILL * (groups.max() + 1) * len(outcome.values)
        is_telling = _ties_expected(groups, outcome) >= _FEWEST_TIES[evidence]
        if is_telling and (evidence or is_full) and count_combinations(groups, outcome.codes) == rows:
            return [_advice(name, spare[name].to_numpy(dtype=float), outcome, roles)]
    return _flag_with_trials(outcome, columns[roles.trials]) if roles.trials else []


def _flag_with_trials(outcome: Column, trials: Column) -> list[Note]:
    if set(outcome.numbers[:3]) != {0, 1} or not trials.numbers.max() > 1:
        return []
    return [
        Note(
            Code.TRIALS_OR_FREQUENCY,
            f"Column {outcome.name!r} holds only 0 and 1, read as that many events out of {trials.name!r}. If instead "
            f"{trials.name!r} counts the people who had that outcome, give it as `frequency`, not as `trials`.",
            column=trials.name,
        )
    ]


def _name_evidence(name: str) -> int:
    """2 for a name that can only be a frequency's, 1 for one that often is, and otherwise 0."""
    words = name_words(name)
    return 2 if _PLAIN_NAME.fullmatch(words) else 1 if _LIKELY_NAME.fullmatch(words) else 0


def _could_count(cells: pd.Series, cluster: Column, evidence: int) -> bool:
    if cells.dtype.kind not in "iuf" or cells.isna().any():
        return False
    values = cells.to_numpy(dtype=float)
    if not np.isfinite(values).all() or values.min() < 0 or values.max() < 2 or (values != np.round(values)).any():
        return False
    is_row_number = len(np.unique(values)) == len(values) and np.ptp(values) < 2 * len(values)
    varies_in_clusters = count_combinations(cluster.codes, pd.factorize(values)[0]) > len(cluster.values)
    return evidence == 2 or (varies_in_clusters and not is_row_number)


def _breakdowns(spare: dict[str, pd.Series], frequency: str, evidence: int) -> list[np.ndarray]:
    """The codes of the unused columns that the table may also be broken down by."""
    found = []
    for name, cells in spare.items():
        if name == frequency or _SHARE_NAME.search(name_words(name)):
            continue
        try:
            codes, values = pd.factorize(cells, use_na_sentinel=False)
        except UNHASHABLE:
            continue
        if len(values) <= _MOST_CATEGORIES or (evidence == 2 and len(values) <= len(cells) / 2):
            found.append(codes)
    # Enough columns tell any two people apart, as a body weight beside a questionnaire would show.
    return found if evidence == 2 or len(found) <= 3 else []


def _ties_expected(groups: np.ndarray, outcome: Column) -> float:
    """How many pairs of rows in one group would share their outcome by chance, if the rows were people."""
    sizes, counts, rows = np.bincount(groups), outcome.counts, len(groups)
    return float(np.sum(sizes * (sizes - 1) / 2) * np.sum(counts * (counts - 1)) / (rows * (rows - 1)))


def _advice(name: str, people: np.ndarray, outcome: Column, roles: Roles) -> Note:
    role = "trials" if name == roles.trials else "exposure" if name == roles.exposure else None
    used = f"it was used as `{role}`" if role else f"each of its {len(people):,} rows was taken as one person"
    y = outcome.numbers[outcome.codes]
    may_be_events = role is None and y.max() > 1 and ((y >= 0) & (y <= people)).all()
    advice = Note(
        Code.LOOKS_LIKE_FREQUENCIES,
        f"This looks like a frequency table, but {used}. If column {name!r} counts the people who had each value of "
        f"{roles.outcome!r} ({people.sum():,.0f} in all), give it as `frequency`{' instead' if role else ''}, or the "
        "ICC will be far off.",
        column=name,
        people=people.sum(),
    )
    if may_be_events:
        return advice.followed_by(f"If {roles.outcome!r} counts events out of it, give it as `trials`.")
    return advice
