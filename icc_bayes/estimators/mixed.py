"""What the random-intercept models share."""

from abc import abstractmethod

import numpy as np

from icc_bayes.estimators.base import Estimator, Fit
from icc_bayes.estimators.sample import Sample
from icc_bayes.quantities import OBSERVED, Estimand


class MixedModel(Estimator):
    """A likelihood in the *stretch*, log(1 + information x between-cluster variance).

    The log likelihood is close to a parabola in it, from an ICC of 0 upwards, whatever the size of the clusters.
    It is the last of a fit's parameters.
    """

    most_stretch: float

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        super().__init__(sample)
        self.estimand = estimand

    @abstractmethod
    def profile(self, fit: Fit, stretch: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The profile deviance of these rows of ``fit`` at ``stretch``, and the estimand there."""

    def stretch_of(self, fit: Fit) -> np.ndarray:
        assert fit.parameters is not None
        return fit.parameters[:, -1]

    def is_interior(self, fit: Fit) -> np.ndarray:
        return (fit.icc > self.estimand.range[0]) & (self.stretch_of(fit) < self.most_stretch)

    def doubts(self) -> list[str]:
        if np.isnan(self.full.icc[0]):
            return ["The likelihood could not be maximised. Try fewer covariates, or method 'bayes'."]
        if self.full.icc[0] == self.estimand.range[0]:
            return [
                "The variance between clusters was estimated as 0, on the boundary, so there is no standard error. "
                "That does not rule out clustering: look at the upper limit."
            ]
        if not self.is_interior(self.full)[0]:
            return [
                "The estimate is at its upper bound, as members of a cluster hardly differ; it has no standard error."
            ]
        return []
