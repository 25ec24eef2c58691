"""The likelihood of the random-intercept logistic model, by adaptive Gauss-Hermite quadrature."""

from functools import cache

import numpy as np
from scipy.special import roots_hermitenorm

from icc_bayes.core import limits
from icc_bayes.inference.sample import Piece, Sample
from icc_bayes.numerics.algebra import block_slices, dot

_BLOCK = 400_000  # numbers in each working array
_LARGEST_LOGIT = 300.0  # keeps products of odds finite
_EXACT, _ROUGH = 1e-4, 0.15  # the last step to a mode, in posterior SDs; what is left after it is about its square


@cache
def normal_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite nodes, and log weights that integrate a function against a standard normal density.

    More than a user can ask for are `spreading_nodes` instead.
    """
    if count > limits.NODES:
        return spreading_nodes(count)
    nodes, weights = roots_hermitenorm(count)
    return nodes, np.log(weights / weights.sum())


@cache
def spreading_nodes(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The same by the trapezoid rule, at points that reach as far but crowd round 0.

    With a large variance, a cluster that has no events has a cliff on one side of its mode and a long tail on the
    other. This rule then converges far sooner.
    """
    reach = np.arcsinh(2 * np.sqrt(count))
    steps, step = np.linspace(-reach, reach, count, retstep=True)
    nodes = np.sinh(steps)
    return nodes, np.log(np.cosh(steps) * step / np.sqrt(2 * np.pi)) - nodes**2 / 2


class LogisticLikelihood:
    """Evaluated for many parameter values at once, a piece of the data at a time. One node is Laplace's method."""

    def __init__(self, sample: Sample) -> None:
        self._n_clusters = len(sample.counts)
        self._pieces = [_Integrand(piece) for piece in sample.pieces]

    def __call__(
        self, beta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each cluster's log likelihood; and, given ``weights``, the gradient of their sum in beta and then sigma."""
        values, gradient = np.empty((len(beta), self._n_clusters)), np.zeros((len(beta), beta.shape[1] + 1))
        for piece in self._pieces:
            for at in block_slices(len(beta), _BLOCK // (len(piece.y) * (nodes + 2))):
                chosen = None if weights is None else weights[at, piece.clusters]
                values[at, piece.clusters] = piece.integrate(beta[at], sigma[at, None], nodes, chosen, gradient[at])
        return values, gradient

    def cluster_effects(self, beta: np.ndarray, sigma: float) -> np.ndarray:
        """Each cluster's most probable effect."""
        point, variance = beta[None], np.array([[sigma**2]])
        modes = [piece.modes(np.exp(piece.predictor(point)), point, variance)[0][0] for piece in self._pieces]
        return np.concatenate(modes)


class _Integrand:
    """That of one piece of the data. Arrays run over (nodes, parameter values, clusters or rows)."""

    def __init__(self, piece: Piece) -> None:
        self.clusters, self.segments = piece.clusters, piece.segments
        self.x, self.y, self.trials = piece.x, piece.y, piece.trials
        self.sizes, self.events = piece.segments.total(piece.trials), piece.segments.total(piece.y)
        proportion = (self.events + 0.5) / (self.sizes + 1)
        self._logit = np.log(proportion / (1 - proportion))
        self._precision = self.sizes * proportion * (1 - proportion)
        self._mean_x = piece.segments.total(piece.x * piece.trials) / self.sizes
        self._rows_are_people = bool((piece.trials == 1).all())

    def predictor(self, beta: np.ndarray) -> np.ndarray:
        return np.clip(beta @ self.x, -_LARGEST_LOGIT, _LARGEST_LOGIT)

    def over_people(self, values: np.ndarray) -> np.ndarray:
        """Each cluster's sum of a value that the people in a row share."""
        return self.segments.total(values if self._rows_are_people else values * self.trials)

    def log_over_people(self, values: np.ndarray) -> np.ndarray:
        """`over_people` of the logs of values over 1. The log of their product is quicker, unless it overflows."""
        if self._rows_are_people and 4 < self.sizes.mean() < 300:
            with np.errstate(over="ignore"):
                products = np.multiply.reduceat(values, self.segments.edges[:-1], axis=-1)
            if np.isfinite(products).all():
                return np.log(products)
        return self.over_people(np.log(values))

    def one_plus_odds(self, odds: np.ndarray, effect: np.ndarray) -> np.ndarray:
        result = self.segments.spread(np.exp(effect))
        result *= odds
        result += 1
        return result

    def modes(
        self, odds: np.ndarray, beta: np.ndarray, variance: np.ndarray, last_step: float = _EXACT
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cluster effects that maximise the integrand, and their information before the last step.

        ``odds`` is exp(x′β) for each row, which `integrate` needs too. ``beta`` gives only the first guess.
        """
        pull = variance * self._precision
        effect = np.clip((self._logit - beta @ self._mean_x) * pull / (1 + pull), -_LARGEST_LOGIT, _LARGEST_LOGIT)
        low, high = np.full_like(effect, -_LARGEST_LOGIT), np.full_like(effect, _LARGEST_LOGIT)
        for _ in range(100):
            failure = 1 / self.one_plus_odds(odds, effect)
            failures = self.over_people(failure)
            information = failures - self.over_people(failure**2)
            stiffness = 1 + variance * information
            step = (variance * (self.events - self.sizes + failures) - effect) / stiffness
            if not np.any(step**2 * stiffness > last_step**2 * variance):
                return np.clip(effect + step, -_LARGEST_LOGIT, _LARGEST_LOGIT), information
            # Newton's method can cycle on a logistic curve, so it stays well inside the bracket found so far.
            low, high = np.where(step > 0, effect, low), np.where(step < 0, effect, high)
            effect = effect + np.clip(step, 0.7 * (low - effect), 0.7 * (high - effect))
        return effect, information

    def integrate(
        self, beta: np.ndarray, sigma: np.ndarray, count: int, weights: np.ndarray | None, gradient: np.ndarray
    ) -> np.ndarray:
        """Each cluster's log integral over z = effect / sigma. Given ``weights``, this adds to ``gradient``."""
        total, spread = self.segments.total, self.segments.spread
        eta, variance = self.predictor(beta), sigma**2
        odds = np.exp(eta)
        # Several nodes give the same integral about any centre near the mode, but the gradient assumes the mode itself.
        is_rough = weights is None and count >= 5
        mode, information = self.modes(odds, beta, variance, _ROUGH if is_rough else _EXACT)
        if not is_rough:
            failure = 1 / self.one_plus_odds(odds, mode)
            binomial = self.trials * failure * (1 - failure)
            information = total(binomial)
        width = 1 / np.sqrt(1 + variance * information)

        nodes, log_weights = (values[:, None, None] for values in normal_nodes(count))
        z = mode / sigma + width * nodes
        effect = np.clip(sigma * z, -_LARGEST_LOGIT, _LARGEST_LOGIT)
        denominator = self.one_plus_odds(odds, effect)
        mass = self.events * effect - self.log_over_people(denominator) - z**2 / 2 + (log_weights + nodes**2 / 2)
        peak = mass.max(axis=0)
        mass = np.exp(mass - peak)
        integral = mass.sum(axis=0)
        values = total(eta * self.y) + peak + np.log(integral * width)
        if weights is None:
            return values

        mass /= integral
        failures = np.divide(self.trials, denominator, out=denominator)
        residual = self.events - self.sizes + total(failures)
        by_eta = self.y - self.trials + np.einsum("qbr,qbr->br", spread(mass), failures)
        by_sigma = (mass * residual * z).sum(axis=0)
        # The nodes move with the parameters. With few of them that matters, and Laplace's method depends on it.
        tilt = mass * (sigma * residual - z)
        by_log_width = -(1 + width * (tilt * nodes).sum(axis=0)) * width**2 / 2
        skew = binomial * (2 * failure - 1)
        total_skew = total(skew)
        by_centre = (tilt.sum(axis=0) + by_log_width * sigma**3 * total_skew) * width**2
        by_eta += spread(by_log_width * variance) * skew - spread(by_centre * sigma) * binomial
        by_sigma += by_centre * (mode / variance - information * mode)
        by_sigma += by_log_width * sigma * (2 * information + total_skew * mode)
        gradient[:, :-1] += (by_eta * spread(weights)) @ self.x.T
        gradient[:, -1] += dot(weights, by_sigma)
        return values
