"""What a result remembers of its data: clusters and arms, but no person's row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_mean, wrap
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.core.saving import Record
from icc_bayes.data.clustered import OVERALL, ClusteredData, FollowUp, LevelsSummary
from icc_bayes.data.columns.attributes import origin
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.data.times.given import without_midnight
from icc_bayes.model.families import family_of
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures import EXCHANGEABLE, structure_named
from icc_bayes.model.structures.structure import Structure

_MOST_PERIODS_SHOWN = 16


@dataclass(frozen=True, eq=False)
class DataSummary(Record):
    """The columns that were analysed, and each cluster's arm, size and mean."""

    outcome: str
    outcome_type: str
    event: str | None
    cluster: str
    arm: str | None
    arm_labels: tuple[str, ...]
    covariates: tuple[str, ...]
    rows_dropped: int
    cluster_arm: np.ndarray
    sizes: np.ndarray
    means: np.ndarray
    origin: dict[str, Any]
    exposure: str | None = None
    exposures: np.ndarray | None = None  # per cluster, of a rate
    categories: tuple[str, ...] = ()  # of an ordinal outcome, in order
    category_counts: np.ndarray | None = None  # (arms, categories)
    levels: LevelsSummary | None = None
    strata: str | None = None
    n_strata: int = 0
    follow_up: FollowUp | None = None  # ``means`` are then the shares with a seen event

    @property
    def groups(self) -> tuple[str, ...]:
        return (OVERALL, *self.arm_labels)

    @property
    def family(self) -> Family:
        return family_of(self.outcome_type, self.exposures is not None)

    @property
    def measure(self) -> str:
        return "risk" if self.follow_up else self.family.words.measure

    @property
    def modelled_measure(self) -> str:
        """The same, for the outcome as the models take it."""
        return "mean residual" if self.follow_up else self.measure

    @property
    def units(self) -> str:
        return "measurements" if self.levels and self.levels.person else self.family.words.units

    @property
    def denominators(self) -> np.ndarray:
        """What each cluster's mean is taken over: its people, or its exposure."""
        return self.sizes if self.exposures is None else self.exposures

    @property
    def structure(self) -> Structure:
        return structure_named(self.levels.structure, self.levels.person is not None) if self.levels else EXCHANGEABLE

    @property
    def has_cells(self) -> bool:
        """Whether there are periods or sub-clusters, whatever their structure."""
        return self.levels is not None

    @property
    def shows_structure(self) -> bool:
        """Whether tables name the structure and the quantity."""
        return self.has_cells or self.family.structure_is_shown

    @property
    def is_layered(self) -> bool:
        """Whether there is more than one correlation. Released, so kept for users' programs."""
        return not self.structure.is_one_level

    @property
    def icc_is_within(self) -> str | None:
        """The word for a cell, if the ICC holds within one of those and not between them."""
        return self.levels.cell_word if self.levels and self.structure.other_parameters else None

    def covariates_among(self, terms: Sequence[str]) -> tuple[str, ...]:
        """Without the arm, the strata and the periods, which every model adjusts for."""
        return tuple(name for name in self.adjustments_among(terms) if name != self.strata)

    def adjustments_among(self, terms: Sequence[str]) -> tuple[str, ...]:
        """Those that a new trial must adjust for too: all but the arm and the periods."""
        design = [self.arm]
        if self.levels and self.levels.periods:
            design += [self.levels.cell, self.levels.switching_arm, f"{self.arm} by {self.levels.cell}"]
        return tuple(name for name in terms if name not in design)

    def members(self, group: str) -> np.ndarray:
        """Which clusters belong to a group."""
        return np.ones(len(self.sizes), bool) if group == OVERALL else self.cluster_arm == self.arm_labels.index(group)

    @property
    def arm_levels(self) -> list[float]:
        """The outcome's level in each arm, or overall if there are none."""
        return self.table.set_index("group").loc[list(self.arm_labels or self.groups), self.measure].tolist()

    def size_of(self, group: str) -> tuple[int, int]:
        """A group's numbers of clusters and of people."""
        sizes = self.sizes[self.members(group)]
        return len(sizes), int(sizes.sum())

    @property
    def table(self) -> pd.DataFrame:
        """People, clusters, their sizes and the outcome's level, overall and in each arm."""
        rows = []
        for group in self.groups:
            sizes, means = self.sizes[self.members(group)], self.means[self.members(group)]
            shape = (sizes.mean(), int(sizes.min()), int(sizes.max()), sizes.std() / sizes.mean())
            weights = self.denominators[self.members(group)]
            mean = without_rounding_error(np.average(means, weights=weights), np.abs(self.means).max())
            rows.append((group, *self.size_of(group), *shape, float(mean)))
        columns = ["group", "n_clusters", "n", "mean_size", "min_size", "max_size", "size_cv", self.measure]
        return pd.DataFrame(rows, columns=columns)

    def describe(self) -> str:
        return "\n".join(map(wrap, self.facts()))

    def facts(self) -> list[str]:
        """A line on the outcome and the clusters, and others on any levels, the periods' order and any arms."""
        table = self.table
        whole, kind = table.iloc[0], self.outcome_type + (f"; event: {self.event}" if self.event else "")
        kind = f"time to event; event: {self.follow_up.status} = {self.event}" if self.follow_up else kind
        kind += f": {listing(self.categories, 7, quoted=False, longest=20)}" if self.categories else ""
        kind += f"; exposure: {self.exposure}" if self.exposure else ""
        dropped = f"; {counted(self.rows_dropped, 'row')} dropped" if self.rows_dropped else ""
        lines = [
            f"Outcome {self.outcome} ({kind}), {self.measure} {format_mean(whole[self.measure])}: "
            f"{whole['n']:,} {self.units} in {whole['n_clusters']:,} clusters ({self.cluster}) "
            f"of {_span(self.sizes)}{dropped}"
        ]
        lines += [_about_levels(self.levels)] if self.levels else []
        lines += [_about_order(self.levels)] if self.levels and self.levels.periods else []
        lines += [f"Strata ({self.strata}): {self.n_strata:,}"] if self.strata else []
        if self.arm:
            arms = [
                f"{row.group} ({row.n_clusters:,} clusters, {self.measure} {format_mean(getattr(row, self.measure))})"
                for row in table.iloc[1:].itertuples()
            ]
            lines.append(f"Arms ({self.arm}): {', '.join(arms)}")
        return lines


def summarise(data: ClusteredData, source: Any) -> DataSummary:
    """``source`` is the frame or path that ``data`` was prepared from."""
    return DataSummary(
        outcome=data.outcome_name,
        outcome_type=data.outcome_type,
        event=data.event,
        cluster=data.cluster_name,
        arm=data.arm_name,
        arm_labels=data.arm_labels,
        covariates=tuple(covariate.name for covariate in data.covariates),
        rows_dropped=data.rows_dropped,
        cluster_arm=data.cluster_arm,
        sizes=data.sizes,
        means=np.bincount(data.cluster, data.survival.is_event) / data.sizes if data.survival else data.means,
        origin=origin(source),
        exposure=data.exposure_name,
        exposures=data.exposures,
        categories=tuple(data.categories.values()),
        category_counts=_category_counts(data) if data.categories else None,
        levels=data.levels.summary if data.levels else None,
        strata=data.strata.name if data.strata else None,
        n_strata=len(data.strata.column_names) + 1 if data.strata else 0,
        follow_up=data.follow_up,
    )


def _span(sizes: np.ndarray) -> str:
    return " to ".join(f"{int(size):,}" for size in sorted({sizes.min(), sizes.max()}))


def _about_levels(levels: LevelsSummary) -> str:
    count, sizes = f"{len(levels.cell_sizes):,}", _span(levels.cell_sizes)
    if not levels.periods:
        return f"Sub-clusters ({levels.cell}): {count}, of {sizes}"
    parts = [f"Periods ({levels.cell}): {len(levels.periods)}, in {count} cluster-periods of {sizes}"]
    parts += [f"{levels.n_persons:,} people ({levels.person})"] if levels.person else []
    parts += [f"the arm ({levels.switching_arm}) switches"] if levels.switching_arm else []
    return "; ".join([*parts, f"structure {levels.structure}"])


def _about_order(levels: LevelsSummary) -> str:
    if levels.order_doubt:
        return "Order of the periods: not known; `period_order` gives it"
    labels = [listing([without_midnight(label)], quoted=False, longest=30) for label in levels.periods]
    if len(labels) > _MOST_PERIODS_SHOWN:
        labels[_MOST_PERIODS_SHOWN - 3 : -2] = ["..."]
    length = f"; one period is {levels.period_length}" if levels.period_length else ""
    return f"Order of the periods: {', '.join(labels)}{length}"


def _category_counts(data: ClusteredData) -> np.ndarray:
    counts = np.zeros((max(len(data.arm_labels), 1), len(data.categories)), dtype=int)
    np.add.at(counts, (data.cluster_arm[data.cluster], np.searchsorted(list(data.categories), data.y)), 1)
    return counts
