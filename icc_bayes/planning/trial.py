"""A cluster trial of two conditions: an outcome, a design and a hypothesis, at a size."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from icc_bayes.core.saving import Record
from icc_bayes.planning.correlations.values import CorrelationValues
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

    def with_size(self, mean: float) -> "Trial":
        return replace(self, size=type(self.size)(mean))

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

    @property
    def analysed_clusters(self) -> np.ndarray:
        """A cluster is analysed only if all those in its randomised unit are kept."""
        return np.array(self.clusters) * (1 - self.cluster_loss) ** self.design.clusters_in_unit

    @property
    def analysed_size(self) -> float:
        return self.size.mean * (1 - self.attrition)

    @property
    def analysed_by_condition(self) -> np.ndarray:
        """The measurements, or the exposure."""
        periods = np.array([[sequence.count(condition) for condition in "01"] for sequence in self.design.layout])
        return self.analysed_clusters @ periods * self.design.cells_in_period * self.analysed_size

    @property
    def df(self) -> float:
        """Degrees of freedom: those between clusters or pairs, unless others were stated."""
        if self.stated_df is not None:
            return self.stated_df
        units = float(self.analysed_clusters.sum()) / self.design.clusters_in_unit
        return self.design.degrees_of_freedom(units, self.cluster_covariates)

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
        return self.distance / np.maximum(np.sqrt(self.variance(values)), 1e-150)

    def refuse_impossible(self, values: CorrelationValues) -> None:
        """Correlations that no such outcome can have."""
        self.outcome.refuse_impossible(self.design.correlation_across_conditions(values))
