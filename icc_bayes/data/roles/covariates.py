"""Turning covariates into numbers, and refusing those that leave nothing to estimate."""

import re

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import label_notes, number_notes
from icc_bayes.data.checks.outliers import far_value_notes
from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.data.columns.column import COMMA_NUMBER, Column
from icc_bayes.data.columns.dates import as_days, holds_dates
from icc_bayes.data.roles.clusters_and_arms import same_within_clusters

_BAND = re.compile(r"[<>≤≥]=? ?\d+|\d+ ?(\+|or \w+|(-|–|to) ?\d+)")  # 3+, <5, 1-2, 3 or more
_STARTS_AS_NUMBER = re.compile(r"[<>≤≥$€£+−-]? ?\.?\d")  # 12 kg, $40, 2024-01-31
_MOST_BANDS = 12  # more distinct number-like values than this are measurements


def encode_covariates(
    columns: list[Column], categorical: set[str], data: ClusteredData, cluster: Column, rows: np.ndarray
) -> tuple[tuple[Covariate, ...], list[Note]]:
    """Encode complete columns as covariates of ``data``, with notes. Constant and collinear ones pass through.

    ``rows`` holds each row's position in the user's table.
    """
    notes: list[Note] = []
    covariates, width = [], 0
    for column in columns:
        declared = column.name in categorical
        as_categories = declared or column.is_categorical or _holds_categories(column)
        is_dates = not declared and holds_dates(column)
        if is_dates and as_categories and not _names_rows_or_clusters(column, data):
            notes.append(
                Note(
                    Code.DATES_AS_COVARIATE,
                    f"Column {column.name!r} holds only {counted(len(column.values), 'date')}, used as categories. "
                    "For a trend, give it as a number of days.",
                    column=column.name,
                )
            )
        elif is_dates:
            column, note = as_days(column)
            as_categories = False
            notes.append(note)
        per_row = column.codes if as_categories else column.as_numbers("If it is a category, list it in `categorical`.")
        cluster_level = same_within_clusters(per_row, data.cluster)
        _refuse_stand_ins(column, as_categories, cluster_level, data, cluster)
        width += max(len(column.values) - 1, 1) if as_categories else 1
        if width > limits.COVARIATE_COLUMNS:
            cause = f" Column {column.name!r} has {len(column.values):,} categories." if as_categories else ""
            raise DataError(
                f"The covariates need more than the limit of {limits.COVARIATE_COLUMNS} columns.{cause} "
                "Use fewer covariates, or combine categories."
            )
        if as_categories:
            covariates.append(Covariate.of_categories(column.name, per_row, column.labels(), cluster_level))
            notes += label_notes(column) + ([] if declared else _number_like_notes(column))
        else:
            covariates.append(Covariate(column.name, per_row, (column.name,), cluster_level))
            one_each = np.unique(data.cluster, return_index=True)[1] if cluster_level else None
            notes += ([] if is_dates else number_notes(column)) + far_value_notes(column, cluster, rows, one_each)
        if data.outcome_type == "binary" and len(column.values) > 1:
            notes += _separation_notes(column, as_categories, data)
    return tuple(covariates), notes


def _holds_categories(column: Column) -> bool:
    """Tell labels such as 0, 1, 2, 3+ from measurements with a stray word or unit."""
    is_word = np.isnan(column.numbers)
    words = column.labels(is_word)
    if not words or all(COMMA_NUMBER.fullmatch(word) for word in words):
        return False
    if is_word.all() and all(_BAND.fullmatch(word) for word in words):
        return True
    number_like = (~is_word).sum() + sum(bool(_STARTS_AS_NUMBER.match(word)) for word in words)
    if number_like > max(_MOST_BANDS, len(is_word) / 2):
        return False
    return column.counts[is_word].sum() > len(column.codes) / 2 or all(_BAND.fullmatch(word) for word in words)


def _names_rows_or_clusters(column: Column, data: ClusteredData) -> bool:
    count = len(column.values)
    return count == data.n or (count == data.n_clusters and same_within_clusters(column.codes, data.cluster))


def _number_like_notes(column: Column) -> list[Note]:
    if len(column.values) <= 2 or column.value_labels or np.isnan(column.numbers).all():
        return []
    return [
        Note(
            Code.NUMBERS_AS_CATEGORIES,
            f"Column {column.name!r} was read as {len(column.values)} categories ({listing(column.labels())}), "
            "not as numbers.",
            column=column.name,
        )
    ]


def _refuse_stand_ins(
    column: Column, as_categories: bool, cluster_level: bool, data: ClusteredData, cluster: Column
) -> None:
    """Refuse a covariate that is the cluster, the outcome or the row under another name."""
    if cluster_level and (
        len(column.values) == data.n_clusters
        if as_categories
        else len(cluster.values) == data.n_clusters
        and np.array_equal(column.numbers[column.codes], cluster.numbers[cluster.codes])
    ):
        problem = f"names each cluster, as {cluster.name!r} does, so it would absorb all variation between clusters"
    elif as_categories and len(column.values) == data.n:
        problem = "has a different category in every row, like an identifier, so it would absorb all variation"
    elif data.outcome_type == "continuous" and np.array_equal(column.numbers[column.codes], data.y):
        problem = f"is a copy of the outcome {data.outcome_name!r}, so it would absorb all variation"
    else:
        return
    raise DataError(f"Covariate {column.name!r} {problem}. Leave it out.")


def _separation_notes(column: Column, as_categories: bool, data: ClusteredData) -> list[Note]:
    has_events = np.bincount(column.codes, data.y) > 0
    has_others = np.bincount(column.codes, data.trials - data.y) > 0
    if as_categories:
        uniform = has_events != has_others
        if not uniform.any():
            return []
        how = f"where it is {listing(column.labels(uniform))}, everyone has the same outcome"
    else:
        events, others = column.numbers[has_events], column.numbers[has_others]
        if events.min() < others.max() and others.min() < events.max():
            return []
        how = "the events all lie on one side of a threshold, and the others on the other"
    return [
        Note(
            Code.SEPARATION,
            f"Covariate {column.name!r} separates the outcome: {how}. Its logistic coefficient has no finite estimate, "
            "so treat the adjusted ICCs with caution, or leave it out.",
            column=column.name,
        )
    ]
