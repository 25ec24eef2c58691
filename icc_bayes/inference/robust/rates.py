"""The robust posterior of k: that of the ICC, but from each cluster's observed over expected events.

Their likelihood is taken as normal, with the variance v = k² + d/E for E events expected, and its curvature is then
corrected in the same way. The letters are those of docs/robust-posterior.md.
"""

import numpy as np

from icc_bayes.inference.likelihood.counts.poisson import LARGEST_K
from icc_bayes.inference.moments.cluster_rates import ClusterRates
from icc_bayes.inference.robust.corrected_likelihood import CorrectedLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import K


class RateLikelihood(CorrectedLikelihood):
    """Here the odds are k²."""

    def __init__(self, sample: Sample) -> None:
        self.rates = rates = ClusterRates.of(sample)
        self._noise = rates.d / rates.expected
        information = float(np.average(1 / self._noise, weights=rates.counts))
        guess = (float(np.log1p(information * rates.moment_estimate())), float(np.sqrt(2 / max(rates.df, 1))))
        super().__init__(sample, K, information, float(np.log1p(information * LARGEST_K**2)), guess)

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"kappa_k": self.kappa_at_estimate, "phi_k": self.phi, "dispersion": self.rates.dispersion.typical}

    def deviance(self, odds: np.ndarray) -> np.ndarray:
        v = odds[:, None] + self._noise
        fit = self.rates.regression(1 / v)
        return np.log(v) @ self.rates.counts + fit.log_determinant + fit.residual[:, 0, 0]

    def kappa(self, odds: np.ndarray) -> np.ndarray:
        """1 + 3k² comes from the kurtosis of gamma rates. The rest is for d, where that was estimated."""
        counts, dispersion, w = self.rates.counts, self.rates.dispersion, 1 / (odds[:, None] + self._noise)
        from_d = (w**2 @ (counts * self._noise)) ** 2 / (w**2 @ counts) / dispersion.df if dispersion.excess else 0
        return 1 + 3 * odds + from_d

    def scores(self) -> tuple[np.ndarray, float, float]:
        rates, counts, x = self.rates, self.rates.counts, self.rates.exposures.cluster_terms
        w = (counts > 0) / (self.odds + self._noise)
        fit = rates.regression(w[None])
        residual = rates.observed / rates.expected - 1 - fit.coefficients[0, :, 0] @ x
        spare = 1 - w * np.einsum("ic,ij,jc->c", x, fit.inverse[0], x)
        z_squared = np.where(spare > 1e-6, w * residual**2 / np.maximum(spare, 1e-6), 1)
        e = w * (z_squared - 1) / 2
        # A cluster also moves the score by way of the mean, which k is measured against, and by way of d.
        by_coefficients = -x @ (counts * w**2 * (2 * self.odds + self._noise)) / 2
        e += by_coefficients @ fit.inverse[0] @ x * w * residual
        if excess := rates.dispersion.excess:
            e -= counts @ (w**2 * (rates.d - 1) / (excess * rates.expected)) / 2 * rates.dispersion.influence
        return e, float(counts @ w**2 / 2), rates.df
