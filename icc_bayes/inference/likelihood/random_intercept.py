"""What the random-intercept models share."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.estimator import Estimator, Fit
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand

# With unequal clusters the likelihood can have two peaks, so it is scanned at these log inflations before any search.
SCAN = np.array([0, 0.15, 0.4, 0.8, 1.4, 2.2, 3.2, 4.5, 7, 11])
_NEARLY_AS_HIGH, _LEAST_DIP = 10, 0.5  # in deviance: of a second peak, and between the two


class Scan(NamedTuple):
    """The profile deviance over the whole range, peaks included. Each is (fits, points), by rising log inflation."""

    log_inflation: np.ndarray
    deviance: np.ndarray  # infinite where there is none


def is_trough(values: np.ndarray) -> np.ndarray:
    """Whether each is finite, and the least among its neighbours along the last axis."""
    padded = np.pad(np.where(np.isnan(values), np.inf, values), [(0, 0), (1, 1)], constant_values=np.inf)
    return (values < padded[:, :-2]) & (values <= padded[:, 2:])


class MixedModel(Estimator):
    """A likelihood in the *log inflation*, log(1 + information x between-cluster variance).

    That is the log of the factor by which clustering inflates the variance of a typical cluster's mean.

    The log likelihood is close to a parabola in it, from an ICC of 0 upwards, whatever the size of the clusters.
    It is the last of a fit's parameters.
    """

    most_log_inflation: float

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        super().__init__(sample)
        self.estimand = estimand

    @abstractmethod
    def profile(self, fit: Fit, log_inflation: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The profile deviance of these rows of ``fit`` at ``log_inflation``, and the estimand there."""

    @abstractmethod
    def scan(self, weights: np.ndarray) -> Scan: ...

    def log_inflation_of(self, fit: Fit) -> np.ndarray:
        assert fit.parameters is not None
        return fit.parameters[:, -1]

    def is_interior(self, fit: Fit) -> np.ndarray:
        return (fit.icc > self.estimand.range[0]) & (self.log_inflation_of(fit) < self.most_log_inflation)

    def doubts(self) -> list[Note]:
        if np.isnan(self.full.icc[0]):
            return [
                Note(
                    Code.NO_ESTIMATE, "The likelihood could not be maximised. Try fewer covariates, or method 'bayes'."
                )
            ]
        return [*self._at_a_bound(), *self._second_peak()]

    def _second_peak(self) -> list[Note]:
        (log_inflations,), (deviances,) = scan = self.scan(self.full.weights)
        best = np.abs(log_inflations - self.log_inflation_of(self.full)).argmin()
        for other in np.flatnonzero(is_trough(scan.deviance)[0] & (deviances < deviances[best] + _NEARLY_AS_HIGH)):
            if deviances[min(best, other) : max(best, other) + 1].max() > deviances[other] + _LEAST_DIP:
                value = self.profile(self.full, log_inflations[[other]], np.zeros(1, dtype=int))[1][0]
                return [
                    Note(
                        Code.SECOND_PEAK,
                        f"The likelihood has a second peak, at {value:.3f}, as can happen when large and small "
                        "clusters disagree. The estimate is at the higher peak, and its interval may leave out the "
                        "other.",
                        peak=value,
                    )
                ]
        return []

    def _at_a_bound(self) -> list[Note]:
        if self.full.icc[0] == self.estimand.range[0]:
            return [
                Note(
                    Code.ON_THE_BOUNDARY,
                    "The variance between clusters was estimated as 0, on the boundary, so there is no standard error. "
                    "That does not rule out clustering: look at the upper limit.",
                )
            ]
        if not self.is_interior(self.full)[0]:
            return [
                Note(
                    Code.UPPER_BOUND,
                    "The estimate is at its upper bound, as members of a cluster hardly differ; it has no standard "
                    "error.",
                )
            ]
        return []
