"""Advice for a table that has a row for each cluster and a column for each member."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.column import column_from
from icc_bayes.data.columns.lookup import find_column

FOR_RATERS = "For how well raters or repeated measurements agree, use ib.reliability, or icc-bayes reliability."
_MEMBER = re.compile(r"\d+|left|right|first|second|(?<![a-z])([a-z]|od|os)(?![a-z])")
_FIRST_ROWS = 1000
_MOST_COLUMNS = 200


def member_columns(frame: pd.DataFrame, outcome: str, other_roles: Sequence[str]) -> list[Any]:
    """The outcome's column and those like it, by name (twin1, twin2) or else by their values; [] if there are none."""
    free = [label for label in frame.columns if str(label) not in other_roles]
    alike = [label for label in free if _stem(label) == _stem(outcome)]
    if len(alike) < 2 and len(free) <= _MOST_COLUMNS and frame.columns.is_unique:
        first_rows = without_attrs(frame).iloc[:_FIRST_ROWS]
        model = first_rows[find_column(frame, outcome)]
        alike = [label for label in free if _similar_values(model, first_rows[label])]
    return alike if len(alike) > 1 else []


def melt_advice(source: object, frame: pd.DataFrame, members: Sequence[Any], keep: Sequence[str]) -> str:
    """The line of pandas that gives each member a row. ``source`` is what the user gave as data."""
    ids = [find_column(frame, name) for name in dict.fromkeys(keep)]
    member, value = (_unused(name, frame) for name in ("member", "value"))
    line = (
        f"{_as_pandas(source, frame)}.melt(id_vars={ids!r}, value_vars={list(members)!r}, "
        f"var_name={member!r}, value_name={value!r})"
    )
    return (
        f"{FOR_RATERS} "
        f"If columns {listing(members)} each hold one member of the cluster, give each member a row with this line of "
        f"pandas, and analyse the column {value!r} of its result: long = {line}"
    )


def _stem(label: object) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(label)).casefold()
    return " ".join(re.findall(r"[^\W_]+", _MEMBER.sub(" ", words))) if len(words) > 1 else ""


def _similar_values(model: pd.Series, cells: pd.Series) -> bool:
    with suppress(DataError):
        one, other = (column_from(each, "") for each in (model, cells))
        if min(len(one.values), len(other.values)) < 2:
            return False
        if len(one.values) == 2 or np.isnan(one.numbers).any() or np.isnan(other.numbers).any():
            return set(one.labels()) == set(other.labels())
        first, second = one.as_numbers(), other.as_numbers()
        if (first < second).any() != (first > second).any():  # such as events and trials
            return False
        quartiles = [np.nanquantile(values, [0.25, 0.75]) for values in (first, second)]
        (low, high), (other_low, other_high) = quartiles
        return bool(max(abs(other_low - low), abs(other_high - high)) <= high - low)
    return False


def _as_pandas(source: object, frame: pd.DataFrame) -> str:
    if isinstance(source, str | os.PathLike):
        return f"ib.read_data({os.fspath(source)!r})"
    if isinstance(source, pd.DataFrame):
        return "data" if len(source.columns) == len(frame.columns) else "data.reset_index()"
    if hasattr(source, "collect"):
        return "data.collect().to_pandas()"
    return "data.to_pandas()" if hasattr(source, "to_pandas") else "pd.DataFrame(data)"


def _unused(name: str, frame: pd.DataFrame) -> str:
    while name in frame.columns:
        name += "_"
    return name
