"""k and the ICC of a count, under a model with a normal cluster effect on the log rate."""

from functools import cached_property

import numpy as np

from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import dot

_LARGEST_LOG = 200.0


def k_of(sigma: np.ndarray) -> np.ndarray:
    """The coefficient of variation of the clusters' rates, from the SD of their logs."""
    return np.sqrt(np.expm1(sigma**2))


def relative_rate(eta: np.ndarray) -> np.ndarray:
    return np.exp(np.clip(eta, -_LARGEST_LOG, _LARGEST_LOG))


class Exposures:
    """A sample of counts, with each cluster's rows that share their covariates pooled."""

    def __init__(self, sample: Sample) -> None:
        assert sample.expected is not None
        first, segments, (events, expected, self.squares) = sample.pooled(sample.y, sample.expected, sample.expected**2)
        self.rows = sample.with_rows(sample.x[:, first], events, expected, segments)  # ``trials`` holds the exposure

    @cached_property
    def cluster_terms(self) -> np.ndarray:
        """(terms, clusters): those that do not vary within any cluster."""
        x, segments = self.rows.x, self.rows.segments
        first = x[:, segments.edges[:-1]]
        return first[(x == segments.spread(first)).all(axis=1)]

    def icc(self, beta: np.ndarray, sigma: np.ndarray, alpha: np.ndarray | float, weights: np.ndarray) -> np.ndarray:
        """ΣB / Σ(B + W) over the rows, where a row of mean m has B = m²k² and W = m + alpha·m²·(1 + k²)."""
        rate = relative_rate(beta @ self.rows.x + sigma[:, None] ** 2 / 2)
        weighted = rate * self.rows.segments.spread(weights)
        means, squared_means, k_squared = (
            weighted @ self.rows.trials,
            dot(weighted, rate * self.squares),
            k_of(sigma) ** 2,
        )
        between, within = squared_means * k_squared, means + alpha * squared_means * (1 + k_squared)
        return between / (between + within)
