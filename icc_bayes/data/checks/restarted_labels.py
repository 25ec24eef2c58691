"""Finding a column, such as a hospital, within which cluster labels seem to start again.

Wards 1 to 4 in each hospital make the same table as clusters 1 to 4 seen at each visit, so the values alone cannot
tell. The column's name and the order of the rows decide.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.cells import name_words
from icc_bayes.data.columns.codes import UNHASHABLE, count_combinations
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.assignment import Roles

# Units from the largest to the smallest. Labels restart within a larger unit.
_UNITS = (
    "country nation state province region county district municipality city town area zone stratum block study trial",
    "hospital hosp school site centre center clinic practice facility village community institution farm herd lab "
    "laboratory company firm university college home batch lot",
    "ward unit class classroom team household hh house family litter pen cage plot doctor physician gp teacher "
    "therapist provider",
    "patient person subject participant pupil student child mother animal",
)
_SIZE_RANK = {word: rank for rank, words in enumerate(_UNITS) for word in words.split()}
_SMALL_UNIT, _PERSON = 2, 3
_SUFFIX = re.compile(r"(id|no|nr|num|number|code|name)$")
_VARIES_IN_A_CLUSTER = re.compile(
    r"\b(sex|gender|age|male|female|visit|period|time|week|wave|year|month|day|date|round|quarter|season|phase|step"
    r"|occasion|session|follow|baseline|post\b|arm\b|treat|trt|dose|rater|judge|item|member|variable|rep(l|\b))"
)
_FIRST_ROWS = 1000
_LEAST_FILL = 0.8


def restart_advice(
    frame: pd.DataFrame,
    kept: np.ndarray,
    roles: Roles,
    innermost: Column,
    cluster: np.ndarray,
    ignored: Collection[str] = (),
) -> Note | None:
    """Say within which column the labels seem to restart, if any.

    ``cluster`` is the cluster of each ``kept`` row, and ``innermost`` the last of the columns that label it.
    """
    skip = {roles.outcome, *roles.cluster, roles.trials, roles.frequency, roles.status, roles.arm, *roles.levels}
    frame = without_attrs(frame)
    frame = frame.loc[:, ~frame.columns.isin(ignored)] if ignored else frame
    own_rank = _size_rank(innermost.name)
    found = []
    for position, (label, first_cells) in enumerate(frame.iloc[:_FIRST_ROWS].items()):
        name = str(label)
        rank = _size_rank(name)
        is_crossed = rank is None and _VARIES_IN_A_CLUSTER.search(name_words(name))
        if name in skip or is_crossed or first_cells.dtype.kind in "bmM":
            continue
        if rank is not None and own_rank is not None and rank > own_rank:
            continue
        try:
            if rank is None and not _in_blocks(pd.factorize(first_cells)[0]):
                continue
            outer = _outer_codes(frame.iloc[:, position], kept, cluster, must_be_in_blocks=rank is None)
        except UNHASHABLE:
            continue
        if outer is not None and _could_part(outer, cluster, rows_are_people=roles.trials is None):
            known = outer >= 0
            if _restarts(pd.factorize(outer[known])[0], innermost.codes[known], rank, own_rank):
                found.append((rank is not None, count_combinations(outer[known], cluster[known]), name))
    if not found:
        return None
    # Of a region and its hospitals, the hospitals part the labels fully.
    _, pairs, name = max(found, key=lambda entry: entry[:2])
    return Note(
        Code.LABELS_RESTART,
        f"The labels of {innermost.name!r} seem to start again in each {name!r}, so different clusters may share a "
        f"label. If they do, give both as `cluster`, {[name, *roles.cluster]!r}, which makes {pairs:,} clusters, not "
        f"{cluster.max() + 1:,}; pooling them usually makes the ICC too small.",
        column=name,
        clusters=pairs,
    )


def _size_rank(name: str) -> int | None:
    """How small a unit the name stands for, as "SchoolID" does and "school_size" does not; None if for none."""
    stem = _SUFFIX.sub("", name_words(name)).removeprefix("id ").split()
    return _SIZE_RANK.get(stem[-1]) if stem else None


def _in_blocks(codes: np.ndarray) -> bool:
    """Whether the rows of each value follow one another, but for a few added later."""
    codes = codes[codes >= 0]
    runs = np.count_nonzero(codes[1:] != codes[:-1]) + 1
    return bool(len(codes) and runs <= min(1.2 * (codes.max() + 1), len(codes) / 2))


def _outer_codes(cells: pd.Series, kept: np.ndarray, cluster: np.ndarray, must_be_in_blocks: bool) -> np.ndarray | None:
    """Each kept row's value as a code, or None if a cheap look shows that the labels cannot restart in the column."""
    if must_be_in_blocks:
        # A column that describes the cluster is constant in the first one.
        if cells.iloc[np.flatnonzero(kept)[cluster == cluster[0]][: _FIRST_ROWS * 100]].nunique() < 2:
            return None
        if not _in_blocks(pd.factorize(cells.iloc[-_FIRST_ROWS:])[0]):
            return None
    return pd.factorize(cells)[0][kept]


def _could_part(outer: np.ndarray, cluster: np.ndarray, rows_are_people: bool) -> bool:
    """Whether groups of several clusters share labels, and parting them would leave clusters of several people."""
    known = outer >= 0
    if known.sum() <= len(known) / 2:
        return False
    outer, cluster = outer[known], cluster[known]
    groups, clusters = (np.count_nonzero(np.bincount(codes)) for codes in (outer, cluster))
    most = len(outer) / 1.2 if rows_are_people else len(outer)
    return bool(max(1.1 * clusters, clusters + 2, 1.5 * groups) <= count_combinations(outer, cluster) <= most)


def _restarts(outer: np.ndarray, labels: np.ndarray, rank: int | None, own_rank: int | None) -> bool:
    """Weigh the columns' names, the order of the rows and the way that the labels are numbered."""
    groups, distinct = int(outer.max()) + 1, int(labels.max()) + 1
    fill, is_ragged = _numbering(outer, labels)
    is_numbered, few_labels = fill >= _LEAST_FILL, distinct <= 2 * groups
    if rank is None:  # with no help from the name, it takes more than a few waves of the same clusters
        return _in_blocks(outer) and is_numbered and groups >= 3 and (few_labels or (is_ragged and fill == 1))
    if _in_blocks(outer):
        return is_numbered or count_combinations(outer, labels) >= 1.5 * distinct
    if own_rank is None:  # people who are not in blocks are just numbered within their clusters
        return is_numbered and few_labels and rank < _PERSON
    return is_numbered and rank < own_rank and (few_labels or own_rank >= _SMALL_UNIT)


def _numbering(outer: np.ndarray, labels: np.ndarray) -> tuple[float, bool]:
    """How nearly each group has the first so many labels without a gap, from 0 to 1; and whether that many varies."""
    size = int(labels.max()) + 1
    group, label = np.divmod(pd.unique(outer * size + labels), size)
    # The first labels are those that most groups use, which also puts "Ward 2" before "Ward 10".
    place = np.empty(size, dtype=int)
    place[np.argsort(-np.bincount(label, minlength=size), kind="stable")] = np.arange(1, size + 1)
    last = np.zeros(group.max() + 1, dtype=int)
    np.maximum.at(last, group, place[label])
    return len(label) / last.sum(), len(set(last.tolist())) >= 3
