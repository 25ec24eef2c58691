"""What parallel trials of more than two arms share: each comparison is a contrast of the arms' means."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial


class MoreArms(Parallel):
    """The test takes one variance between clusters from all the arms."""

    @property
    @abstractmethod
    def copies(self) -> tuple[int, ...]: ...

    @property
    @abstractmethod
    def contrasts(self) -> np.ndarray: ...

    def variance(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return self._of_each_arm(self.arm_variances(trial, values)) @ self.contrasts[0] ** 2

    def degrees_of_freedom(self, units: Any, cluster_covariates: int) -> Any:
        return units - sum(self.copies) - cluster_covariates

    def welch_df(self, trial: Trial, values: CorrelationValues) -> float | None:
        return None

    def variance_if_pooled(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        clusters = self._of_each_arm(trial.analysed_clusters)
        return self._pooled(self._of_each_arm(self.arm_variances(trial, values)), clusters)[..., 0]

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        means, variances, clusters = self.simulated_arms(trial, data)
        return Analysis(means @ self.contrasts.T, np.sqrt(self._pooled(variances, clusters)))

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return "its cluster means, weighted by their sizes, with one variance from all the arms"

    def _of_each_arm(self, by_condition: Sequence[float] | np.ndarray) -> np.ndarray:
        return np.repeat(by_condition, self.copies, axis=-1)

    def _pooled(self, of_means: np.ndarray, clusters: np.ndarray) -> np.ndarray:
        """Each comparison's variance, from that of each arm's mean."""
        df = np.maximum(clusters - 1, 1e-9)
        of_one_cluster = (df * clusters * of_means).sum(axis=-1, keepdims=True) / df.sum(axis=-1, keepdims=True)
        return of_one_cluster * ((1 / clusters) @ self.contrasts.T**2)
