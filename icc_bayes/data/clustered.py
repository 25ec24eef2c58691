"""Checked data: the only form in which a user's table reaches the rest of the package."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.data.columns.cells import listing
from icc_bayes.model.cox import CoxFit, fit_cox
from icc_bayes.model.families import family_of
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures import EXCHANGEABLE, structure_named
from icc_bayes.model.structures.cells import units_within
from icc_bayes.model.structures.structure import Structure

OVERALL = "overall"


@dataclass(frozen=True, eq=False)
class Covariate:
    """One covariate, as numbers: itself, or a 0/1 column for each category but the first.

    Those columns are made only when they are asked for, as millions of rows times dozens of periods would fill memory.
    """

    name: str
    per_row: np.ndarray  # its value; or if that is a whole-number type, the column that is 1, counted from 1
    column_names: tuple[str, ...]
    cluster_level: bool  # the same for all members of each cluster

    def __post_init__(self) -> None:
        self.per_row.setflags(write=False)

    @classmethod
    def of_categories(cls, name: str, codes: np.ndarray, labels: Sequence[str], cluster_level: bool) -> "Covariate":
        """``codes`` has each row's index into ``labels``, the first of which is the reference."""
        return cls(name, codes, tuple(f"{name}[{label}]" for label in labels[1:]), cluster_level)

    @property
    def is_category(self) -> bool:
        return self.per_row.dtype.kind in "iu"

    @property
    def values(self) -> np.ndarray:
        """(rows, columns)"""
        return np.array([*self.columns()]).reshape(-1, len(self.per_row)).T

    def columns(self) -> Iterator[np.ndarray]:
        if not self.is_category:
            return iter([self.per_row])
        return ((self.per_row == code).astype(float) for code in range(1, len(self.column_names) + 1))

    def at(self, rows: np.ndarray | slice) -> "Covariate":
        return replace(self, per_row=self.per_row[rows])


@dataclass(frozen=True, eq=False)
class LevelsSummary(Record):
    """What a result remembers of the levels inside its clusters. A cell is a cluster's period, or a sub-cluster."""

    structure: str
    cell: str  # the column
    periods: tuple[str, ...]  # in order; none for sub-clusters
    cell_sizes: np.ndarray
    person: str | None
    n_persons: int | None
    switching_arm: str | None  # its column, if the arm changes within clusters
    period_days: float | None = None  # in one period, if that is known
    period_length: str | None = None  # the same in words, such as "three months"
    order_doubt: str | None = None  # if the periods' order is only a guess: why, and the remedy

    @property
    def cell_word(self) -> str:
        return "period" if self.periods else "sub-cluster"

    @property
    def about_cells(self) -> str:
        if not self.periods:
            return f"sub-clusters like those of {self.cell!r}"
        if self.period_length:
            return f"periods of {self.period_length}"
        if self.period_days:  # as older files have it
            days = f"{self.period_days:,.0f}" if self.period_days >= 10 else f"{self.period_days:.2g}"
            return f"periods as long as those of {self.cell!r} (about {days} day{'s' * (days != '1')} each)"
        return f"periods as long as those of {self.cell!r} ({listing(self.periods, 4, quoted=False)})"


@dataclass(frozen=True, eq=False)
class Levels:
    structure: Structure
    cell: np.ndarray  # per row, int: its period, or its sub-cluster's label
    times: np.ndarray | None  # per period
    person: np.ndarray | None  # per row, int
    terms: tuple[Covariate, ...]  # that every model of these data has, the periods first
    summary: LevelsSummary
    spacing_notes: tuple[Note, ...] = ()  # that go with a decay
    switching_labels: tuple[str, ...] = ()  # of an arm that switches, which is then the second term

    def in_one_arm(self, rows: np.ndarray, cluster: np.ndarray, trials: np.ndarray) -> "Levels":
        """``cluster`` and ``trials`` are those of the chosen ``rows``."""
        person = None if self.person is None else units_within(cluster, self.person[rows])
        sizes = np.bincount(units_within(cluster, self.cell[rows]), trials)
        summary = replace(self.summary, cell_sizes=sizes, n_persons=None if person is None else int(person.max()) + 1)
        periods = tuple(term.at(rows) for term in self.terms[:1])
        return replace(self, cell=self.cell[rows], person=person, terms=periods, summary=summary)


@dataclass(frozen=True)
class FollowUp(Record):
    """What a result remembers of a time to an event."""

    status: str  # the column
    event_share: float
    median: float  # of the times, censored or not
    longest: float


@dataclass(frozen=True, eq=False)
class Survival:
    """Times to an event, from which the outcome is worked out for each set of covariates. Arrays hold all the arms."""

    time: np.ndarray
    is_event: np.ndarray
    design: np.ndarray  # (rows, columns) that every Cox model has: the arm, the strata and the periods
    covariates: tuple[Covariate, ...]
    rows: np.ndarray  # those that are in use
    _fits: dict[tuple[str, ...], CoxFit] = field(default_factory=dict)

    def fit(self, terms: Sequence[Covariate]) -> CoxFit:
        """With those of the covariates that are among ``terms``."""
        chosen = [each for each in self.covariates if each.name in {term.name for term in terms}]
        if (names := tuple(each.name for each in chosen)) not in self._fits:
            x = np.hstack([self.design, *(each.values for each in chosen)])
            self._fits[names] = fit_cox(self.time, self.is_event, x)
        return self._fits[names]


@dataclass(frozen=True, eq=False, repr=False)
class ClusteredData:
    """Complete, finite rows in any order. A row is one person, or ``trials`` people who share their covariates."""

    outcome_type: str  # as users give it
    y: np.ndarray  # per row, float: the value, or the number of events
    trials: np.ndarray  # per row, float: how many people, at least 1
    cluster: np.ndarray  # per row, int: an index into cluster_labels
    cluster_labels: tuple[str, ...]
    cluster_arm: np.ndarray  # per cluster, int: an index into arm_labels; zeros without arms
    arm_labels: tuple[str, ...] = ()
    covariates: tuple[Covariate, ...] = ()
    outcome_name: str = "y"
    cluster_name: str = "cluster"
    arm_name: str | None = None
    event: str | None = None  # the value counted as 1, for a binary outcome with a row per person
    rows_dropped: int = 0
    notes: tuple[Note, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # the keywords that built it, as JSON values
    source_rows: np.ndarray | None = None  # per row: its position in the user's table, with frequencies expanded
    exposure: np.ndarray | None = None  # per row, of a rate: person-time or expected events
    exposure_name: str | None = None  # None where each row is a whole cluster, and all count alike
    categories: dict[float, str] = field(default_factory=dict)  # of an ordinal outcome: each value's label, in order
    model: str | None = None  # one of the family's alternatives, in place of its usual model
    levels: Levels | None = None
    strata: Covariate | None = None
    survival: Survival | None = None  # ``y`` is then its martingale residuals
    follow_up: FollowUp | None = None

    def __post_init__(self) -> None:
        for array in (self.y, self.trials, self.cluster, self.cluster_arm):
            array.setflags(write=False)

    def __repr__(self) -> str:
        return f"ClusteredData({self.outcome_name!r}, {self.outcome_type}: {self.n} in {self.n_clusters} clusters)"

    @property
    def family(self) -> Family:
        return family_of(self.outcome_type, self.exposure is not None, self.model)

    @property
    def kind(self) -> str:
        """The outcome's type, with rates and times to an event told apart."""
        return "survival" if self.survival else "rate" if self.exposure is not None else self.outcome_type

    def for_terms(self, terms: Sequence[Covariate]) -> "ClusteredData":
        """As a model with these terms takes them. Only martingale residuals depend on that."""
        return replace(self, y=self.survival.fit(terms).martingale[self.survival.rows]) if self.survival else self

    @property
    def n(self) -> int:
        """The number of people."""
        return int(self.trials.sum())

    @property
    def n_clusters(self) -> int:
        return len(self.cluster_labels)

    @property
    def sizes(self) -> np.ndarray:
        """The number of people in each cluster."""
        return np.bincount(self.cluster, self.trials, self.n_clusters)

    @property
    def means(self) -> np.ndarray:
        """Each cluster's mean, its proportion of events, or its rate."""
        exposures = self.exposures
        return np.bincount(self.cluster, self.y, self.n_clusters) / (self.sizes if exposures is None else exposures)

    @property
    def exposures(self) -> np.ndarray | None:
        """Each cluster's total."""
        return None if self.exposure is None else np.bincount(self.cluster, self.exposure, self.n_clusters)

    def sd(self, rows: np.ndarray) -> float:
        """Of the outcome, between the people of these rows. NaN for a binary outcome or a rate."""
        has_sd = not (self.family.counts_events or self.family.is_rate or self.survival) and rows.sum() > 1
        return float(self.y[rows].std(ddof=1)) if has_sd else np.nan

    def members(self, group: str) -> np.ndarray:
        """Which clusters belong to a group: to all the data, or to the arm with this label."""
        return np.full(self.n_clusters, True) if group == OVERALL else self.cluster_arm == self.arm_labels.index(group)

    def only_arm(self, index: int) -> "ClusteredData":
        """One arm as a data set of its own. It may be too small or too uniform to analyse."""
        kept = self.cluster_arm == index
        rows = kept[self.cluster]
        cluster = (np.cumsum(kept) - 1)[self.cluster[rows]]
        return replace(
            self,
            y=self.y[rows],
            trials=self.trials[rows],
            cluster=cluster,
            cluster_labels=tuple(label for label, keep in zip(self.cluster_labels, kept, strict=True) if keep),
            cluster_arm=np.zeros(kept.sum(), dtype=int),
            arm_labels=(),
            arm_name=None,
            exposure=None if self.exposure is None else self.exposure[rows],
            source_rows=None if self.source_rows is None else self.source_rows[rows],
            covariates=tuple(covariate.at(rows) for covariate in self.covariates),
            levels=self.levels.in_one_arm(rows, cluster, self.trials[rows]) if self.levels else None,
            strata=self.strata.at(rows) if self.strata else None,
            survival=replace(self.survival, rows=self.survival.rows[rows]) if self.survival else None,
        )

    @property
    def structure(self) -> Structure:
        return self.levels.structure if self.levels else EXCHANGEABLE

    @property
    def has_cells(self) -> bool:
        """Whether there are periods or sub-clusters, whatever their structure."""
        return self.levels is not None

    def with_structure(self, name: str) -> "ClusteredData":
        assert self.levels is not None
        structure, spacing = structure_named(name, self.structure.has_persons), self.levels.spacing_notes
        if structure.decays and (doubt := self.levels.summary.order_doubt):
            raise DataError(f"A decay depends on how far apart the periods are. {doubt}")
        levels = replace(self.levels, structure=structure, summary=replace(self.levels.summary, structure=name))
        notes = (*(note for note in self.notes if note not in spacing), *(spacing if structure.decays else ()))
        settings = self.settings | {"structure": name} if self.settings else {}
        return replace(self, levels=levels, notes=notes, settings=settings)

    def without_covariates(self) -> "ClusteredData":
        settings = {name: value for name, value in self.settings.items() if name not in ("covariates", "categorical")}
        return replace(self, covariates=(), settings=settings).for_terms(())

    def by_cluster(self) -> "ClusteredData":
        """Events out of trials, with one row for each cluster. Only the cluster-level covariates are kept."""
        first = np.unique(self.cluster, return_index=True)[1]
        return replace(
            self,
            y=np.bincount(self.cluster, self.y),
            trials=self.sizes,
            cluster=np.arange(self.n_clusters),
            source_rows=None if self.source_rows is None else self.source_rows[first],
            covariates=tuple(c.at(first) for c in self.covariates if c.cluster_level),
            strata=self.strata.at(first) if self.strata else None,
        )

    def obstacle(self) -> str | None:
        """Why no method could estimate an ICC from these data, with the remedy; None if one could."""
        if self.n_clusters < 2:
            return f"Column {self.cluster_name!r} has only 1 cluster; an ICC needs at least 2. Is it the right column?"
        if self.n == self.n_clusters and self.exposure is None:
            return (
                f"Every cluster in column {self.cluster_name!r} has one member; an ICC needs clusters of 2 or more. "
                "Is it the right column? If a row stands for a whole cluster, give its events and `trials`, or for a "
                "count its `exposure`."
            )
        if uniform := self.family.why_uniform(self.y, self.trials):
            return f"Column {self.outcome_name!r} {uniform}; an ICC needs an outcome that varies. Check its coding."
        return None
