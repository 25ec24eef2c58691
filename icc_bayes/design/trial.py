"""A parallel two-arm cluster trial, and how precisely it estimates the difference between its arms."""

from dataclasses import dataclass

import numpy as np

from icc_bayes.saving import Record
from icc_bayes.structures import EXCHANGEABLE

ARMS = ("control", "treated")


@dataclass(frozen=True)
class Trial(Record):
    """Everything about a design but the ICC. Pairs are (control, treated); numbers are those recruited, before loss.

    A binary outcome has ``proportions``; a continuous one has ``difference`` and ``sd``.
    """

    clusters: tuple[float, float]
    cluster_size: float
    proportions: tuple[float, float] | None
    difference: float | None
    sd: tuple[float, float] | None
    cv: float
    alpha: float
    sides: int
    test: str
    r2_within: float
    r2_between: float
    cluster_covariates: int
    attrition: float
    cluster_loss: float

    @property
    def effect(self) -> float:
        """Treated less control."""
        return self.proportions[1] - self.proportions[0] if self.proportions else float(self.difference or 0)

    @property
    def analysed_clusters(self) -> np.ndarray:
        return np.array(self.clusters) * (1 - self.cluster_loss)

    @property
    def analysed_size(self) -> float:
        return self.cluster_size * (1 - self.attrition)

    @property
    def df(self) -> float:
        """Degrees of freedom between clusters."""
        return float(self.analysed_clusters.sum()) - 2 - self.cluster_covariates

    @property
    def has_enough_clusters(self) -> bool:
        return min(self.clusters) >= 2 and self.analysed_clusters.min() >= 1 and self.df >= 1 - 1e-9

    @property
    def smallest_size(self) -> int:
        """The whole cluster size that leaves one person to analyse."""
        return int(np.ceil(1 / (1 - self.attrition) - 1e-9))

    def design_effects(self, icc: np.ndarray) -> np.ndarray:
        """By how much clustering and covariates multiply each arm's variance."""
        return self.analysed_size * self._share_of_variance(icc)

    def arm_variances(self, icc: np.ndarray) -> np.ndarray:
        """The variance of each arm's mean. The last axis of ``icc`` is the arm."""
        outcome = [p * (1 - p) for p in self.proportions] if self.proportions else np.square(self.sd or ())
        return outcome * self._share_of_variance(icc) / self.analysed_clusters

    def noncentrality(self, icc: np.ndarray) -> np.ndarray:
        """The difference over its standard error."""
        return abs(self.effect) / np.maximum(np.sqrt(self.arm_variances(icc).sum(axis=-1)), 1e-150)

    def _share_of_variance(self, icc: np.ndarray) -> np.ndarray:
        # The design effect over the cluster size, in a form that holds for endless clusters too.
        return EXCHANGEABLE.variance_of_mean(icc, self.analysed_size, self.cv, self.r2_between, self.r2_within)
