"""The random-intercept Poisson model."""

from functools import cached_property

import numpy as np

from icc_bayes.inference.likelihood.counts.quadrature import CountRows
from icc_bayes.inference.likelihood.counts.scales import Exposures, k_of, relative_rate
from icc_bayes.inference.likelihood.glmm import Glmm, LinearGlmm
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand, K, median_ratio
from icc_bayes.numerics.algebra import Segments, block_slices, dot

LARGEST_K = 20_000
BLOCK = 100_000  # numbers in each working array


class CountModel(Glmm):
    """What it shares with the negative binomial model. The log inflation is log(1 + events per cluster x k²)."""

    contour_estimands = (OBSERVED,)

    def __init__(self, sample: Sample, estimand: Estimand = K, nodes: int | None = None) -> None:
        super().__init__(sample, estimand, nodes)
        self.exposures = Exposures(sample)
        self.information = sample.counts @ sample.totals / sample.counts.sum()
        self.most_log_inflation = float(np.log1p(self.information * LARGEST_K**2))

    @property
    def cost(self) -> int:
        return super().cost + len(self.exposures.rows.y) // 10  # for the ICC, which goes over the rows

    def sigma(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.sqrt(np.log1p(np.expm1(log_inflation) / self.information))

    def variance_slope(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.exp(log_inflation) / (self.information + np.expm1(log_inflation))

    def start(self, sigma: np.ndarray) -> np.ndarray:
        return np.zeros((len(sigma), self.sample.n_coefficients))

    def alpha(self, theta: np.ndarray) -> np.ndarray:
        return np.zeros(len(theta))

    def value(self, theta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.estimand == OBSERVED:
            return self.exposures.icc(theta[:, : self.sample.n_coefficients], sigma, self.alpha(theta), weights)
        return k_of(sigma) if self.estimand == K else median_ratio(sigma)

    def can_fit(self, weights: np.ndarray) -> np.ndarray:
        return weights @ self.sample.totals > 0


class PoissonMl(CountModel, LinearGlmm):
    """A cluster's effect meets its rows only through their total count and total mean, so each is one integral."""

    is_poisson = True

    @property
    def rows(self) -> Sample:
        return self.exposures.rows

    def cluster_terms(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, segments = self.rows, self.rows.segments
        values, gradient = np.empty((len(theta), len(rows.counts))), np.zeros((len(theta), theta.shape[1] + 1))
        for at in block_slices(len(theta), BLOCK // (len(rows.y) + nodes * len(rows.counts))):
            means = rows.trials * relative_rate(theta[at] @ rows.x)
            totals = segments.total(means)
            found = self._clusters.integrals(totals, None, sigma[at, None], nodes)
            values[at] = found.value + theta[at] @ self._events_by_term
            if weights is not None:
                by_eta = means * segments.spread(weights[at] * found.by_log_mean / totals)
                gradient[at, :-1] = weights[at] @ self._events_by_term.T + by_eta @ rows.x.T
                gradient[at, -1] = dot(weights[at], found.by_sigma)
        return values, gradient

    def cluster_effects(self, linear: np.ndarray, sigma: float) -> np.ndarray:
        totals = self.rows.segments.total(self.moments(linear @ self.rows.x)[0])
        return self._clusters.modes(totals[None], 0.0, np.array([[sigma**2]]))[0]

    def moments(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = self.rows.trials * relative_rate(eta)
        return mean, mean

    @cached_property
    def _clusters(self) -> CountRows:
        return CountRows(self.rows.totals, 1.0, Segments(np.ones(len(self.rows.counts), dtype=int)))

    @cached_property
    def _events_by_term(self) -> np.ndarray:
        return self.rows.segments.total(self.rows.x * self.rows.y)
