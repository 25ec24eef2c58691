"""The sums that beta-binomial and negative binomial likelihoods are made of, accurate as the dispersion nears 0."""

import numpy as np
from scipy.special import digamma, gammaln

_SERIES_FROM = 15.0


def log_rising(count: np.ndarray, a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sum of log(1 + a·j) over j from 0 to count - 1, and its slope in ``a``, which must be above 0.

    It is log Γ(r + count) - log Γ(r) - count·log r at r = 1/a. Stirling's formula takes out the parts that cancel.
    """
    r, grown = 1 / a, a * count
    (rest, slope), (rest_at_r, slope_at_r) = _stirling_rest(r + count), _stirling_rest(r)
    value = (r + count - 0.5) * np.log1p(grown) - count + rest - rest_at_r
    return value, count**2 * log1p_rest(grown) - count / (2 * (1 + grown)) - r**2 * (slope - slope_at_r)


def log1p_rest(x: np.ndarray) -> np.ndarray:
    """(x - log(1 + x))/x², which is 1/2 at 0."""
    large = np.maximum(x, 1e-4)
    return np.where(x < 1e-4, 1 / 2 - x / 3 + x**2 / 4, (large - np.log1p(large)) / large**2)


def _stirling_rest(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What Stirling's formula leaves of log Γ(x), and its slope."""
    inverse = 1 / np.maximum(x, _SERIES_FROM)
    square = inverse**2
    rest = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    slope = -square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square / 240)))
    small = x < _SERIES_FROM
    if small.any():
        at = x[small]
        rest[small] = gammaln(at) - (at - 0.5) * np.log(at) + at - np.log(2 * np.pi) / 2
        slope[small] = digamma(at) - np.log(at) + 1 / (2 * at)
    return rest, slope
