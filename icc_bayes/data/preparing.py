"""From a table and the names of its columns to checked data."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.arguments import one_of
from icc_bayes.data.cells import as_text, counted, listing
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.columns import Column, find_column, read_column
from icc_bayes.data.counts import checked_counts, frequency_table_notes
from icc_bayes.data.covariates import encode_covariates
from icc_bayes.data.examples import EXAMPLES
from icc_bayes.data.frames import as_frame
from icc_bayes.data.grouping import group_rows, same_within_clusters
from icc_bayes.data.outcome import Outcome, encode_outcome
from icc_bayes.data.provenance import FILE_NOTES, ORIGIN
from icc_bayes.errors import DataError

Names = str | Iterable[str] | None

_SUMMARY_LABELS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum", "mean", "average"})


def prepare(
    data: object,
    *,
    outcome: str | None = None,
    cluster: str | None = None,
    trials: str | None = None,
    arm: str | None = None,
    covariates: Names = (),
    categorical: Names = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
) -> ClusteredData:
    """Check a table and encode it for analysis. Rows with a missing value in a column that is used are dropped.

    Parameters
    ----------
    data : DataFrame or path
        A pandas, Polars or Arrow table, which is left untouched, or a file for `read_data`.
    outcome, cluster : str
        Column names. Leave both out for a table from `load_example`, which knows its own.
    trials : str, optional
        The column of people per row. The outcome is then a count of events.
    arm : str, optional
        The column of trial arms. Each cluster lies in one.
    covariates : str or list of str, optional
        Columns to adjust for. Text gives categories, with the first as the reference.
    categorical : str or list of str, optional
        Those covariates that are categories although they hold numbers.
    event : optional
        The value of a binary outcome that counts as 1.
    nested : bool
        Whether cluster labels start again in each arm.
    outcome_type : {"binary", "continuous"}, optional
        By default, an outcome with two values is binary.

    Raises
    ------
    DataError
        If no ICC could be estimated, or the table is ambiguous. The message names the column and the remedy.

    Examples
    --------
    >>> table = pd.DataFrame({"site": list("aabb"), "cured": ["Yes", "No", "No", "No"]})
    >>> prepare(table, outcome="cured", cluster="site").event
    'Yes'
    """
    frame = as_frame(data)
    if outcome_type is not None:
        one_of("`outcome_type`", outcome_type, ("binary", "continuous"))
    if not isinstance(nested, bool | np.bool_):
        raise DataError(f"`nested` must be True or False; got {nested!r}.")
    given = {"outcome": outcome, "cluster": cluster, "trials": trials, "arm": arm}
    roles, adjust_for, as_categories = _resolve_names(frame, given, _as_list(covariates), _as_list(categorical))
    if nested and "arm" not in roles:
        raise DataError("`nested` means that cluster labels start again in each arm, so it needs `arm`.")
    if "trials" in roles and (event is not None or outcome_type == "continuous"):
        clash = "`outcome_type`" if event is None else "`event`"
        raise DataError(f"With `trials`, the outcome is a count of events. Leave out either `trials` or {clash}.")

    labels = {roles["cluster"], roles.get("arm"), *as_categories}
    columns = {
        name: read_column(frame, name, initials_keep_case=name == roles["cluster"], as_labels=name in labels)
        for name in dict.fromkeys([*roles.values(), *adjust_for])
    }
    kept, drop_notes = _usable_rows(columns, roles)
    if not kept.all():
        columns = {name: column.keep(kept) for name, column in columns.items()}
    checked = _encode({role: columns[name] for role, name in roles.items()}, kept, event, nested, outcome_type)
    if obstacle := _proportions_without_trials(checked) or checked.obstacle():
        raise DataError(" ".join([obstacle, *drop_notes]))
    encoded, covariate_notes = encode_covariates(
        [columns[name] for name in adjust_for], set(as_categories), checked, columns[roles["cluster"]]
    )

    reading_notes = [*frame.attrs.get(FILE_NOTES, ()), *(note for column in columns.values() for note in column.notes)]
    options = {
        "covariates": adjust_for,
        "categorical": as_categories,
        "event": None if event is None else checked.event,
        "nested": bool(nested),
        "outcome_type": outcome_type,
    }
    return replace(
        checked,
        covariates=encoded,
        notes=tuple(dict.fromkeys([*reading_notes, *drop_notes, *checked.notes, *covariate_notes])),
        settings=roles | {keyword: value for keyword, value in options.items() if value},
    )


def _as_list(names: object) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _resolve_names(
    frame: pd.DataFrame, given: dict[str, Any], covariates: list[Any], categorical: list[Any]
) -> tuple[dict[str, str], list[str], list[str]]:
    """Return the column in each role, the covariates, and the categorical ones, as the table spells them."""
    example = EXAMPLES.get(frame.attrs.get(ORIGIN, {}).get("example"))
    if example and given["outcome"] is None and given["cluster"] is None:
        given = {role: example.columns.get(role) if name is None else name for role, name in given.items()}
        covariates = covariates or list(example.columns.get("covariates", ()))
    if unnamed := [f"`{role}`" for role in ("outcome", "cluster") if given[role] is None]:
        raise DataError(f"Name the {' and the '.join(unnamed)}. The columns are {listing(frame.columns, 20)}.")

    def resolve(name: object) -> str:
        if not pd.api.types.is_scalar(name):
            raise DataError(f"Give each column by its name, one at a time; got a {type(name).__name__}.")
        return str(find_column(frame, name))

    roles = {role: resolve(name) for role, name in given.items() if name is not None}
    covariates, categorical = (list(dict.fromkeys(map(resolve, names))) for names in (covariates, categorical))
    role_of: dict[str, str] = {}
    for role, name in roles.items():
        if role_of.setdefault(name, role) != role:
            raise DataError(f"Column {name!r} is given as both `{role_of[name]}` and `{role}`. They must differ.")
        if role in ("outcome", "cluster") and name in covariates:
            raise DataError(f"Column {name!r} is the {role} itself, so it cannot be a covariate too. Leave it out.")
    if idle := [name for name in categorical if name not in (*covariates, roles["cluster"], roles.get("arm"))]:
        raise DataError(f"`categorical` lists {listing(idle)}, but `covariates` does not. List it in both, or neither.")
    return roles, covariates, [name for name in categorical if name in covariates]


def _usable_rows(columns: dict[str, Column], roles: dict[str, str]) -> tuple[np.ndarray, list[str]]:
    """Choose the rows to analyse, and say why the others were dropped."""
    cluster = columns[roles["cluster"]]
    total = len(cluster.codes)
    if total == 0:
        raise DataError("The table has no rows. Check the file, or any filter applied to it.")
    gaps = {name: column.codes < 0 for name, column in columns.items()}
    where = listing([f"{name!r} in {gap.sum():,}" for name, gap in gaps.items() if gap.any()], len(gaps), quoted=False)
    reasons = {f"a value is missing ({where})": np.logical_or.reduce(list(gaps.values()))}
    if cluster.values.dtype == object:
        summaries = [index for index, label in enumerate(cluster.labels()) if label.casefold() in _SUMMARY_LABELS]
        shown = listing(cluster.labels(np.array(summaries, dtype=int)))
        reasons[f"{shown} in column {cluster.name!r} marks a summary, not a cluster"] = np.isin(
            cluster.codes, summaries
        )
    if "trials" in roles:
        trials, events = (np.append(columns[roles[role]].numbers, np.nan) for role in ("trials", "outcome"))
        # Events out of no trials are an error, which the check of the counts reports.
        empty = (trials[columns[roles["trials"]].codes] == 0) & (events[columns[roles["outcome"]].codes] == 0)
        reasons[f"column {roles['trials']!r} gives zero trials"] = empty

    kept, notes = np.ones(total, dtype=bool), []
    for reason, dropped in reasons.items():
        if count := int((dropped & kept).sum()):
            notes.append(f"Dropped {count:,} of {counted(total, 'row')} because {reason}.")
            kept &= ~dropped
    if not kept.any():
        raise DataError(f"No rows are left to analyse. {' '.join(notes)} Check those columns.")
    return kept, notes


def _encode(
    columns: dict[str, Column], kept: np.ndarray, event: object, nested: bool, outcome_type: str | None
) -> ClusteredData:
    """Encode everything but the covariates. ``columns`` holds the complete column in each role."""
    outcome, cluster, arm = columns["outcome"], columns["cluster"], columns.get("arm")
    if "trials" in columns:
        events, people = checked_counts(outcome, columns["trials"], cluster, np.flatnonzero(kept))
        encoded = Outcome("binary", events, notes=tuple(frequency_table_notes(outcome, columns["trials"], cluster)))
    else:
        encoded, people = encode_outcome(outcome, event, outcome_type), np.ones(len(outcome.codes))
    groups = group_rows(cluster, arm, nested)
    notes = [*encoded.notes, *groups.notes]
    if "trials" not in columns and same_within_clusters(encoded.y, groups.cluster):
        notes.append(
            f"Column {outcome.name!r} does not vary within any cluster, which pushes the ICC to 1. If it is a "
            "cluster's mean or proportion, give each person's own value, or counts with `trials`."
        )
    return ClusteredData(
        outcome_type=encoded.kind,
        y=encoded.y,
        trials=people,
        cluster=groups.cluster,
        cluster_labels=groups.cluster_labels,
        cluster_arm=groups.cluster_arm,
        arm_labels=groups.arm_labels,
        outcome_name=outcome.name,
        cluster_name=cluster.name,
        arm_name=arm.name if arm else None,
        event=encoded.event,
        rows_dropped=int((~kept).sum()),
        notes=tuple(notes),
    )


def _proportions_without_trials(data: ClusteredData) -> str | None:
    low, high = data.y.min(), data.y.max()
    if data.outcome_type == "binary" or data.n != data.n_clusters or not 0 <= low < high <= 100:
        return None
    return (
        f"Column {data.cluster_name!r} has one row per cluster, and {data.outcome_name!r} runs from {as_text(low)} to "
        f"{as_text(high)}. Proportions, percentages or means alone cannot give an ICC. Give counts: each cluster's "
        "events as `outcome` and its size as `trials`. If rows are people, check the `cluster` column."
    )
