"""Hayes and Bennett's (1999) moment estimate of k, the coefficient of variation of the clusters' true rates."""

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.estimator import Estimator, Fit, ratio
from icc_bayes.inference.moments.cluster_rates import ClusterRates


class HayesBennett(Estimator):
    """k² = (s² - R·mean(1/T)) / R², where s² is the variance of the rates, R the overall rate and T an exposure.

    The one parameter of a fit is k², which may be negative.
    """

    def fit(self, weights: np.ndarray) -> Fit:
        assert self.sample.expected is not None
        exposure, clusters = self.sample.segments.total(self.sample.expected), weights.sum(axis=1)
        rates = self.sample.totals / exposure
        overall = weights @ self.sample.totals / (weights @ exposure)
        deviations = rates - (weights @ rates / clusters)[:, None]
        variance = ratio((weights * deviations**2).sum(axis=1), clusters - 1)
        k_squared = ratio(variance - overall * (weights @ (1 / exposure)) / clusters, overall**2)
        return Fit(weights, np.sqrt(np.maximum(without_rounding_error(k_squared), 0)), k_squared[:, None])

    def standard_error(self, fit: Fit) -> np.ndarray:
        return np.full(len(fit.icc), np.nan)  # its intervals are the bootstrap's

    def doubts(self) -> list[Note]:
        assert self.full.parameters is not None
        doubts, k_squared = [], self.full.parameters[0, 0]
        if k_squared <= 0:
            doubts.append(
                Note(
                    Code.K_GIVEN_AS_ZERO,
                    f"The rates vary less than chance alone would make them (k² = {k_squared:.2g}), so k is given as "
                    "0. That does not rule out clustering: use the robust estimate or an upper limit.",
                    k_squared=k_squared,
                )
            )
        return doubts + ClusterRates.of(self.sample).dispersion.notes()
