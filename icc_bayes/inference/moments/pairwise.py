"""The Fleiss-Cuzick and Pearson estimators, and Zou and Donner's (2004) variances for binary data."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.estimator import Estimator, Fit, ratio, root
from icc_bayes.inference.sample import Sample

Variance = Callable[[np.ndarray], np.ndarray]
"""An estimator's variance as a function of the true ICC. The last axis runs over the fits."""


class ClosedForm(Estimator):
    """An estimator whose variance is a known function of the true ICC."""

    @abstractmethod
    def variance(self, fit: Fit) -> Variance: ...

    def standard_error(self, fit: Fit) -> np.ndarray:
        return root(self.variance(fit)(fit.icc))


class FleissCuzick(ClosedForm):
    """A kappa: one less the ratio of disagreement within clusters to that expected by chance."""

    def fit(self, weights: np.ndarray) -> Fit:
        sizes, events = self.sample.sizes, self.sample.totals
        disagreement = weights @ (events * (sizes - events) / sizes)
        expected = weights @ (sizes - 1) / _inverse_binomial_variance(self.sample, weights)
        return Fit(weights, without_rounding_error(1 - ratio(disagreement, expected)))

    def variance(self, fit: Fit) -> Variance:
        return fleiss_cuzick_variance(self.sample, fit.weights)


class PairCorrelation(ClosedForm):
    """The correlation over all ordered pairs within clusters, each pair weighted equally."""

    def fit(self, weights: np.ndarray) -> Fit:
        sizes, totals, squares = self.sample.sizes, self.sample.totals, self.sample.squares
        pairs = weights @ (sizes * (sizes - 1))
        mean = ratio(weights @ ((sizes - 1) * totals), pairs)
        mean_square = ratio(weights @ ((sizes - 1) * squares), pairs)
        variance = mean_square - mean**2
        covariance = ratio(weights @ (totals**2 - squares), pairs) - mean**2
        icc = ratio(covariance, np.where(variance > 1e-12 * mean_square, variance, 0))
        return Fit(weights, without_rounding_error(icc))

    def variance(self, fit: Fit) -> Variance:
        return lambda icc: np.full_like(icc, np.nan)  # no formula holds for every kind of outcome

    def doubts(self) -> list[Note]:
        if np.isnan(self.full.icc[0]):
            return [Note(Code.NO_ESTIMATE, "The outcome does not vary among people in clusters of two or more.")]
        return []


class Pearson(PairCorrelation):
    """The same on binary data, where its variance is known."""

    def variance(self, fit: Fit) -> Variance:
        n, weights = self.sample.sizes, fit.weights
        h = _inverse_binomial_variance(self.sample, weights)
        pairs = weights @ (n * (n - 1))
        linear = (h - 3) * (weights @ (n * (n - 1)) ** 2)
        quadratic = (4 - h) * (weights @ (n * (n - 1) ** 3))
        return lambda icc: (1 - icc) * ratio(2 * pairs + linear * icc + quadratic * icc**2, pairs**2)


def fleiss_cuzick_variance(sample: Sample, weights: np.ndarray) -> Variance:
    """Equation 4 of Wu, Crespi and Wong (2012)."""
    n = sample.sizes
    k, total, squares, reciprocals = weights.sum(axis=1), weights @ n, weights @ n**2, weights @ (1 / n)
    h = _inverse_binomial_variance(sample, weights)
    within = np.where(total > k, total - k, np.nan) ** 2
    constant = ((h - 6) * reciprocals + (2 * total + 4 * k - k * h) * k / total) / within
    linear = squares / total**2 * (h - (3 * total - 2 * k) * (total - 2 * k) / within) - (2 * total - k) / within
    quadratic = (4 - h) * (squares - total) / total**2
    return lambda icc: (1 - icc) * (constant + linear * icc + quadratic * icc**2)


def _inverse_binomial_variance(sample: Sample, weights: np.ndarray) -> np.ndarray:
    people, events = weights @ sample.sizes, weights @ sample.totals
    return ratio(people**2, events * (people - events))
