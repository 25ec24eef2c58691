"""Reading and checking a table of published ICC estimates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data import find_column, label_column, numeric_column

# The headings looked for when a column is not named, ignoring case and punctuation.
HEADINGS = {
    "icc": ("icc",),
    "subjects": ("n_subjects", "subjects", "n"),
    "clusters": ("n_clusters", "clusters", "k"),
    "study": ("study", "study_id"),
    "outcome_weight": ("outcome_weight", "outcome_relevance"),
    "study_weight": ("study_weight", "study_relevance"),
}
# The labels and weights of the ICC Shiny App, less the words "outcome" and "study".
_RELEVANCE = {"same": 1.0, "very similar": 1.0, "similar": 0.7, "somewhat similar": 0.5, "not similar": 0.2}


@dataclass(frozen=True, eq=False)
class StudyTable:
    """One entry for each estimate; ``study`` counts from 0."""

    icc: np.ndarray
    subjects: np.ndarray
    clusters: np.ndarray
    study: np.ndarray
    outcome_weight: np.ndarray
    study_weight: np.ndarray

    @property
    def n_studies(self) -> int:
        return int(self.study.max()) + 1

    @property
    def variance(self) -> np.ndarray:
        """Swiger's large-sample variance of each estimate."""
        r, n, k = np.maximum(self.icc, 0), self.subjects, self.clusters
        return 2 * (n - 1) * (1 - r) ** 2 * (1 + (n / k - 1) * r) ** 2 / ((n / k) ** 2 * (n - k) * (k - 1))


def read_studies(frame: pd.DataFrame, named: Mapping[str, str | None]) -> tuple[StudyTable, list[Note]]:
    """The checked estimates, and notes on what was assumed. ``named`` has a column or None for each of `HEADINGS`."""
    if frame.empty:
        raise DataError("The table of studies has no rows. In a workbook, name the sheet that holds them.")
    column = {role: _heading(frame, role, name) for role, name in named.items()}
    icc, subjects, clusters = (_numbers(frame, role, column[role]) for role in ("icc", "subjects", "clusters"))
    _require(np.abs(icc) < 1, icc, column["icc"], "an ICC lies between -1 and 1, so write a percentage as a fraction")
    _require((clusters >= 2) & (clusters % 1 == 0), clusters, column["clusters"], "give a count of 2 or more clusters")
    _require(subjects > clusters, subjects, column["subjects"], "give the subjects in all, who outnumber the clusters")
    notes = []
    if column["study"] is None:
        study = np.arange(len(frame))
        if len(frame) > 1:
            notes.append(
                Note(
                    Code.STUDIES_ASSUMED,
                    "There is no study column, so each estimate was taken to come from a study of its own.",
                )
            )
    else:
        study = label_column(frame, column["study"])[0]
        _require(study >= 0, np.full(len(frame), np.nan), column["study"], "name the study on every row")
    outcome_weight, study_weight = (_weights(frame, column[role]) for role in ("outcome_weight", "study_weight"))
    first_of_study = pd.Series(study_weight).groupby(study).transform("first").to_numpy()
    _require(study_weight == first_of_study, study_weight, column["study_weight"], "give a study one weight throughout")
    kept = (outcome_weight > 0) & (study_weight > 0)
    if not kept.any():
        raise DataError("Every estimate has a weight of 0. Give at least one a weight above 0.")
    if not kept.all():
        notes.append(
            Note(
                Code.ZERO_WEIGHTS, f"Left out {np.sum(~kept)} estimate(s) with a weight of 0.", estimates=np.sum(~kept)
            )
        )
    codes = np.unique(study[kept], return_inverse=True)[1]
    return StudyTable(icc[kept], subjects[kept], clusters[kept], codes, outcome_weight[kept], study_weight[kept]), notes


def _heading(frame: pd.DataFrame, role: str, name: str | None) -> str | None:
    if name is not None:
        return str(find_column(frame, name))
    present = {re.sub(r"\W+", "_", str(label).strip().lower()): str(label) for label in frame.columns}
    return next((present[heading] for heading in HEADINGS[role] if heading in present), None)


def _numbers(frame: pd.DataFrame, role: str, name: str | None) -> np.ndarray:
    if name is None:
        raise DataError(
            f"The table of studies has no {role} column: looked for {', '.join(HEADINGS[role])} among "
            f"{', '.join(repr(str(name)) for name in frame.columns)}. Say which column holds the {role}."
        )
    values = numeric_column(frame, name)
    _require(np.isfinite(values), values, name, "fill it in, or delete the row")
    return values


def _weights(frame: pd.DataFrame, name: str | None) -> np.ndarray:
    if name is None:
        return np.ones(len(frame))
    cells = frame[find_column(frame, name)]
    words = [" ".join(re.sub("outcome|study", "", str(cell).lower()).split()) for cell in cells]
    weights = pd.to_numeric(pd.Series([_RELEVANCE.get(word, word) for word in words]), errors="coerce").to_numpy(float)
    remedy = f"give a weight from 0 to 1, or one of: {', '.join(_RELEVANCE)}"
    _require((weights >= 0) & (weights <= 1), cells.to_numpy(), name, remedy)
    return weights


def _require(valid: np.ndarray, values: np.ndarray, name: str | None, remedy: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        value = values[row]
        found = "no value" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else f"'{value}'"
        raise DataError(f"Column '{name}' has {found} for estimate {row + 1}: {remedy}.")
