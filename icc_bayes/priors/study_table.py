"""Reading and checking a table of published ICC estimates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data import find_column, label_column, numeric_column
from icc_bayes.data.columns.cells import counted

# The headings looked for when a column is not named, ignoring case and punctuation.
HEADINGS = {
    "icc": ("icc",),
    "subjects": ("n_subjects", "subjects", "n"),
    "clusters": ("n_clusters", "clusters", "k"),
    "se": ("se", "standard_error", "std_error", "icc_se"),
    "low": ("low", "lower", "ci_low", "ci_lower", "lower_ci", "lower_limit"),
    "high": ("high", "upper", "ci_high", "ci_upper", "upper_ci", "upper_limit"),
    "level": ("level", "ci_level"),
    "study": ("study", "study_id"),
    "outcome_weight": ("outcome_weight", "outcome_relevance"),
    "study_weight": ("study_weight", "study_relevance"),
}
# The labels and weights of the ICC Shiny App, less the words "outcome" and "study".
_RELEVANCE = {"same": 1.0, "very similar": 1.0, "similar": 0.7, "somewhat similar": 0.5, "not similar": 0.2}
_OR_STATED = " In place of the counts, it may have a column se, or the two limits low and high."


@dataclass(frozen=True, eq=False)
class StudyTable:
    """One entry for each estimate; ``study`` counts from 0."""

    icc: np.ndarray
    variance: np.ndarray
    study: np.ndarray
    outcome_weight: np.ndarray
    study_weight: np.ndarray

    @property
    def n_studies(self) -> int:
        return int(self.study.max()) + 1


def swiger_variance(icc: np.ndarray, subjects: np.ndarray, clusters: np.ndarray) -> np.ndarray:
    """The large-sample variance of an estimate."""
    r, n, k = np.maximum(icc, 0), subjects, clusters
    return 2 * (n - 1) * (1 - r) ** 2 * (1 + (n / k - 1) * r) ** 2 / ((n / k) ** 2 * (n - k) * (k - 1))


def read_studies(frame: pd.DataFrame, named: Mapping[str, str | None]) -> tuple[StudyTable, list[Note]]:
    """The checked estimates, and notes on what was assumed. ``named`` has a column or None for each of `HEADINGS`."""
    if frame.empty:
        raise DataError("The table of studies has no rows. In a workbook, name the sheet that holds them.")
    column = {role: _heading(frame, role, name) for role, name in named.items()}
    if column["icc"] is None:
        raise _no_column(frame, "icc")
    icc = numeric_column(frame, column["icc"])
    _require(np.isfinite(icc), icc, column["icc"], "fill it in, or delete the row")
    _require(np.abs(icc) < 1, icc, column["icc"], "an ICC lies between -1 and 1, so write a percentage as a fraction")
    variance, notes = _variances(frame, column, icc, prefers_stated=any(named[role] for role in ("se", "low", "high")))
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
    return StudyTable(icc[kept], variance[kept], codes, outcome_weight[kept], study_weight[kept]), notes


def _heading(frame: pd.DataFrame, role: str, name: str | None) -> str | None:
    if name is not None:
        return str(find_column(frame, name))
    present = {re.sub(r"\W+", "_", str(label).strip().lower()): str(label) for label in frame.columns}
    return next((present[heading] for heading in HEADINGS[role] if heading in present), None)


def _variances(
    frame: pd.DataFrame, column: Mapping[str, str | None], icc: np.ndarray, prefers_stated: bool
) -> tuple[np.ndarray, list[Note]]:
    """Each row's from its counts, or else its standard error, or else its interval; unless those two were asked for."""
    has_counts = bool(column["subjects"] and column["clusters"])
    if not (has_counts or column["se"] or (column["low"] and column["high"])):
        raise _no_column(frame, "clusters" if column["subjects"] else "subjects", _OR_STATED)
    variance, notes = np.full(len(frame), np.nan), []
    ways = [_from_counts, _from_se, _from_interval]
    for way in [*ways[1:], ways[0]] if prefers_stated else ways:
        if (is_open := np.isnan(variance)).any():
            variance = np.where(is_open, way(frame, column, icc, is_open), variance)
            if way is _from_interval and (count := np.sum(is_open & np.isfinite(variance))):
                notes.append(_interval_note(int(count), has_level=bool(column["level"])))
    if np.isnan(variance).any():
        row = int(np.argmax(np.isnan(variance)))
        roles = ("subjects", "clusters", "se", "low", "high")
        empty = next(column[role] for role in roles if column[role] and np.isnan(_numbers(frame, column[role])[row]))
        raise DataError(f"Column '{empty}' has no value for estimate {row + 1}: fill it in, or delete the row.")
    return variance, notes


def _from_counts(
    frame: pd.DataFrame, column: Mapping[str, str | None], icc: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    subjects, clusters = _numbers(frame, column["subjects"]), _numbers(frame, column["clusters"])
    unused = ~rows | np.isnan(subjects + clusters)
    is_count = (clusters >= 2) & (clusters % 1 == 0)
    _require(unused | is_count, clusters, column["clusters"], "give a count of 2 or more clusters")
    remedy = "give the subjects in all, who outnumber the clusters"
    _require(unused | (subjects > clusters), subjects, column["subjects"], remedy)
    return swiger_variance(icc, np.where(unused, np.nan, subjects), clusters)


def _from_se(frame: pd.DataFrame, column: Mapping[str, str | None], icc: np.ndarray, rows: np.ndarray) -> np.ndarray:
    se = _numbers(frame, column["se"])
    remedy = "a standard error lies above 0 and below 1. If it was rounded to 0, give the counts in its place"
    _require(~rows | np.isnan(se) | ((se > 0) & (se < 1)), se, column["se"], remedy)
    return se**2


def _from_interval(
    frame: pd.DataFrame, column: Mapping[str, str | None], icc: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    low, high = _numbers(frame, column["low"]), _numbers(frame, column["high"])
    if (unused := ~rows | np.isnan(low + high)).all():
        return np.full(len(frame), np.nan)
    level = np.nan_to_num(_numbers(frame, column["level"]), nan=0.95)
    level = np.where(level > 1, level / 100, level)
    _require(unused | ((level >= 0.5) & (level < 1)), level, column["level"], "give the interval's level, such as 0.95")
    _require(unused | (low <= icc), low, column["low"], "a lower limit cannot be above its estimate")
    _require(
        unused | ((high > icc) & (high <= 1)), high, column["high"], "an upper limit lies above its estimate, up to 1"
    )
    # A lower limit of 0 was probably cut off there, which would make the estimate look more precise than it is.
    half_width = np.where(low == 0, np.maximum(high - icc, (high - low) / 2), (high - low) / 2)
    return np.where(unused, np.nan, half_width / ndtri((1 + level) / 2)) ** 2


def _interval_note(count: int, has_level: bool) -> Note:
    return Note(
        Code.VARIANCE_FROM_INTERVAL,
        f"For {counted(count, 'estimate')}, the standard error was worked out from the width of the interval"
        f"{'' if has_level else ', which was taken to be a 95% one'}.",
        estimates=count,
    )


def _numbers(frame: pd.DataFrame, name: str | None) -> np.ndarray:
    return np.full(len(frame), np.nan) if name is None else numeric_column(frame, name)


def _no_column(frame: pd.DataFrame, role: str, alternative: str = "") -> DataError:
    return DataError(
        f"The table of studies has no {role} column: looked for {', '.join(HEADINGS[role])} among "
        f"{', '.join(repr(str(name)) for name in frame.columns)}. Say which column holds the {role}.{alternative}"
    )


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
