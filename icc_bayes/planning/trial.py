"""A cluster trial: an outcome, a design and a hypothesis, at a size."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.core.saving import Record
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.costs import Costs
from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.outcomes.base import Outcome
from icc_bayes.planning.outcomes.clustering import Clustering
from icc_bayes.planning.outcomes.sizes import ClusterSize
from icc_bayes.planning.released import ReleasedAttributes


@dataclass(frozen=True, kw_only=True)
class Trial(ReleasedAttributes, Record):
    """Everything about a trial but its correlations. Pairs are (control, treated); numbers are before loss."""

    outcome: Outcome
    design: Design
    hypothesis: Hypothesis
    clusters: tuple[float, ...]  # by sequence
    size: ClusterSize
    cv: float = 0
    alpha: float = 0.05
    sides: int = 2
    test: str = "t"
    r2_within: float = 0
    r2_between: float = 0
    cluster_covariates: int = 0
    attrition: float = 0
    cluster_loss: float = 0
    weighting: str = "people"
    stated_df: float | None = None
    costs: Costs | None = None

    def with_size(self, mean: float) -> "Trial":
        return replace(self, size=replace(self.size, mean=mean))

    @property
    def periods(self) -> int:
        return self.design.periods

    @property
    def clustering(self) -> Clustering:
        return self.outcome.clustering

    @property
    def sign(self) -> int:
        """Of the direction in which the test looks."""
        return self.hypothesis.sign(self.outcome.effect)

    @property
    def distance(self) -> float:
        """From the null hypothesis to the effect, in that direction."""
        return self.sign * self.outcome.effect + self.hypothesis.margin

    def distance_at(self, values: CorrelationValues) -> Any:
        """The same for each set of values. An uncertain effect can make it negative."""
        return self.sign * self.outcome.at(values.inputs).effect + self.hypothesis.margin

    def outcome_at(self, values: CorrelationValues) -> Outcome:
        """As its variance needs it: at each set of values, and in arms of these sizes."""
        return self.outcome.at(values.inputs).allocated(self.clusters)

    @property
    def level_and_sides(self) -> tuple[float, int]:
        """Of the test."""
        return self.hypothesis.level_and_sides(self.alpha, self.sides)

    @property
    def total_clusters(self) -> float:
        return float(np.dot(self.clusters, self.design.copies))

    @property
    def cost(self) -> float | None:
        if self.costs is None:
            return None
        of_cluster, of_person = self.costs.by_group(self.design)
        return float(np.dot(self.clusters, of_cluster + self.size.by_group * of_person))

    @property
    def analysed_clusters(self) -> np.ndarray:
        return np.array(self.clusters) * self.design.share_kept(self)

    @property
    def analysed_size(self) -> float:
        return self.size.mean * (1 - self.attrition)

    @property
    def analysed_by_condition(self) -> np.ndarray:
        """The measurements, or the exposure."""
        return self.design.analysed_by_condition(self)

    @property
    def df(self) -> float:
        """Degrees of freedom: those between clusters or pairs, unless others were stated."""
        return self.design.df(self) if self.stated_df is None else self.stated_df

    def df_at(self, values: CorrelationValues) -> Any:
        """Those of the test, which in some designs depend on the correlations, and are then at least `df`."""
        return self.design.df_at(self, values) if self.stated_df is None else self.stated_df

    @property
    def has_enough_clusters(self) -> bool:
        return self.design.groups.are_large_enough(self.clusters, self.analysed_clusters) and self.df >= 1 - 1e-9

    @property
    def uses_mixed_model(self) -> bool:
        """Or GEE: else a plain comparison of the arms' means will do."""
        return self.design.uses_mixed_model(self)

    @cached_property
    def sequence_of_units(self) -> np.ndarray:
        """For simulating: that of each cluster, or pair."""
        return self.design.sequence_of_units(self.clusters)

    def variance(self, values: CorrelationValues) -> np.ndarray:
        """That of the estimated effect."""
        return self.design.variance(self, values)

    def design_effects(self, values: CorrelationValues) -> np.ndarray:
        """By how much the design and the covariates multiply each arm's variance."""
        return self.design.design_effects(self, values)

    def noncentrality(self, values: CorrelationValues) -> np.ndarray:
        """The distance from the null hypothesis over the standard error."""
        return self.distance_at(values) / np.maximum(np.sqrt(self.variance(values)), 1e-150)

    def refuse_impossible(self, values: CorrelationValues) -> None:
        """Correlations that no such outcome can have."""
        self.outcome.refuse_impossible(self.design.correlation_across_conditions(values))
