"""What a plan asks of its design. The defaults are those of a trial of one period."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.inference.intervals.multiplicity import Comparisons
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable
from icc_bayes.model.structures.structure import Structure
from icc_bayes.planning.correlations.assumed import USUAL_NODES
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.groups import Groups
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Analysis, Summary

if TYPE_CHECKING:
    from icc_bayes.planning.trial import Trial


class Design(Record, ABC):
    """A frozen dataclass of how clusters are allocated and measured.

    A *unit* is what is randomised: a cluster, or a pair. A *cell* is one of a unit's groups of people: a period, a
    sub-cluster, or one cluster of a pair.
    """

    name: ClassVar[str]  # as the keyword `design` has it
    keyword: ClassVar[str | None] = None  # that asks for it in place of the plain design of that name
    takes_allocation: ClassVar[bool] = True  # if its groups do
    takes_second_look: ClassVar[bool] = False
    fixed_layout: ClassVar[layouts.Layout | None] = None
    groups: ClassVar[Groups]
    cell: ClassVar[str | None] = None  # within which the ICC holds, if not a cluster
    clusters_in_unit: ClassVar[int] = 1
    usual_weighting: ClassVar[str] = "people"
    takes_icc_by_arm: ClassVar[bool] = True
    takes_r2_between: ClassVar[bool] = True
    search_figures: ClassVar[int] = 10
    starting_nodes: ClassVar[tuple[int, ...]] = (USUAL_NODES,)  # the first that is quick enough is used

    design_effect_basis: ClassVar[str] = ""  # what it is measured against, if not the same trial unclustered
    equal_sizes_in_words: ClassVar[str] = "Clusters are assumed to be of equal size."
    priced_unit: ClassVar[str] = "a person"  # what `person_cost` pays for
    shows_diagram: ClassVar[bool] = False  # of its layout, in a report
    counts_in_table: ClassVar[tuple[str, ...]] = ("clusters", "people")

    layout: layouts.Layout

    # Reading

    @classmethod
    def is_asked_for(cls, request: PlanRequest) -> bool:
        return cls.keyword is not None and request.has(cls.keyword)

    @classmethod
    def named_layout(cls, sequences: object, transition: object) -> layouts.Layout:
        """When it is asked for by name."""
        assert cls.fixed_layout is not None
        layouts.refuse_steps(sequences, transition)
        return cls.fixed_layout

    @classmethod
    @abstractmethod
    def read(cls, request: PlanRequest, layout: layouts.Layout) -> Self: ...

    def with_correlations(self, names: Collection[str]) -> Self:
        """Once it is known which the plan has besides the ICC, as a result can bring its own."""
        return self

    def refuse_clusters(self, clusters: Sequence[float]) -> None:
        """Counts that this design cannot have."""

    def prevalences_for_icc(self, by_condition: tuple[float, float]) -> tuple[float, float]:
        """Those at which each arm's latent ICC is converted."""
        return by_condition

    @property
    def setting(self) -> str:
        """The value of the keyword ``design`` that gives it again."""
        return self.name

    # Shape

    @property
    def periods(self) -> int:
        return len(self.layout[0])

    @property
    def observed_periods(self) -> list[int]:
        """By sequence."""
        return [len(sequence.replace(".", "")) for sequence in self.layout]

    @cached_property
    def periods_by_condition(self) -> np.ndarray:
        """For each sequence, those under (control, treated)."""
        return np.array([[sequence.count(condition) for condition in "01"] for sequence in self.layout])

    @property
    def copies(self) -> tuple[int, ...]:
        """How many arms follow each sequence. Each of them has that sequence's clusters."""
        return (1,) * len(self.layout)

    def usual_ratios(self, trial: "Trial") -> tuple[float, ...]:
        """Of the sequences' clusters, when they are solved for."""
        return (1.0,) * len(self.layout)

    def share_kept(self, trial: "Trial") -> Any:
        """Of the clusters. One is analysed only if all those in its randomised unit are kept."""
        return (1 - trial.cluster_loss) ** self.clusters_in_unit

    def analysed_by_condition(self, trial: "Trial") -> np.ndarray:
        return trial.analysed_clusters @ self.periods_by_condition * self.cells_in_period * trial.analysed_size

    @property
    def cells_in_period(self) -> int:
        """Of one cluster."""
        return 1

    def people_in_place(self, values: CorrelationValues) -> Sequence[float]:
        """By sequence, how many people fill one place in a cluster over the whole trial."""
        return self.observed_periods

    @property
    def structure(self) -> Structure:
        return NestedExchangeable()

    def persistence(self, values: CorrelationValues) -> Any:
        """The correlation of the true means of a unit's cells."""
        return values.cac

    # Variance

    @abstractmethod
    def variance(self, trial: "Trial", values: CorrelationValues) -> np.ndarray:
        """That of the estimated effect, for each set of correlations."""

    @abstractmethod
    def design_effects(self, trial: "Trial", values: CorrelationValues) -> np.ndarray:
        """By arm, at one set of correlations."""

    def degrees_of_freedom(self, units: Any, cluster_covariates: int) -> Any:
        return units - 2 - cluster_covariates

    def df(self, trial: "Trial") -> float:
        units = float((trial.analysed_clusters * self.copies).sum()) / self.clusters_in_unit
        return self.degrees_of_freedom(units, trial.cluster_covariates)

    def df_at(self, trial: "Trial", values: CorrelationValues) -> Any:
        return self.df(trial)

    def comparisons(self, clusters: Sequence[float]) -> Comparisons:
        return Comparisons()

    def correlation_of_comparisons(self, trial: "Trial", values: CorrelationValues) -> np.ndarray:
        """Of the estimates of two of them, if there are several."""
        return np.zeros(len(values))

    @abstractmethod
    def uses_mixed_model(self, trial: "Trial") -> bool: ...

    # Cautions

    def cautions(self, trial: "Trial", values: CorrelationValues) -> list[Note]:
        return []

    def variance_if_pooled(self, trial: "Trial", values: CorrelationValues) -> np.ndarray | None:
        """If the test takes one variance from more arms than it compares, the variance that it then assumes."""
        return None

    def needs_mixed_model_checks(self, trial: "Trial") -> bool:
        """Whether the test leans on a mixed model's estimate of the variance between clusters."""
        return self.uses_mixed_model(trial)

    def welch_df(self, trial: "Trial", values: CorrelationValues) -> float | None:
        """If a test could estimate each arm's variance separately, its degrees of freedom."""
        return None

    def changing_share(self, values: CorrelationValues) -> float | None:
        """Of the variance between clusters, the share that changes from one period to the next, if there are any."""
        return None

    def correlation_across_conditions(self, values: CorrelationValues) -> float:
        """The highest of one person's outcomes under control and under treatment; 0 if nobody has both."""
        return 0.0

    def if_it_decays(self, values: CorrelationValues) -> tuple[Self, CorrelationValues] | None:
        """With its CAC taken as a decay, if that could matter."""
        return None

    def remedy_for_unequal_sizes(self, cv: float) -> str:
        return f"Unless the trial will keep them more alike, set cv to {cv:.2f}."

    # Wording

    @abstractmethod
    def introduction(self, size: str, total: str, clusters: Sequence[float], values: CorrelationValues) -> list[str]:
        """The first sentences of a protocol, given a cluster's size and the trial's total in words."""

    @abstractmethod
    def model_in_words(self, trial: "Trial") -> str:
        """Nothing for a plain comparison of the arms' means."""

    @abstractmethod
    def variance_in_words(self, trial: "Trial") -> str: ...

    def headline_subject(self, clusters: str) -> str:
        return clusters

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        return self.groups.counts_in_words(clusters)

    def true_clusters(self, clusters: Sequence[float]) -> float:
        """In all the arms, without any people who count as clusters of one."""
        return float(np.dot(clusters, self.copies))

    def size_in_words(self, size: str) -> str:
        """That of a cluster, from that of a cell."""
        return size

    @property
    def count_labels(self) -> dict[str, str]:
        """For the columns of clusters in a curve."""
        return {"clusters": self.groups.first_label, "treated_clusters": "Treated clusters"}

    @property
    def sized_part(self) -> str:
        """What the size is that of."""
        return "cluster"

    def effect_in_words(self, effect: str) -> str:
        """What is tested, from the outcome's own words."""
        return effect

    def test_in_words(self, test: str) -> str:
        return f"{test} test"

    @property
    def level_in_words(self) -> str:
        """To follow the test's level."""
        return ""

    def loss_in_words(self, losses: str, cluster_loss: float) -> str:
        return losses

    def assumptions(self, trial: "Trial") -> list[str]:
        """Further sentences for a protocol."""
        return []

    def facts(self, values: CorrelationValues) -> dict[str, str]:
        """Its own lines of a plan's summary."""
        return {}

    def table_values(self, df: float | None) -> dict[str, float | None]:
        """Its own rows of a plan's table."""
        return {}

    # Simulation

    @cached_property
    def cell_conditions(self) -> np.ndarray:
        """Sequences of units, by cells: 0, 1, or -1 where unobserved."""
        return np.tile(np.repeat(layouts.conditions(self.layout), self.copies, axis=0), self.cells_in_period)

    def sequence_of_units(self, clusters: Sequence[float]) -> np.ndarray:
        """Each unit's row of `cell_conditions`."""
        return np.repeat(np.arange(sum(self.copies)), np.repeat(clusters, self.copies).astype(int))

    def drawn_units(self, trial: "Trial", rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Each unit's gamma size, and whether it is kept."""
        units = len(trial.sequence_of_units)
        sizes = np.full(units, trial.analysed_size, dtype=float)
        if trial.cv:
            sizes *= rng.gamma(trial.cv**-2, trial.cv**2, units)
        return sizes, rng.random((units, self.clusters_in_unit)).min(axis=1) >= trial.cluster_loss

    def generate(self, trial: "Trial", values: CorrelationValues, rng: np.random.Generator) -> Any:
        """One trial's data."""
        return trial.outcome.generate(trial, values, *self.drawn_units(trial, rng), rng)

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        """Simulated rows with their ``sequence`` and ``arm``, as `effect` takes them; and its further keywords."""
        return rows, {}

    @property
    def contrasts(self) -> np.ndarray:
        """For each comparison in a trial of one period, the weight of each arm."""
        return np.array([[-1, 1]])

    @abstractmethod
    def analyse(self, trial: "Trial", data: Summary) -> Analysis:
        """Of a stack of simulated trials."""

    @abstractmethod
    def simulated_analysis_in_words(self, trial: "Trial") -> str: ...
