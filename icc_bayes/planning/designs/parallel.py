"""Two arms of clusters, measured once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.designs.groups import TwoArms
from icc_bayes.planning.designs.least_squares import effective_size
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.mixed_model import MixedModel
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.simulation.weighted_mean import weighted_mean
from icc_bayes.planning.trial import Trial


@dataclass(frozen=True)
class Parallel(Design):
    name = "parallel"
    layout = layouts.PARALLEL
    fixed_layout = layouts.PARALLEL
    groups = TwoArms()
    takes_second_look: ClassVar[bool] = True
    adjective: ClassVar[str] = "parallel"
    size_link: ClassVar[str] = "each of"  # between the clusters and their size

    @classmethod
    def read(cls, request: PlanRequest, layout: layouts.Layout) -> Self:
        return cls()

    def variance(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return self.arm_variances(trial, values).sum(axis=-1)

    def arm_variances(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """The variance of each arm's mean."""
        return trial.outcome_at(values).variances * self.variance_of_mean(trial, values) / trial.analysed_clusters

    def variance_of_mean(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """That of a cluster's mean, over the outcome's variance, in a form that holds for endless clusters."""
        between, within = self.unexplained_components(trial, values)
        size = self.cells_in_period * trial.analysed_size
        if self.uses_mixed_model(trial):
            return _optimally_weighted(between, within, size, trial.cv)
        return (1 + trial.cv**2) * between + within / size

    def unexplained_components(self, trial: Trial, values: CorrelationValues) -> tuple[np.ndarray, np.ndarray]:
        """The variances between and within clusters that the covariates leave, over the outcome's variance."""
        between, within = trial.outcome_at(values).variance_components(values.by_arm)
        return between * (1 - trial.r2_between), within * (1 - trial.r2_within)

    def design_effects(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return self.cells_in_period * trial.analysed_size * self.variance_of_mean(trial, values)

    def uses_mixed_model(self, trial: Trial) -> bool:
        return trial.weighting == "optimal" and trial.cv > 0

    def welch_df(self, trial: Trial, values: CorrelationValues) -> float | None:
        clusters = trial.analysed_clusters
        return satterthwaite_df(self.arm_variances(trial, values), clusters - 1) if clusters.min() > 1 else None

    def introduction(self, size: str, total: str, clusters: Sequence[float], values: CorrelationValues) -> list[str]:
        return [
            f"This {self.kind_in_words} cluster randomised trial will recruit "
            f"{self.counts_in_words(clusters)}, {self.size_link} {size}, for a total of {total}."
        ]

    @property
    def kind_in_words(self) -> str:
        return f"{self.adjective} two-arm"

    def model_in_words(self, trial: Trial) -> str:
        if self.uses_mixed_model(trial):
            return "a mixed model or GEE, which weights unequal clusters by their precision"
        return trial.outcome.model_in_words

    def variance_in_words(self, trial: Trial) -> str:
        return f"each arm's {trial.outcome.variance_name} multiplied by its design effect"

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        if self.uses_mixed_model(trial):
            model = MixedModel(layouts.conditions(self.layout), trial.sequence_of_units, data, decays=False)
            return Analysis(*model.effect())
        means, variances, _ = self.simulated_arms(trial, data)
        return Analysis(means[:, 1] - means[:, 0], np.sqrt(variances.sum(axis=1)))

    def simulated_arms(self, trial: Trial, data: Summary) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """By trial and arm: the mean, its variance, and the clusters that it is from."""
        members = [data.is_kept * (trial.sequence_of_units == arm) for arm in range(sum(self.copies))]
        by_arm = [(*weighted_mean(data.means[..., 0], data.sizes * each), each.sum(axis=1)) for each in members]
        means, variances, clusters = np.transpose(by_arm, (1, 2, 0))
        return means, variances, clusters

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        if self.uses_mixed_model(trial):
            return "a linear mixed model of its cluster means, fitted by REML"
        return "its cluster means, weighted by their sizes, with each arm's own variance"


def satterthwaite_df(variances: np.ndarray, df: np.ndarray) -> Any:
    """For the sum of the arms' variances, each estimated on its ``df``."""
    variances = np.maximum(variances, 1e-300)
    shares = variances / variances.sum(axis=-1, keepdims=True)
    return 1 / (shares**2 / df).sum(axis=-1)


def _optimally_weighted(between: np.ndarray, within: np.ndarray, size: float, cv: float) -> np.ndarray:
    """The inverse of the mean precision of a cluster's mean, over gamma sizes."""
    return between if np.isinf(size) else within / effective_size(between / within, size, cv)
