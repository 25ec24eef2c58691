"""A smooth distribution that passes exactly through given quantiles.

logit(F) is a monotone rational quadratic spline in logit(x), continued by straight lines. So the density has a
continuous slope, and falls off as a power of x and of 1 - x, like a beta's: no ICC is ruled out. A kernel estimate
would instead move every quantile outwards, and with them the size of a trial.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit, logit

from icc_bayes.core.saving import Record
from icc_bayes.distributions.densities import log_logit_slope

_LOWER_HALF = np.array([0.001, 0.005, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4])
KNOT_PROBABILITIES = np.concatenate([_LOWER_HALF, [0.5], 1 - _LOWER_HALF[::-1]])
DENSE_KNOT_PROBABILITIES = np.union1d(KNOT_PROBABILITIES.round(3), np.arange(1, 100) / 100)


@dataclass(frozen=True, eq=False)
class QuantileSpline(Record):
    logit_values: np.ndarray
    logit_probabilities: np.ndarray
    slopes: np.ndarray

    @classmethod
    def through(cls, probabilities: np.ndarray, logit_values: np.ndarray) -> "QuantileSpline":
        """The spline through two or more strictly rising quantiles."""
        heights = logit(probabilities)
        return cls(logit_values, heights, _smoothest_slopes(np.diff(logit_values), np.diff(heights)))

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return expit(self._height_and_slope(logit(x))[0])

    def log_density(self, x: np.ndarray) -> np.ndarray:
        height, slope = self._height_and_slope(logit(x))
        return log_expit(height) + log_expit(-height) + np.log(slope) + log_logit_slope(x)

    def quantile(self, p: np.ndarray) -> np.ndarray:
        at, share, beyond = _locate(self.logit_probabilities, logit(p))
        width, secant, left, right = self._piece(at)
        # Each piece inverts as a quadratic; this form of its root does not cancel.
        linear = left - share * (left + right - 2 * secant)
        root = 2 * secant * share / (linear + np.sqrt(linear**2 + 4 * (secant - linear) * secant * share))
        return expit(self.logit_values[at] + width * root + beyond / np.where(beyond < 0, left, right))

    def _height_and_slope(self, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at, share, beyond = _locate(self.logit_values, position)
        width, secant, left, right = self._piece(at)
        cross = share * (1 - share)
        denominator = secant + (left + right - 2 * secant) * cross
        rise = width * secant * (secant * share**2 + left * cross) / denominator
        slope = (secant / denominator) ** 2 * (right * share**2 + 2 * secant * cross + left * (1 - share) ** 2)
        return self.logit_probabilities[at] + rise + slope * beyond, slope

    def _piece(self, at: np.ndarray) -> tuple[np.ndarray, ...]:
        width = np.diff(self.logit_values)[at]
        return width, np.diff(self.logit_probabilities)[at] / width, self.slopes[at], self.slopes[at + 1]


def _locate(knots: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The piece that holds each position, the share of it passed, and the distance beyond the outer knots."""
    inside = np.clip(position, knots[0], knots[-1])
    at = np.clip(np.searchsorted(knots, inside) - 1, 0, knots.size - 2)
    return at, (inside - knots[at]) / (knots[at + 1] - knots[at]), position - inside


def _smoothest_slopes(widths: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """The positive slopes at the knots that make the second derivative continuous, and 0 at both ends."""
    inverse_rise, inverse_width, bend = (np.pad(each, 1) for each in (1 / rises, 1 / widths, rises / widths**2))
    slopes = np.zeros(widths.size + 3)
    for _ in range(40):
        for knot in range(widths.size + 1):
            sides = slice(knot, knot + 2)
            square, constant = inverse_rise[sides].sum(), bend[sides].sum()
            linear = inverse_rise[sides] @ slopes[[knot, knot + 2]] - inverse_width[sides].sum()
            total = np.sqrt(linear**2 + 4 * square * constant) + abs(linear)
            slopes[knot + 1] = 2 * constant / total if linear > 0 else total / (2 * square)
    return slopes[1:-1]
