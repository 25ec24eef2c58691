"""Columns that are filled in only once, as a trial database leaves the site and the age blank after the first visit."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import counted
from icc_bayes.data.columns.codes import combined_codes
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.assignment import Roles

_LEAST_SHARE = 0.8  # of the values given, that must keep to the pattern


def carried_over(columns: dict[str, Column], roles: Roles) -> dict[str, Column]:
    """Fill the blanks of a cluster, an arm or a covariate that was given once for each person or cluster."""
    columns = dict(columns)
    period = None if roles.period is None else columns[roles.period]
    inner = [name for name in (roles.person or roles.subcluster,) if name is not None]
    for name in filter(lambda name: _has_blanks(columns[name]), roles.cluster):
        by_person = _from_one_row(columns[name], [columns[each] for each in inner], period) if inner else None
        columns[name] = _from_above(columns[name]) or by_person or columns[name]
    clusters = [columns[name] for name in roles.cluster]
    for name in filter(None, (roles.arm, *roles.covariates)):
        for unit in (clusters, [*clusters, *(columns[each] for each in inner)]):
            if _has_blanks(columns[name]):
                columns[name] = _from_one_row(columns[name], unit, period) or columns[name]
    if period is not None:
        for name in dict.fromkeys(filter(None, (*roles.cluster, roles.arm, *roles.covariates))):
            columns[name] = _with_advice(columns[name], period, roles)
    return columns


def _has_blanks(column: Column) -> bool:
    return len(column.values) > 0 and bool((column.codes < 0).any())


def _from_one_row(column: Column, labels: list[Column], period: Column | None) -> Column | None:
    """Copy a value to the other rows of its unit, which ``labels`` name, if no unit has it on more than one row.

    A value that is given again may be one that changes, and its blanks are then really missing.
    """
    unit = combined_codes(*(label.codes for label in labels))
    known = np.logical_and.reduce([label.codes >= 0 for label in labels])
    given = known & (column.codes >= 0)
    times, sizes = (np.bincount(unit[rows], minlength=unit.max() + 1) for rows in (given, known))
    if times.max() != 1 or not (sizes > 1).any() or times[sizes > 1].mean() < 0.5:
        return None
    # It must be given at a regular place: on the unit's first row, or in one period.
    is_regular = np.isin(np.flatnonzero(given), np.unique(unit, return_index=True)[1]).mean() >= _LEAST_SHARE
    if period is not None:
        is_regular |= np.bincount(period.codes[given] + 1).max() >= _LEAST_SHARE * given.sum()
    if not is_regular:
        return None
    code_of_unit = np.full(len(times), -1)
    code_of_unit[unit[given]] = column.codes[given]
    codes = np.where(known, code_of_unit[unit], column.codes)
    how = f"only once for each {labels[-1].name!r}, so that value was copied to its other rows"
    return _filled(column, codes, how)


def _from_above(column: Column) -> Column | None:
    """Copy each label down over the blanks below it, if it is written just once, at the head of its rows."""
    heads = np.flatnonzero(column.codes >= 0)
    lengths = np.diff(heads, append=len(column.codes))
    if heads[0] != 0 or len(heads) < 2 or column.counts.max() > 1 or np.mean(lengths > 1) < _LEAST_SHARE:
        return None
    how = "only once for each label, so each label was copied down over the blanks below it"
    return _filled(column, np.repeat(column.codes[heads], lengths), how)


def _filled(column: Column, codes: np.ndarray, how: str) -> Column:
    note = Note(
        Code.BLANKS_FILLED,
        f"Column {column.name!r} is filled in {how} ({counted(int((codes != column.codes).sum()), 'blank')}).",
        column=column.name,
    )
    return replace(column, codes=codes, notes=(*column.notes, note))


def _with_advice(column: Column, period: Column, roles: Roles) -> Column:
    """Say why a column that has values in just one period could not be filled."""
    if not _has_blanks(column) or len(period.values) < 2:
        return column
    periods = np.unique(period.codes[(column.codes >= 0) & (period.codes >= 0)])
    if len(periods) != 1:
        return column
    remedy = (
        "If the same people are measured again, name their column as `person`, to have it copied to their other rows."
        if roles.person is None
        else f"The labels of {roles.person!r} do not show whose each blank is, so fill it in on every row."
    )
    note = Note(
        Code.FILLED_IN_ONE_PERIOD,
        f"Column {column.name!r} is filled in only where {period.name!r} is {period.labels(periods)[0]!r}. {remedy}",
        column=column.name,
    )
    return replace(column, notes=(*column.notes, note))
