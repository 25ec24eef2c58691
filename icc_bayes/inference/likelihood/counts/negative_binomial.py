"""The negative binomial model with a normal cluster effect."""

import numpy as np

from icc_bayes.inference.likelihood.counts.poisson import BLOCK, CountModel
from icc_bayes.inference.likelihood.counts.quadrature import CountRows
from icc_bayes.inference.likelihood.counts.scales import relative_rate
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand, K
from icc_bayes.numerics.algebra import block_slices, dot
from icc_bayes.numerics.rising_factorials import log_rising


class NegativeBinomialMl(CountModel):
    """The model's own parameter is log(1 + alpha x the mean count): the log of a typical variance over Poisson's."""

    n_own = 1
    own_bounds = (1e-8, 30.0)

    def __init__(self, sample: Sample, estimand: Estimand = K, nodes: int | None = None) -> None:
        super().__init__(sample, estimand, nodes)
        assert sample.expected is not None
        first, segments, (copies,) = sample.pooled(sample.trials, apart=[sample.y, sample.expected])
        self._x, self._expected = sample.x[:, first], sample.expected[first]
        self._rows = CountRows(sample.y[first], copies, segments)
        self._counts_seen, self._count_of_row = np.unique(self._rows.y, return_inverse=True)

    def start(self, sigma: np.ndarray) -> np.ndarray:
        return np.column_stack([super().start(sigma), np.full(len(sigma), 0.3)])

    def alpha(self, theta: np.ndarray) -> np.ndarray:
        return np.expm1(theta[:, -1]) / self.sample.mean

    def can_fit(self, weights: np.ndarray) -> np.ndarray:
        return super().can_fit(weights) & (weights @ self.sample.sizes > weights.sum(axis=1))

    def cluster_terms(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        rows, total = self._rows, self._rows.segments.total
        values, gradient = np.empty((len(theta), len(self.sample.counts))), np.zeros((len(theta), theta.shape[1] + 1))
        for at in block_slices(len(theta), BLOCK // (len(rows.y) * (nodes + 2))):
            eta, alpha = theta[at, :-1] @ self._x, self.alpha(theta[at])
            found = rows.integrals(self._expected * relative_rate(eta), alpha[:, None], sigma[at, None], nodes)
            rising, its_slope = (each[:, self._count_of_row] for each in log_rising(self._counts_seen, alpha[:, None]))
            values[at] = found.value + total(rows.copies * (rows.y * eta + rising))
            if weights is not None:
                by_eta = rows.segments.spread(weights[at]) * (rows.copies * rows.y + found.by_log_mean)
                by_alpha = dot(weights[at], found.by_alpha + total(rows.copies * its_slope))
                gradient[at, :-2] = by_eta @ self._x.T
                gradient[at, -2] = by_alpha * (alpha + 1 / self.sample.mean)
                gradient[at, -1] = dot(weights[at], found.by_sigma)
        return values, gradient
