"""The random-intercept cumulative logit model of an ordinal outcome.

With F the logistic curve, and a < b the cut points on either side of a category less the linear predictor,

    F(b) - F(a) = F(b) · (1 - F(a)) · (1 - exp(a - b))

So each person is a success at the cut below and a failure at the cut above, and the last factor does not involve the
cluster. The logistic model's quadrature then serves as it is.
"""

from functools import cached_property

import numpy as np
from scipy.special import logit

from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.inference.sample import Sample
from icc_bayes.model.logistic_scales import dilation
from icc_bayes.model.quantities import LATENT, Estimand
from icc_bayes.numerics.algebra import Segments


class Categories:
    """Those that a sample holds. The cut nearest the median is at 0, and the gaps between cuts place the others."""

    def __init__(self, sample: Sample) -> None:
        assert sample.scores is not None
        self.scores, self.of_row = np.unique(sample.scores, return_inverse=True)
        self.people = np.bincount(self.of_row, sample.people)
        self.below = np.cumsum(self.people)[:-1] / self.people.sum()  # the share of people under each cut
        self.anchor, self.n_gaps = int(np.abs(self.below - 0.5).argmin()), len(self.scores) - 2
        gap, cut = np.arange(self.n_gaps)[:, None], np.arange(self.n_gaps + 1)
        self.cuts_from_gaps = (gap < cut).astype(float) - (gap < self.anchor)  # (gaps, cuts)


class CumulativeLogit(Logistic):
    """The model's own parameters are the logs of the gaps."""

    own_bounds = (-25.0, 6.0)  # which only a resample that lacks a category comes near

    def __init__(self, sample: Sample, estimand: Estimand = LATENT, nodes: int | None = None) -> None:
        self.categories = categories = Categories(sample)
        super().__init__(sample, estimand, nodes)
        self.n_own, self.gap_counts = categories.n_gaps, categories.people[1:-1].astype(float)
        cell = sample.segments.cluster_of_rows * len(categories.scores) + categories.of_row
        table = np.bincount(cell, minlength=len(sample.counts) * len(categories.scores))
        self._between_cuts = table.reshape(len(sample.counts), -1)[:, 1:-1].astype(float)  # (clusters, gaps)

    @cached_property
    def rows(self) -> Sample:
        """One for each cluster, covariate pattern and cut, with the people in the categories on either side of it."""
        sample, category = self.sample, self.categories.of_row
        row, is_above = np.repeat(np.arange(len(category)), 2), np.tile([1, 0], len(category))
        cut = category[row] - is_above
        exists = (cut >= 0) & (cut <= self.n_own)
        row, is_above, cut = row[exists], is_above[exists].astype(float), cut[exists]
        cluster = sample.segments.cluster_of_rows[row]
        x = np.vstack([sample.x[:, row], -self.categories.cuts_from_gaps[:, cut]])
        each = sample.with_rows(x, is_above, np.ones(len(row)), Segments(np.bincount(cluster)))
        first, segments, (above, people) = each.pooled(each.y, each.trials)
        return sample.with_rows(x[:, first], above, people, segments)

    def linear(self, theta: np.ndarray) -> np.ndarray:
        p = self.sample.n_coefficients
        return np.concatenate([theta[..., :p], np.exp(np.minimum(theta[..., p:], 50))], axis=-1)

    def cluster_terms(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        linear, own = self.linear(theta), slice(self.sample.n_coefficients, theta.shape[1])
        values, gradient = super().cluster_terms(linear, sigma, nodes, weights)
        gaps = linear[:, own]
        inside = -np.expm1(-gaps)
        if weights is not None:
            gradient[:, own] = gaps * (gradient[:, own] + weights @ self._between_cuts * (1 - inside) / inside)
        return values + np.log(inside) @ self._between_cuts.T, gradient

    def start(self, sigma: np.ndarray) -> np.ndarray:
        cuts, p = logit(self.categories.below), self.sample.n_coefficients
        unclustered = np.concatenate([[-cuts[self.categories.anchor]], np.zeros(p - 1), np.log(np.diff(cuts))])
        return self.carried(np.tile(unclustered, (len(sigma), 1)), np.zeros(len(sigma)), np.minimum(sigma, 5))

    def carried(self, theta: np.ndarray, sigma: np.ndarray, new_sigma: np.ndarray) -> np.ndarray:
        factor, p = (dilation(new_sigma) / dilation(sigma))[:, None], self.sample.n_coefficients
        return np.hstack([theta[:, :p] * factor, np.clip(theta[:, p:] + np.log(factor), *self.own_bounds)])

    @property
    def _information_per_person(self) -> float:
        """Whitehead's: that about a shift in the log odds."""
        shares = self.categories.people / self.categories.people.sum()
        return float(1 - np.sum(shares**3)) / 3
