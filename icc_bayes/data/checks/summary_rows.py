"""Rows that hold a total or an average of other rows, as a spreadsheet's often do."""

import numpy as np
import pandas as pd

from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.assignment import Roles

_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal"})
_MEANS = frozenset({"mean", "average"})
_SUMMARIES = _TOTALS | _MEANS | {"sum"}  # but "Sum" may be the summer term, and "Average" a set of pupils
_LEAST_SHARE = 0.9  # of the rows with the label, that must equal their total or mean
_TOLERANCE = 0.05  # of the outcome's SD, for rounding


def summary_rows(columns: dict[str, Column], roles: Roles) -> dict[str, np.ndarray]:
    """Each reason to drop rows, as a clause, with those rows."""
    units = dict.fromkeys(roles.cluster, "cluster")
    inside = {"sub-cluster": roles.subcluster, "period": roles.period, "person": roles.person}
    units |= {name: unit for unit, name in inside.items() if name is not None}
    reasons = {}
    for column in (columns[name] for name in units if columns[name].values.dtype == object):
        named = [index for index, label in enumerate(column.labels()) if label.casefold() in _SUMMARIES]
        others = [columns[name] for name in units if name != column.name]
        is_cluster = roles.cluster == (column.name,)
        found = [
            index for index in named if _is_summary(column, index, named, others, columns[roles.outcome], is_cluster)
        ]
        if found:
            shown = listing(column.labels(np.array(found)))
            reason = f"{shown} in column {column.name!r} marks a summary, not a {units[column.name]}"
            reasons[reason] = np.isin(column.codes, found)
    return reasons


def _is_summary(
    column: Column, index: int, named: list[int], others: list[Column], outcome: Column, is_cluster: bool
) -> bool:
    """Whether the rows of one label sum up those that share their ``others`` labels."""
    word = column.labels()[index].casefold()
    if is_cluster and word in _TOTALS:
        return True
    keys = {"all": np.zeros(len(column.codes))} | {f"by {place}": other.codes for place, other in enumerate(others)}
    table = pd.DataFrame(keys | {"label": column.codes, "y": outcome.by_row(outcome.numbers)})
    own, rest = table[column.codes == index], table[~np.isin(column.codes, named)]
    by = list(keys)
    if rest.empty or _adds_up(own, rest, by, "mean" if word in _MEANS else "sum"):
        return True
    if own.groupby(by).size().mean() >= 2:
        return False
    # A single row among cells of several people is no cell. Among rows of counts, only the word is left to go by.
    return is_cluster or word in _TOTALS or rest.groupby([*by, "label"]).size().mean() >= 3


def _adds_up(own: pd.DataFrame, rest: pd.DataFrame, by: list[str], statistic: str) -> bool:
    given, expected = (part.groupby(by)["y"].agg(statistic) for part in (own, rest))
    given, expected = given.align(expected, join="inner")
    spread = rest["y"].std()
    is_rounded = statistic == "mean" and spread > 2 and (own["y"] == own["y"].round()).all()
    matches = (given - expected).abs() <= max(_TOLERANCE * spread, 0.5 * is_rounded)
    telling = (given != 0) | (expected != 0)  # rare events match by chance
    return bool(telling.any() and matches[telling].mean() >= _LEAST_SHARE)
