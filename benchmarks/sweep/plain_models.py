"""The likelihoods of the models of one level, written out from their definitions.

They take the package's arrangement of the data, a `Sample`, and none of its mathematics. ``theta`` has a row of
coefficients, and of any parameters of the model's own, for each value of ``log_odds``: the logit of the model's own
ICC, or log k² for a count.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import betaln, expit, log_expit, logit, logsumexp, softmax

from icc_bayes.inference.sample import Sample

_STEPS = np.linspace(-1, 1, 49)[:, None, None]
_BISECTIONS = 20
_BLOCK = 4000  # values of theta, times rows
_Z = np.linspace(-8, 8, 641)


class PlainModel(ABC):
    most_log_odds = logit(0.999)

    def __init__(self, sample: Sample) -> None:
        self.sample, self.start = sample, np.zeros(sample.n_coefficients)
        self.n_rows = len(sample.y)
        # Below this, even the largest cluster cannot tell the ICC from 0.
        self.least_log_odds = -np.log(max(sample.sizes.max(), np.abs(sample.totals).max())) - 7

    @abstractmethod
    def log_likelihood(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray: ...

    def own(self, log_odds: np.ndarray) -> np.ndarray:
        return expit(log_odds)

    def observed(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class PlainNormal(PlainModel):
    """The restricted likelihood, in which the coefficients and the residual variance are already integrated out."""

    most_log_odds = 20.0

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.start = np.empty(0)
        columns = np.vstack([sample.x, sample.y])
        self._means = sample.segments.total(columns * sample.trials) / sample.sizes
        centred = columns - sample.segments.spread(self._means)
        self._within = (centred * sample.people) @ centred.T

    def log_likelihood(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        counts, sizes, p = self.sample.counts, self.sample.sizes, self.sample.n_coefficients
        inflation = 1 + np.exp(log_odds)[:, None] * sizes
        products = self._within + (self._means * (counts * sizes / inflation)[:, None]) @ self._means.T
        log_determinant = np.linalg.slogdet(products[:, :p, :p])[1]
        log_squares = np.linalg.slogdet(products)[1] - log_determinant
        return -(np.log(inflation) @ counts + log_determinant + (counts @ sizes - p) * log_squares) / 2


class PlainBetaBinomial(PlainModel):
    most_log_odds = np.log(9999)

    def log_likelihood(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        sample = self.sample
        eta, precision = theta @ sample.x, np.exp(-log_odds)[:, None]
        a, b = expit(eta) * precision, expit(-eta) * precision
        return (betaln(a + sample.y, b + sample.trials - sample.y) - betaln(a, b)) @ sample.counts


class PlainGlmm(PlainModel):
    """Each cluster's effect is integrated out by the trapezoid rule, at points that crowd round its mode."""

    def __init__(self, sample: Sample, *alike: np.ndarray) -> None:
        """Rows of a cluster are pooled if they have the same covariates, and the same values in ``alike``."""
        super().__init__(sample)
        cluster = sample.segments.spread(np.arange(len(sample.counts)))
        keys = np.column_stack([cluster, sample.x.T, *alike])
        _, self._first, self._row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self.x, self._cluster, self.n_rows = sample.x[:, self._first], cluster[self._first], len(self._first)
        self._edges = np.searchsorted(self._cluster, np.arange(len(sample.counts)))
        self.events, self.people = self.pooled(sample.y), self.pooled(sample.trials)

    @abstractmethod
    def of_rows(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """Each row's log likelihood, given its predictor."""

    @abstractmethod
    def scores(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        """The slope of that in the predictor."""

    def sigma(self, log_odds: np.ndarray) -> np.ndarray:
        return np.sqrt(np.pi**2 / 3 * np.exp(log_odds))

    def pooled(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._row.ravel(), values)

    def log_likelihood(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        blocks = np.array_split(np.arange(len(theta)), min(len(theta), 1 + len(theta) * self.n_rows // _BLOCK))
        by_cluster = [self._integrals(theta[at], self.sigma(log_odds[at])[:, None]) for at in blocks]
        return np.vstack(by_cluster) @ self.sample.counts

    def _integrals(self, theta: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        fixed = theta[:, : len(self.x)] @ self.x

        def slope(z: np.ndarray) -> np.ndarray:
            scores = self.scores(fixed + (sigma * z)[..., self._cluster], theta)
            return sigma * np.add.reduceat(scores, self._edges, axis=-1) - z

        mode, step = np.zeros((len(theta), len(self._edges))), 30.0
        for _ in range(_BISECTIONS):
            mode, step = mode + step * np.sign(slope(mode)), step / 2
        width = np.sqrt(2e-4 / (slope(mode - 1e-4) - slope(mode + 1e-4)))
        width = np.minimum(width, 2 / sigma)  # a cluster with no events has a cliff about 1 wide in the predictor
        reach = np.arcsinh(7 / width)
        z = mode + width * np.sinh(reach * _STEPS)
        log_integrand = np.add.reduceat(self.of_rows(fixed + (sigma * z)[..., self._cluster], theta), self._edges, -1)
        return logsumexp(log_integrand - z**2 / 2 + np.log(width * reach * np.cosh(reach * _STEPS)), axis=0)


class PlainLogistic(PlainGlmm):
    def of_rows(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.events * eta - self.people * _softplus(eta)

    def scores(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.events - self.people * expit(eta)

    def observed(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        patterns, pattern = np.unique(self.sample.x, axis=1, return_inverse=True)
        density, between, total = softmax(-(_Z**2) / 2), 0.0, 0.0
        for x, people in zip(patterns.T, np.bincount(pattern.ravel(), self.sample.people), strict=True):
            risks = expit(-np.abs(theta @ x)[:, None] + self.sigma(log_odds)[:, None] * _Z)
            mean = risks @ density
            between += people * (risks - mean[:, None]) ** 2 @ density
            total += people * mean * (1 - mean)
        return np.asarray(between / total)


class PlainOrdinal(PlainGlmm):
    """The cut nearest the median is at 0, and theta ends in the logs of the gaps between the cuts."""

    def __init__(self, sample: Sample) -> None:
        category = np.unique(sample.scores, return_inverse=True)[1]
        super().__init__(sample, category)
        below = np.cumsum(np.bincount(category, sample.people))[:-1] / sample.people.sum()
        self._category, self._anchor = category[self._first], np.abs(below - 0.5).argmin()
        self.start = np.append(self.start, np.log(np.diff(logit(below))))

    def of_rows(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        lower, upper = self._cuts(theta)
        # The log of expit(upper - eta) - expit(lower - eta), in a form that does not cancel.
        return self.people * (np.log(-np.expm1(lower - upper)) - _softplus(eta - upper) - _softplus(lower - eta))

    def scores(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        lower, upper = self._cuts(theta)
        return self.people * (expit(lower - eta) - expit(eta - upper))

    def _cuts(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cuts = np.cumsum(np.hstack([np.zeros((len(theta), 1)), np.exp(theta[:, len(self.x) :])]), axis=1)
        far = np.full((len(theta), 1), 1e6)
        cuts = np.hstack([-far, cuts - cuts[:, [self._anchor]], far])
        return cuts[:, self._category], cuts[:, self._category + 1]


class PlainPoisson(PlainGlmm):
    most_log_odds = 2 * np.log(20_000)

    def __init__(self, sample: Sample, *alike: np.ndarray) -> None:
        super().__init__(sample, *alike)
        self.expected = self.pooled(sample.expected)
        self._squares = self.pooled(sample.expected**2)
        self._own_rate = np.log(np.maximum(self.events, 1) / self.expected)  # measured from it, sums keep their digits

    def sigma(self, log_odds: np.ndarray) -> np.ndarray:
        return np.sqrt(-log_expit(-log_odds))

    def own(self, log_odds: np.ndarray) -> np.ndarray:
        return np.exp(log_odds / 2)

    def of_rows(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.events * (eta - self._own_rate + 1) - self.expected * np.exp(eta)

    def scores(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        return self.events - self.expected * np.exp(eta)

    def alpha(self, theta: np.ndarray) -> np.ndarray:
        return np.zeros((len(theta), 1))

    def observed(self, theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        k_squared, copies = np.exp(log_odds), self.sample.counts[self._cluster]
        rate = np.exp(theta[:, : len(self.x)] @ self.x) * np.sqrt(1 + k_squared)[:, None]
        means, squared_means = rate @ (copies * self.expected), rate**2 @ (copies * self._squares)
        between, within = squared_means * k_squared, means + self.alpha(theta)[:, 0] * squared_means * (1 + k_squared)
        return between / (between + within)


class PlainNegativeBinomial(PlainPoisson):
    """Theta ends in the root of alpha times the mean count, so that it needs no bound."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample, sample.y, sample.expected)
        self.start, self._y = np.append(self.start, 0.5), self.events / self.people

    def alpha(self, theta: np.ndarray) -> np.ndarray:
        return (1e-4 + theta[:, -1:] ** 2) / self.sample.mean

    def of_rows(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        y, r = self._y, 1 / self.alpha(theta)
        log_odds = eta + np.log(self.expected / self.people / r)
        return self.people * (y * log_odds - (y + r) * _softplus(log_odds) - betaln(r, y + 1) - np.log(r + y))

    def scores(self, eta: np.ndarray, theta: np.ndarray) -> np.ndarray:
        y, r = self._y, 1 / self.alpha(theta)
        return self.people * (y - (y + r) * expit(eta + np.log(self.expected / self.people / r)))


def _softplus(x: np.ndarray) -> np.ndarray:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
