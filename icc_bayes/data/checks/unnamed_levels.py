"""Columns that seem to hold the periods, or the people of a cohort, although they were not named as such."""

import re
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.columns.attributes import without_attrs
from icc_bayes.data.columns.codes import codes_of, combined_codes, count_combinations
from icc_bayes.data.roles.clusters_and_arms import same_within_clusters
from icc_bayes.data.times.words import tokens

_TIME_WORDS = re.compile(r"period|time|step|wave|round|phase|visit|event|date|day|week|month|quarter|year|season|term")
_PERSON_WORDS = re.compile(r"(^| |[a-z])id( |$)|patient|person|subject|participant|pupil|student|child|resident|mrn")
_CLEARLY_ALIKE = 4.0  # standard errors, so that among many columns none passes by chance


def period_advice(
    frame: pd.DataFrame, kept: np.ndarray, used: Collection[object], cluster: np.ndarray, arm: np.ndarray
) -> str:
    """For an arm that differs within clusters. ``cluster`` and ``arm`` are those of each ``kept`` row."""
    advice = "If clusters switch arms over time, as in a stepped wedge or a crossover, name the `period`"
    for name, cells in _other_columns(frame, used):
        codes = codes_of(cells[kept]) if _TIME_WORDS.search(name.casefold()) else None
        if codes is None or codes.max() >= limits.PERIODS:
            continue
        if same_within_clusters(arm, combined_codes(cluster, codes)):
            return f"{advice}, which may be column {name!r}."
    return f"{advice}."


def cohort_notes(frame: pd.DataFrame, kept: np.ndarray, used: Collection[object], data: ClusteredData) -> list[Note]:
    """If a column follows people from period to period. Their likeness to themselves would pass for their cluster's.

    Rows that are merely numbered within each period make the same table, so the outcome or the name must agree.
    """
    levels = data.levels
    if levels is None or levels.times is None or levels.person is not None or data.n != len(data.y):
        return []
    columns = sorted(_other_columns(frame, used), key=lambda column: not _names_people(column[0]))
    if not columns:
        return []
    in_largest = data.cluster == np.argmax(data.sizes)
    rows, cell = np.flatnonzero(kept)[in_largest], None
    for name, cells in columns:
        if not _could_follow_people(codes_of(cells.iloc[rows]), levels.cell[in_largest]):
            continue
        if (labels := codes_of(cells[kept])) is None or (known := labels >= 0).mean() < 0.5:
            continue
        cell = combined_codes(data.cluster, levels.cell) if cell is None else cell
        person = combined_codes(data.cluster[known], labels[known])
        visits = np.bincount(person)
        again = visits[visits > 1].sum() / len(person)
        if again < 0.1 or count_combinations(person, levels.cell[known]) < 0.98 * len(person):
            continue
        is_named = _names_people(name) and labels.max() + 1 == len(visits)
        residuals = data.y - (np.bincount(cell, data.y) / np.bincount(cell))[cell]
        if is_named or _likeness(residuals[known], person) > _CLEARLY_ALIKE:
            return [
                Note(
                    Code.COHORT_UNNAMED,
                    f"Column {name!r} seems to follow the same people from period to period: {(visits > 1).sum():,} of "
                    f"{len(visits):,} appear more than once. If so, give it as `person`. They were taken as different "
                    "people, so a cluster's periods look too alike, and the CAC or the decay is too high.",
                    column=name,
                    repeated=(visits > 1).sum(),
                    people=len(visits),
                )
            ]
    return []


def _names_people(name: str) -> bool:
    return bool(_PERSON_WORDS.search(" ".join(tokens(name))))


def _could_follow_people(labels: np.ndarray | None, period: np.ndarray) -> bool:
    """A quick look at one cluster, which rules out most columns: labels must recur, but hardly within a period."""
    if labels is None or not (known := labels >= 0).any():
        return False
    visits = count_combinations(labels[known], period[known])
    return bool(visits >= 0.9 * known.sum() and visits > labels.max() + 1)


def _likeness(residuals: np.ndarray, person: np.ndarray) -> float:
    """The sum of the products of each person's residuals in two periods, in standard errors."""
    products = np.bincount(person, residuals) ** 2 - np.bincount(person, residuals**2)
    return float(products.sum() / (np.sqrt((products**2).sum()) or 1))


def _other_columns(frame: pd.DataFrame, used: Collection[object]) -> Iterator[tuple[str, pd.Series]]:
    return ((str(label), cells) for label, cells in without_attrs(frame).items() if str(label) not in used)
