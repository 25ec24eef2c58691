"""From a table and the names of its columns to checked data."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, as_notes
from icc_bayes.data.checks.doubtful_values import count_notes, label_notes
from icc_bayes.data.checks.filled_once import carried_over
from icc_bayes.data.checks.outliers import far_value_notes
from icc_bayes.data.checks.restarted_labels import restart_advice
from icc_bayes.data.checks.summary_rows import summary_rows
from icc_bayes.data.checks.survival_times import refuse_time_with_status, survival_notes
from icc_bayes.data.checks.unanswered import unanswered_rows
from icc_bayes.data.checks.unnamed_levels import cohort_notes, period_advice
from icc_bayes.data.checks.wide_tables import melt_advice, member_columns
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.columns.cells import as_text, counted, listing
from icc_bayes.data.columns.column import Column
from icc_bayes.data.columns.lookup import read_column
from icc_bayes.data.columns.ordered_labels import MOST_STEPS
from icc_bayes.data.formats.frames import as_frame
from icc_bayes.data.request import DataRequest
from icc_bayes.data.roles.assignment import Roles, resolve_roles, with_examples_type
from icc_bayes.data.roles.clusters_and_arms import Grouping, combine_labels, group_rows, same_within_clusters
from icc_bayes.data.roles.covariates import encode_covariates
from icc_bayes.data.roles.events_of_trials import checked_counts
from icc_bayes.data.roles.exposures import durations_as_numbers, without_logarithm
from icc_bayes.data.roles.frequencies import expand, frequency_advice
from icc_bayes.data.roles.levels import switching_arm, with_levels
from icc_bayes.data.roles.outcome import Outcome, encode_outcome
from icc_bayes.data.roles.rates import encode_count
from icc_bayes.data.roles.strata import encode_strata
from icc_bayes.data.roles.survival import encode_survival, with_residuals
from icc_bayes.data.times.given import checked_order
from icc_bayes.data.times.stored import with_dates_as_labels


def prepare(data: object, **keywords: Any) -> ClusteredData:
    """`prepare_as`, with the request spelt out.

    >>> table = pd.DataFrame({"site": list("aabb"), "cured": ["Yes", "No", "No", "No"]})
    >>> prepare(table, outcome="cured", cluster="site").event
    'Yes'
    """
    return prepare_as(DataRequest(**keywords), data)


def prepare_as(request: DataRequest, data: object, other_outcomes: Collection[str] = ()) -> ClusteredData:
    """Check a table or a file, and encode it for analysis. The table is left untouched.

    Rows with a missing value in a column that is used are dropped. If no ICC could be estimated, or the table is
    ambiguous, the `DataError` names the column and the remedy. ``other_outcomes`` are known to label nothing.
    """
    frame = as_frame(data)
    roles = resolve_roles(data, frame, request)
    if request.nested and roles.arm is None:
        raise DataError(
            "`nested` means that cluster labels start again in each arm, so it needs `arm`. If they start again in "
            "each hospital, school or the like, give that column too as `cluster`."
        )
    request = with_examples_type(frame, roles, request)
    _refuse_mixed_types(roles, request)

    columns, positions = _read_columns(frame, roles), None
    if roles.status is None:
        refuse_time_with_status(frame, columns[roles.outcome], request.event)
    if roles.frequency is not None:
        columns, positions = expand(columns, roles)
        frame = frame.take(positions)
    columns, kept, drop_notes = _complete_columns(columns, roles)
    rows = np.flatnonzero(kept) if positions is None else positions[kept]
    parts = [columns[name] for name in roles.cluster]
    labels = combine_labels(parts)
    table_advice = frequency_advice(frame, kept, columns, roles, labels, other_outcomes)
    table_advice += [] if roles.status else survival_notes(frame, columns[roles.outcome], roles.arm)
    with _explained_by(table_advice):
        encoded, people = _encode_outcome(columns, roles, labels, rows, request)
    advise = partial(restart_advice, frame, kept, roles, parts[-1], ignored=other_outcomes)
    switching = switching_arm(columns, roles, labels, request.nested)
    groups = group_rows(
        labels,
        None if roles.arm is None or switching else columns[roles.arm],
        request.nested,
        advise,
        partial(period_advice, frame, kept, roles.names),
    )
    checked = _assemble(encoded, people, groups, roles, labels.name, rows_dropped=len(kept) - len(rows))
    if obstacle := _proportions_without_trials(checked) or checked.obstacle():
        raise DataError(" ".join([obstacle, *drop_notes, *_wide_table_advice(data, frame, roles, checked)]))
    order = checked_order(request.period_order)
    if roles.period is not None:
        columns[roles.period] = with_dates_as_labels(columns[roles.period], frame)
    column_notes = [note for column in columns.values() for note in column.notes]
    with _explained_by([*column_notes, *drop_notes, *table_advice]):
        checked = with_levels(checked, columns, roles, request.structure, switching, order)
    adjust_for, covariate_notes = encode_covariates(
        [columns[name] for name in roles.covariates], set(roles.categorical), checked, labels, rows
    )

    notes = [
        *frame.attrs.get(FILE_NOTES, ()),
        *column_notes,
        *drop_notes,
        *table_advice,
        *encoded.notes,
        *(note for name in (*roles.cluster, *roles.strata) for note in label_notes(columns[name])),
        *checked.notes,
        *cohort_notes(frame, kept, [*roles.names, *other_outcomes], checked),
        *covariate_notes,
    ]
    options = {
        "event": None if request.event is None else checked.event,
        "nested": bool(request.nested),
        "outcome_type": request.outcome_type,
        "structure": request.structure,
        "period_order": order,
    }
    checked = replace(
        checked,
        covariates=adjust_for,
        strata=encode_strata(combine_labels([columns[name] for name in roles.strata]), checked)
        if roles.strata
        else None,
        source_rows=rows if positions is None else np.flatnonzero(kept),
        notes=as_notes(dict.fromkeys(notes)),  # those in `attrs` may have been saved as plain text
        settings=roles.settings | {keyword: value for keyword, value in options.items() if value},
    )
    if roles.status is None or encoded.is_event is None:
        return checked
    return with_residuals(checked, columns[roles.outcome], roles.status, encoded.is_event)


@contextmanager
def _explained_by(notes: list[Note]) -> Iterator[None]:
    """Add to a refusal the notes that may hold its real cause."""
    try:
        yield
    except DataError as error:
        error.args = (" ".join([str(error), *notes]),)
        raise


def _refuse_mixed_types(roles: Roles, request: DataRequest) -> None:
    kind = request.outcome_type
    if roles.status is not None and (roles.trials or roles.exposure or kind not in (None, "continuous")):
        clash = "`trials`" if roles.trials else "`exposure`" if roles.exposure else "`outcome_type`"
        raise DataError(
            f"With `status`, the outcome is each person's time to an event. Leave out either it or {clash}."
        )
    if roles.trials is not None and (roles.exposure is not None or kind == "count"):
        raise DataError(
            "`trials` is for a binary outcome, in which each person has the event or not. For a count, leave it out; "
            "if a row holds the total of several people, give their number or their time as `exposure`; and if "
            "several people each had the row's count, give their number as `frequency`."
        )
    if roles.trials is not None and (request.event is not None or kind not in (None, "binary")):
        clash = "`outcome_type`" if request.event is None else "`event`"
        raise DataError(
            f"With `trials`, the outcome is a count of events. Leave out either `trials` or {clash}. If "
            f"{roles.trials!r} counts the people who had each row's outcome, give it as `frequency`."
        )
    if roles.exposure is not None and kind not in (None, "count"):
        raise DataError(f"`exposure` makes the outcome a count, but `outcome_type` is {kind!r}. Leave one out.")


def _read_columns(frame: pd.DataFrame, roles: Roles) -> dict[str, Column]:
    """The columns in use, with every row, and as they were meant where that is plain."""
    labels = {*roles.cluster, roles.arm, *roles.levels, *roles.categorical, *roles.strata}
    clusters = {*roles.cluster, roles.subcluster, roles.person} - {roles.arm}
    columns = {
        name: read_column(frame, name, initials_keep_case=name in clusters, as_labels=name in labels)
        for name in roles.names
    }
    has_many_values = len(columns[roles.outcome].values) > MOST_STEPS and columns[roles.outcome].ranks is None
    if has_many_values or roles.status is not None:  # else they are categories
        columns[roles.outcome] = durations_as_numbers(columns[roles.outcome])
    if roles.exposure is not None:
        columns[roles.exposure] = without_logarithm(durations_as_numbers(columns[roles.exposure]), frame, roles)
    return carried_over(columns, roles)


def _complete_columns(columns: dict[str, Column], roles: Roles) -> tuple[dict[str, Column], np.ndarray, list[Note]]:
    """Return the columns in use without the rows that are dropped, which rows are kept, and why others are not."""
    kept, notes = _usable_rows(columns, roles)
    if not kept.all():
        columns = {name: column.keep(kept) for name, column in columns.items()}
    for column in columns.values():
        column.refuse_uncalculated()
    return columns, kept, notes


def _usable_rows(columns: dict[str, Column], roles: Roles) -> tuple[np.ndarray, list[Note]]:
    """Choose the rows to analyse, and say why the others were dropped."""
    total = len(columns[roles.outcome].codes)
    if total == 0:
        raise DataError("The table has no rows. Check the file, or any filter applied to it.")
    gaps = {name: column.codes < 0 for name, column in columns.items()}
    where = listing([f"{name!r} in {gap.sum():,}" for name, gap in gaps.items() if gap.any()], len(gaps), quoted=False)
    reasons = {f"a value is missing ({where})": np.logical_or.reduce(list(gaps.values()))}
    reasons |= summary_rows(columns, roles) | unanswered_rows(columns, roles)
    for role, name in (("trials", roles.trials), ("exposure", roles.exposure)):
        if name is not None:
            counts = (columns[name], columns[roles.outcome])
            amount, events = (column.by_row(column.numbers) for column in counts)
            # Events out of nothing are an error, which the check of the counts reports.
            reasons[f"column {name!r} gives zero {role}"] = (amount == 0) & (events == 0)

    kept, notes = np.ones(total, dtype=bool), []
    for reason, dropped in reasons.items():
        if count := int((dropped & kept).sum()):
            notes.append(
                Note(
                    Code.ROWS_DROPPED,
                    f"Dropped {count:,} of {counted(total, 'row')} because {reason}.",
                    rows=count,
                    total=total,
                )
            )
            kept &= ~dropped
    if not kept.any():
        raise DataError(f"No rows are left to analyse. {' '.join(notes)} Check those columns.")
    return kept, notes


def _encode_outcome(
    columns: dict[str, Column], roles: Roles, cluster: Column, rows: np.ndarray, request: DataRequest
) -> tuple[Outcome, np.ndarray]:
    """Return the outcome, and how many people each row stands for."""
    outcome = columns[roles.outcome]
    if roles.status is not None:
        return encode_survival(outcome, columns[roles.status], request.event, rows), np.ones(len(rows))
    if roles.trials is not None:
        trials = columns[roles.trials]
        events, people = checked_counts(outcome, trials, cluster, rows)
        notes = count_notes(outcome) + count_notes(trials)
        return Outcome("binary", events, notes=(*notes, *far_value_notes(trials, cluster, rows))), people
    if roles.exposure is not None or request.outcome_type == "count":
        exposure = None if roles.exposure is None else columns[roles.exposure]
        return encode_count(outcome, exposure, request.event, cluster, rows), np.ones(len(rows))
    encoded = encode_outcome(outcome, request.event, request.outcome_type)
    if encoded.kind == "continuous" and not np.isnan(outcome.numbers).any():
        encoded = replace(encoded, notes=(*encoded.notes, *far_value_notes(outcome, cluster, rows)))
    return encoded, np.ones(len(rows))


def _assemble(
    outcome: Outcome, people: np.ndarray, groups: Grouping, roles: Roles, cluster_name: str, rows_dropped: int
) -> ClusteredData:
    """Put together everything but the covariates."""
    notes, exposure = list(groups.notes), outcome.exposure
    if outcome.kind == "count" and len(outcome.y) == len(groups.cluster_labels):
        notes.append(
            Note(
                Code.ONE_ROW_A_CLUSTER,
                f"Each cluster in column {cluster_name!r} has one row, so its events were taken as independent. If "
                "some people have many events, k counts that as clustering too; a row for each person would tell them "
                "apart.",
                column=cluster_name,
            )
        )
        if exposure is None:
            exposure = np.ones(len(outcome.y))
            notes.append(
                Note(
                    Code.EXPOSURE_ASSUMED,
                    "The clusters were taken as equal in size and follow-up. If they are not, name the `exposure`.",
                )
            )
    elif roles.trials is None and same_within_clusters(outcome.y, groups.cluster):
        notes.append(
            Note(
                Code.CONSTANT_IN_CLUSTERS,
                f"Column {roles.outcome!r} does not vary within any cluster, which pushes the ICC to 1. If it is a "
                "cluster's mean or proportion, give each person's own value, or counts with `trials`.",
                column=roles.outcome,
            )
        )
    return ClusteredData(
        outcome_type=outcome.kind,
        y=outcome.y,
        trials=people,
        cluster=groups.cluster,
        cluster_labels=groups.cluster_labels,
        cluster_arm=groups.cluster_arm,
        arm_labels=groups.arm_labels,
        outcome_name=roles.outcome,
        cluster_name=cluster_name,
        arm_name=roles.arm if groups.arm_labels else None,
        event=outcome.event,
        rows_dropped=rows_dropped,
        notes=tuple(notes),
        exposure=exposure,
        exposure_name=roles.exposure,
        categories=outcome.categories,
    )


def _wide_table_advice(source: object, frame: pd.DataFrame, roles: Roles, data: ClusteredData) -> list[str]:
    if data.n != data.n_clusters or data.outcome_type == "count":
        return []
    others = [name for name in roles.names if name != roles.outcome]
    members = member_columns(frame, roles.outcome, others)
    return [melt_advice(source, frame, members, others)] if members else []


def _proportions_without_trials(data: ClusteredData) -> str | None:
    low, high = data.y.min(), data.y.max()
    if data.outcome_type != "continuous" or data.n != data.n_clusters or not 0 <= low < high <= 100:
        return None
    return (
        f"Column {data.cluster_name!r} has one row per cluster, and {data.outcome_name!r} runs from {as_text(low)} to "
        f"{as_text(high)}. Proportions, percentages or means alone cannot give an ICC. Give counts: each cluster's "
        "events as `outcome` and its size as `trials`, or for a count its `exposure`. "
        "If rows are people, check the `cluster` column."
    )
