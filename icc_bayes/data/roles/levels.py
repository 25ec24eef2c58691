"""What lies inside a cluster: its sub-clusters, or its periods and the people who are measured in several."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import label_notes
from icc_bayes.data.clustered import ClusteredData, Covariate, Levels, LevelsSummary
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.assignment import Roles
from icc_bayes.data.roles.clusters_and_arms import combine_labels, same_within_clusters
from icc_bayes.data.times.given import GivenOrder
from icc_bayes.data.times.periods import ordered_periods
from icc_bayes.model.structures import structure_named
from icc_bayes.model.structures.cells import units_within
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable
from icc_bayes.model.structures.structure import Structure


def switching_arm(columns: dict[str, Column], roles: Roles, cluster: Column, nested: bool) -> Column | None:
    """The arm, if it changes from period to period within a cluster. It is then a term of the model, and no group."""
    if roles.period is None or roles.arm is None or nested:
        return None
    arm = columns[roles.arm]
    if same_within_clusters(arm.codes, cluster.codes):
        return None
    if not same_within_clusters(arm.codes, units_within(cluster.codes, columns[roles.period].codes)):
        raise DataError(
            f"Column {arm.name!r} differs within one period of one cluster, so it cannot be the `arm`. If the labels "
            f"of {cluster.name!r} start again in each arm, set `nested`. If it varies from person to person, give it "
            "among the `covariates`."
        )
    return arm


def with_levels(
    data: ClusteredData,
    columns: dict[str, Column],
    roles: Roles,
    name: str | None,
    switching: Column | None,
    order: GivenOrder | None,
) -> ClusteredData:
    """Add the levels that the roles name, if any. ``name`` is the structure's, and ``order`` the periods'."""
    if order is not None and roles.period is None:
        raise DataError("`period_order` needs `period`: name the column that holds each row's period.")
    if (cell_name := roles.period or roles.subcluster) is None:
        return data
    structure = structure_named(name or NestedExchangeable.name, roles.person is not None)
    column = combine_labels([columns[cell_name]])
    labels: list[str] = []
    spacing: list[Note] = []
    days = length = doubt = None
    if roles.period is None:
        cell, times, notes, terms = column.codes, None, label_notes(column), []
    else:
        cell, times, labels, notes, spacing, days, length, doubt = ordered_periods(column, data.cluster, order)
        terms = _period_terms(data, column.name, cell, labels, switching)
        notes += label_notes(switching) if switching else []
        notes += _confounding_notes(data, column.name, cell, switching)
    sizes = np.bincount(units_within(data.cluster, cell), data.trials)
    _refuse_empty_levels(data, column.name, roles.period is not None, structure, sizes)
    person = None
    if roles.person is not None:
        people = combine_labels([columns[roles.person]])
        person = _persons(data, people, cell, labels)
        notes += label_notes(people)
    summary = LevelsSummary(
        structure=structure.name,
        cell=column.name,
        periods=tuple(labels),
        cell_sizes=sizes,
        person=roles.person,
        n_persons=None if person is None else int(person.max()) + 1,
        switching_arm=switching.name if switching else None,
        period_days=days,
        period_length=length,
        order_doubt=doubt,
    )
    arms = tuple(switching.labels()) if switching else ()
    levels = Levels(structure, cell, times, person, tuple(terms), summary, tuple(spacing), arms)
    return replace(data, levels=levels, notes=(*data.notes, *notes)).with_structure(structure.name)


def _period_terms(
    data: ClusteredData, name: str, period: np.ndarray, labels: list[str], switching: Column | None
) -> list[Covariate]:
    """A mean for each period, and either the effect of an arm that switches, or a mean for each arm in each period.

    Without the last, an effect that starts after a baseline would pass for variation between a cluster's periods.
    """
    terms = [Covariate.of_categories(name, period, labels, cluster_level=False)]
    if switching:
        names = tuple(f"{switching.name}: {label}" for label in switching.labels()[1:])
        terms.append(Covariate(switching.name, switching.codes, names, cluster_level=False))
    elif data.arm_name:
        arm = data.cluster_arm[data.cluster]
        products = np.where((arm > 0) & (period > 0), (arm - 1) * (len(labels) - 1) + period, 0)
        names = tuple(f"{data.arm_name}: {each} in {name}[{at}]" for each in data.arm_labels[1:] for at in labels[1:])
        terms.append(Covariate(f"{data.arm_name} by {name}", products, names, cluster_level=False))
    return terms


def _confounding_notes(data: ClusteredData, name: str, period: np.ndarray, switching: Column | None) -> list[Note]:
    arm = switching.codes if switching else data.cluster_arm[data.cluster]
    arm_name = switching.name if switching else data.arm_name
    if arm_name is None or not same_within_clusters(arm, period):
        return []
    return [
        Note(
            Code.ARM_CONFOUNDED,
            f"In each period of {name!r} every cluster has the same {arm_name!r}, so the treatment's effect cannot be "
            "told from the periods'. The correlations are not harmed, as the periods' means take up both.",
        )
    ]


def _refuse_empty_levels(
    data: ClusteredData, name: str, is_period: bool, structure: Structure, cell_sizes: np.ndarray
) -> None:
    if structure.is_one_level:
        return
    cell, keyword = ("period", "`period`") if is_period else ("sub-cluster", "`subcluster`")
    if len(cell_sizes) == data.n_clusters:
        remedy = f"give {name!r} among the `covariates`" if is_period else "check that `cluster` is the larger unit"
        raise DataError(
            f"Every cluster of {data.cluster_name!r} has only one {cell} in column {name!r}, so nothing shows how "
            f"alike a cluster's {cell}s are. Leave out {keyword}, or {remedy}."
        )
    remedy = "set structure='exchangeable', without `person`" if is_period else f"leave out {keyword}"
    if data.exposure is not None:
        raise DataError(
            f"Column {data.outcome_name!r} with an `exposure` is a rate, and no method here estimates how alike the "
            f"rates of a cluster's {cell}s in {name!r} are (a CAC or a decay). For the k between whole clusters"
            f"{', adjusted for the periods' * is_period}, {remedy}."
        )
    if cell_sizes.max() == 1 and data.outcome_type == "count":
        raise DataError(
            f"Every {cell} in column {name!r} has one count in each cluster, so a {cell}'s effect cannot be told from "
            f"chance. Give a row for each person; or {remedy}, and name any `exposure`."
        )
    if cell_sizes.max() == 1:
        raise DataError(
            f"Every {cell} in column {name!r} has one member in each cluster, so a {cell}'s effect cannot be told "
            f"from a person's. If a row stands for several people, give their events and `trials`; or {remedy}."
        )


def _persons(data: ClusteredData, column: Column, period: np.ndarray, labels: list[str]) -> np.ndarray:
    person = units_within(data.cluster, column.codes)
    visit = units_within(person, period)
    if (twice := np.flatnonzero(np.bincount(visit, data.trials)[visit] > 1)).size:
        row = twice[0]
        who, where = listing(column.labels(column.codes[[row]])), data.cluster_labels[data.cluster[row]]
        raise DataError(
            f"Person {who} of column {column.name!r} is measured more than once in period {labels[period[row]]!r} of "
            f"cluster {where!r}; {len(twice):,} rows are like that. Keep one measurement of each person in each "
            "period, or check that the labels tell a cluster's people apart."
        )
    if person.max() + 1 == len(person):
        raise DataError(
            f"Nobody in column {column.name!r} is measured in two periods of one cluster, so these are "
            "cross-sections. Leave out `person`, or check that each person keeps one label."
        )
    return person
