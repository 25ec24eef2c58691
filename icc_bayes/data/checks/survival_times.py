"""Recognising a time to an event whose `status` was not given."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.cells import fold, name_words
from icc_bayes.data.columns.column import Column
from icc_bayes.data.columns.ordered_labels import MOST_STEPS

_TIME = re.compile(r"\b(time|futime|tte|surv\w*|follow ?up|fu|os|pfs|dfs)\b|^(t|days|weeks|months|years)( to .*)?$")
_STATUS = re.compile(
    r"(\w+ )?(event|cens|censor|censored|cnsr|died|dead|death)|((os|pfs|dfs|vital|surv\w*) )?status|fustat"
)
_CENSORED = re.compile(r"\d+(\.\d+)? ?\+")  # as R prints a censored time
_FIRST_ROWS = 1000


def refuse_time_with_status(frame: pd.DataFrame, outcome: Column, event: object) -> None:
    """Refuse an outcome of many values if `event` names a column, or if its times are marked as censored."""
    if len(outcome.values) <= 2:
        return
    named = [] if event is None else [str(label) for label in frame.columns if fold(label) == fold(event)]
    if named and named[0] != outcome.name and fold(event) not in map(fold, outcome.labels()):
        raise DataError(
            f"`event` picks a value of a binary outcome, but {named[0]!r} is a column. "
            + _advice(outcome.name, named[0])
        )
    marked = sum(bool(_CENSORED.fullmatch(word)) for word in outcome.labels(np.isnan(outcome.numbers)))
    if marked > 1 and len(outcome.values) > MOST_STEPS:  # a few are grades, such as 1+ and 2+
        raise DataError(
            f"Column {outcome.name!r} has times marked with +, as censored survival times are. Split it in "
            "two, and give the time as `outcome` and whether the event was seen as `status`."
        )


def refuse_pair_of_outcomes(frame: pd.DataFrame, labels: Sequence[object]) -> None:
    """Refuse a time and its status given together as the outcome."""
    if len(labels) == 2 and _is_status(str(labels[1]), frame[labels[1]]) and frame[labels[0]].nunique() > 3:
        raise DataError(f"`outcome` takes one column. {_advice(str(labels[0]), str(labels[1]))}")


def survival_notes(frame: pd.DataFrame, outcome: Column, arm: str | None) -> list[Note]:
    """Doubt an outcome that is named like a time, in a table that has a column named like its status."""
    if len(outcome.values) <= 3 or not _TIME.search(name_words(outcome.name)) or (outcome.numbers < 0).any():
        return []
    for label, cells in without_attrs(frame).iloc[:_FIRST_ROWS].items():
        if str(label) != arm and _is_status(str(label), cells):
            return [_advice(outcome.name, str(label))]
    return []


def _is_status(name: str, cells: pd.Series) -> bool:
    return bool(_STATUS.fullmatch(name_words(name))) and cells.dropna().astype(str).nunique() in (2, 3)


def _advice(time: str, status: str) -> Note:
    return Note(
        Code.LOOKS_LIKE_SURVIVAL,
        f"If {time!r} is a survival time and {status!r} says whether it was censored, an ICC of the times would be "
        f"wrong, as it ignores censoring. Give {time!r} as `outcome` and {status!r} as `status`; `event` then picks "
        f"the value that marks an event. For the k of the event rates, give {status!r} as `outcome` and {time!r} as "
        "`exposure`.",
        column=time,
        status=status,
    )
