"""Each cluster's observed and expected events, given the arm and the covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from icc_bayes.inference.likelihood.counts.scales import Exposures, relative_rate
from icc_bayes.inference.moments.dispersion import Dispersion
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import CrossProducts, Sweep, sweep
from icc_bayes.numerics.optimise import curvature, minimise

_NOTHING_EXPECTED = 1e-6  # events; as in an arm that has none, which says nothing of k


@dataclass(frozen=True, eq=False)
class ClusterRates:
    """Observed over expected events have the mean 1, and the variance k² + d/expected. Arrays run over the clusters."""

    sample: Sample
    exposures: Exposures
    beta: np.ndarray

    @classmethod
    def unclustered(cls, sample: Sample) -> "ClusterRates":
        """From plain Poisson regression."""
        start = cls(sample, Exposures(sample), np.zeros(sample.n_coefficients))
        return start._fitted(np.full(len(sample.counts), 1e-12))

    @classmethod
    def of(cls, sample: Sample) -> "ClusterRates":
        """With the clusters weighted as a moment estimate of k asks, so that the large ones do not set the mean."""
        rates = cls.unclustered(sample)
        for _ in range(2):
            rates = rates._fitted(np.maximum(rates.moment_estimate() / rates.d, 1e-12))
        return rates

    @property
    def observed(self) -> np.ndarray:
        return self.sample.totals

    @cached_property
    def expected(self) -> np.ndarray:
        return np.maximum(self.sample.segments.total(self._means), 1e-100)

    @cached_property
    def dispersion(self) -> Dispersion:
        return Dispersion.of(self.sample, self._means)

    @property
    def d(self) -> np.ndarray:
        return self.dispersion.of_clusters

    @cached_property
    def counts(self) -> np.ndarray:
        return self.sample.counts * (self.expected > _NOTHING_EXPECTED)

    @cached_property
    def df(self) -> float:
        return float(self.counts.sum() - self.regression(np.ones((1, len(self.counts)))).rank[0])

    def regression(self, precision: np.ndarray) -> Sweep:
        """Of observed over expected events on the cluster-level terms, for each row of precisions."""
        return sweep(self._products(self.counts * precision), len(self.exposures.cluster_terms))

    def moment_estimate(self) -> float:
        """Of k², from how far Pearson's statistic passes its degrees of freedom."""
        pearson = self.counts @ ((self.observed - self.expected) ** 2 / (self.d * self.expected))
        return max(float((pearson - self.df) / (self.counts @ (self.expected / self.d))), 0.0)

    def first_guess(self) -> tuple[float, float]:
        """Rough values of log(1 + events per cluster x k²), if the counts are Poisson, and of its standard error."""
        pearson = self.counts @ ((self.observed - self.expected) ** 2 / self.expected)
        df = max(self.df, 1)
        return float(np.log(max(pearson / df, 1))), float(np.sqrt(2 / df))

    @cached_property
    def _means(self) -> np.ndarray:
        return self.sample.expected * relative_rate(self.beta @ self.sample.x)

    @cached_property
    def _products(self) -> CrossProducts:
        ratios = np.where(self.counts > 0, self.observed / self.expected - 1, 0)
        return CrossProducts.of_clusters(np.vstack([self.exposures.cluster_terms, ratios]))

    def _fitted(self, variance: np.ndarray) -> "ClusterRates":
        """Solve the equations of Poisson counts whose clusters' rates are gamma, with these relative variances."""
        rows, counts = self.exposures.rows, self.sample.counts
        by_events = rows.x @ (rows.y * rows.segments.spread(counts))

        def objective(beta: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            means = rows.trials * relative_rate(beta @ rows.x)
            expected = rows.segments.total(means)
            value = ((self.observed + 1 / variance) * np.log1p(variance * expected)) @ counts
            shrunken = counts * (1 + variance * self.observed) / (1 + variance * expected)
            gradient = (means * rows.segments.spread(shrunken)) @ rows.x.T
            return value - beta @ by_events, gradient - by_events

        start = self.beta[None]
        return ClusterRates(
            self.sample, self.exposures, minimise(objective, start, curvature(objective, start), 1e-9)[0][0]
        )
