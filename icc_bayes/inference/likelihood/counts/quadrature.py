"""The likelihood of counts with a normal cluster effect on the log rate, by adaptive Gauss-Hermite quadrature.

Given its cluster's effect, a count has the mean mu and the variance mu + alpha·mu². Its log likelihood is

    y·log(mu) - (y + 1/alpha)·log(1 + alpha·mu) + a part free of mu,

which is Poisson's as alpha nears 0. Arrays run over (nodes, parameter values, clusters or rows).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from icc_bayes.inference.likelihood.logistic.quadrature import normal_nodes
from icc_bayes.numerics.algebra import Segments
from icc_bayes.numerics.rising_factorials import log1p_rest

_LARGEST_EFFECT = 100.0


class Integrals(NamedTuple):
    """Each cluster's log likelihood, less y·log(mean) and the part free of mu; and its slopes."""

    value: np.ndarray
    by_log_mean: np.ndarray  # per row
    by_alpha: np.ndarray
    by_sigma: np.ndarray


@dataclass(frozen=True)
class CountRows:
    """Each row stands for ``copies`` people, who all have the count ``y``."""

    y: np.ndarray
    copies: np.ndarray | float
    segments: Segments

    def modes(self, mean: np.ndarray, alpha: np.ndarray | float, variance: np.ndarray) -> np.ndarray:
        """The cluster effects that maximise the integrand. ``mean`` is each row's when its cluster's effect is 0."""
        events = self._total(self.y)
        pull = variance * events / (1 + alpha * events / self._total(np.ones_like(self.y)))
        effect = np.log((events + 0.5) / (self._total(mean) + 0.5)) * pull / (1 + pull)
        low, high = np.full_like(effect, -_LARGEST_EFFECT), np.full_like(effect, _LARGEST_EFFECT)
        for _ in range(200):
            first, second = self._derivatives(mean * self.segments.spread(np.exp(effect)), alpha)
            stiffness = 1 - variance * self._total(second)
            step = (variance * self._total(first) - effect) / stiffness
            if not np.any(step**2 * stiffness > 1e-8 * variance):
                return effect + step
            # Newton's method overshoots on an exponential curve, so it stays well inside the bracket found so far.
            low, high = np.where(step > 0, effect, low), np.where(step < 0, effect, high)
            effect = effect + np.clip(np.clip(step, -2, 2), 0.7 * (low - effect), 0.7 * (high - effect))
        return effect

    def integrals(self, mean: np.ndarray, alpha: np.ndarray | None, sigma: np.ndarray, count: int) -> Integrals:
        """``alpha`` is None for Poisson counts."""
        y, total, spread, variance = self.y, self._total, self.segments.spread, sigma**2
        a = 0.0 if alpha is None else alpha
        mode = self.modes(mean, a, variance)
        at_mode = mean * spread(np.exp(mode))
        first, second = self._derivatives(at_mode, a)
        third = second * (1 - a * at_mode) / (1 + a * at_mode)
        width = sigma / np.sqrt(1 - variance * total(second))

        nodes, log_weights = (values[:, None, None] for values in normal_nodes(count))
        effect = np.clip(mode + width * nodes, -_LARGEST_EFFECT, _LARGEST_EFFECT)
        mu = mean * spread(np.exp(effect))
        cumulant = mu if alpha is None else (y + 1 / alpha) * np.log1p(alpha * mu)
        mass = total(y) * effect - total(cumulant) - effect**2 / (2 * variance) + log_weights + nodes**2 / 2
        peak = mass.max(axis=0)
        mass = np.exp(mass - peak)
        integral = mass.sum(axis=0)
        mass /= integral

        # The nodes move with the parameters, by way of the integrand's first and second derivatives at its mode.
        score = (y - mu) / (1 + a * mu)
        tilt = mass * (total(score) - effect / variance)
        by_second = (1 + width * (tilt * nodes).sum(axis=0)) * width**2 / 2
        by_first = (tilt.sum(axis=0) + by_second * total(third)) * width**2
        by_log_mean = (spread(mass) * score).sum(axis=0) - y + spread(by_first) * second + spread(by_second) * third
        by_sigma = ((mass * effect**2).sum(axis=0) + 2 * (by_first * mode + by_second) - variance) / sigma**3
        by_alpha = np.zeros_like(by_sigma)
        if alpha is not None:
            at_nodes = mu**2 * (1 / (1 + alpha * mu) - log1p_rest(alpha * mu)) - y * mu / (1 + alpha * mu)
            damped = at_mode / (1 + alpha * at_mode)
            by_alpha = (mass * total(at_nodes)).sum(axis=0) - by_first * total(first * damped)
            by_alpha += by_second * total(second * (y / (1 + alpha * y) - 2 * damped))
        return Integrals(peak + np.log(integral * width / sigma), by_log_mean * self.copies, by_alpha, by_sigma)

    def _derivatives(self, mu: np.ndarray, alpha: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """The first and second of one person's log likelihood, in log mu."""
        damping = 1 + alpha * mu
        return (self.y - mu) / damping, -mu * (1 + alpha * self.y) / damping**2

    def _total(self, values: np.ndarray) -> np.ndarray:
        return self.segments.total(values * self.copies)
