"""The two scales of a binary outcome's ICC under the random-intercept logistic model."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit, ndtr

from icc_bayes.model.quantities import ALMOST_ONE
from icc_bayes.model.structures.structure import Correlations

LOGISTIC_VARIANCE = np.pi**2 / 3
_REACH = 8.5  # standard deviations of the cluster effect that are integrated over
_WIDE = 3.0  # above this SD, integrate over the logistic error instead
_BLOCK = 200_000
_TERMS = (60, 240, 960)  # of a series in the correlation of two effects
_LEFT_OUT = 0.002  # the sum of its later terms, as a correlation


def latent_icc(sigma: np.ndarray) -> np.ndarray:
    """The latent-scale ICC, from the SD of the cluster effects."""
    return sigma**2 / (sigma**2 + LOGISTIC_VARIANCE)


def cluster_sd(icc: np.ndarray) -> np.ndarray:
    """The SD of the cluster effects, from the latent-scale ICC."""
    return np.sqrt(LOGISTIC_VARIANCE * icc / (1 - icc))


def dilation(sigma: np.ndarray) -> np.ndarray:
    """Roughly how many times larger the model's coefficients are than the marginal ones."""
    return np.sqrt(1 + 0.346 * sigma**2)


def probability_moments(eta: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``m(1 - m)`` and the variance of ``p = expit(eta + sigma * u)``, with u standard normal and m the mean of p."""
    mean, variance = _mean_and_variance(-np.abs(eta), sigma)  # symmetric, and accurate on the side near 0
    return mean * (1 - mean), variance


def mean_probability(eta: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """The mean of ``expit(eta + sigma * u)``."""
    return _mean_and_variance(eta, sigma)[0]


def _mean_and_variance(eta: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # The trapezoid rule converges geometrically here, provided that its step resolves the sharper of the two curves.
    eta, sigma = np.broadcast_arrays(eta, sigma)
    shape, eta, sigma = eta.shape, eta.ravel(), sigma.ravel()
    mean, variance = np.full(eta.size, np.nan), np.full(eta.size, np.nan)
    for low, high in ((-1.0, 1.2), (1.2, _WIDE), (_WIDE, np.inf)):
        chosen = np.flatnonzero((sigma > low) & (sigma <= high))
        wide = low == _WIDE
        nodes = np.arange(-40, 30, 0.8) if wide else np.arange(-_REACH, _REACH + 0.1, 0.85 / high)
        weights = expit(nodes) * expit(-nodes) if wide else np.exp(-(nodes**2) / 2)
        weights /= weights.sum()
        for start in range(0, chosen.size, _BLOCK // nodes.size):
            at = chosen[start : start + _BLOCK // nodes.size]
            if wide:
                # p² is the chance that the larger of two logistic errors lies below the predictor.
                below = ndtr((eta[at, None] - nodes) / sigma[at, None])
                mean[at] = below @ weights
                variance[at] = below @ (2 * expit(nodes) * weights) - mean[at] ** 2
            else:
                p = 1 / (1 + np.exp(np.minimum(-eta[at, None] - sigma[at, None] * nodes, 700)))
                mean[at] = p @ weights
                variance[at] = np.where(sigma[at] > 0, (p - mean[at, None]) ** 2 @ weights, 0)
    return mean.reshape(shape), variance.reshape(shape)


def observed_icc(eta: np.ndarray, people: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """The observed-scale ICC: the mean over people of Var p, over their mean of m(1 - m).

    ``eta`` has a row of linear predictors for each ``sigma``, and ``people`` says how many share each predictor.
    """
    eta, people = _condense(eta, people)
    total, between = probability_moments(eta, sigma[:, None])
    return (between * people).sum(axis=1) / (total * people).sum(axis=1)


@np.errstate(invalid="ignore")  # where every risk is 0 or 1 there is no correlation
def shared_correlation(eta: np.ndarray, people: np.ndarray, variance: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """`observed_icc` for two measurements whose effects have this variance, and each of these correlations.

    By Mehler's formula the covariance of their risks is Σ cₙ²·shareⁿ, over the Hermite coefficients c of one risk.
    ``shares`` has a value for each row of ``eta``, along its last axis.
    """
    eta, people = _condense(eta, people)
    sd = np.sqrt(variance)[:, None, None]
    z = np.linspace(-_REACH, _REACH, 1 + 17 * int(np.ceil(np.clip(np.nanmax(sd, initial=0), 4, 40))))
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    p = expit(-np.abs(eta)[..., None] + sd * z)
    mean = p @ weights
    deviations, total = (p - mean[..., None]) * (sd > 0), (mean * (1 - mean) * people).sum(axis=1)
    variance = (deviations**2 @ weights * people).sum(axis=1)
    for count in _TERMS:
        terms = ((deviations @ (_hermite(len(z), count) * weights).T) ** 2 * people[..., None]).sum(axis=1)
        rest = variance - terms.sum(axis=-1)  # all later terms, which are taken as one, so it bounds the error
        if not np.any(rest > _LEFT_OUT * total):
            break
    return (np.column_stack([terms, rest]) * shares[..., None] ** np.arange(1, count + 2)).sum(axis=-1) / total


@lru_cache(maxsize=8)
def _hermite(points: int, degree: int) -> np.ndarray:
    """The orthonormal Hermite polynomials from degree 1 up, at evenly spaced points."""
    z = np.linspace(-_REACH, _REACH, points)
    values = [np.ones(points), z]
    for n in range(1, degree):
        values.append((z * values[n] - np.sqrt(n) * values[n - 1]) / np.sqrt(n + 1))
    return np.array(values[1:])


def observed_correlations(latent: Correlations, eta: np.ndarray, people: np.ndarray) -> Correlations:
    """Those of a logistic model with periods or sub-clusters. If they decay, it is the decay over one period."""
    cell, person = LOGISTIC_VARIANCE * latent.cell_variance, LOGISTIC_VARIANCE * latent.person_variance
    shared = np.array([cell, cell * latent.persistence, cell * latent.persistence + person])
    icc, between, own = shared_correlation(eta, people, cell + person, shared / np.maximum(cell + person, 1e-300))
    return Correlations(icc, between / np.maximum(icc, 1e-300), (own - between) / (1 - icc))


def _condense(eta: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Swap many predictors for a few Chebyshev points, weighted so that smooth functions keep their sums."""
    low, high = eta.min(axis=1, keepdims=True), eta.max(axis=1, keepdims=True)
    degree = 2 * (5 + int(np.ceil(np.nan_to_num(np.nanmax(high - low, initial=0)))))
    if eta.shape[1] <= 2 * degree:
        return eta, people
    middle, half = (high + low) / 2, np.maximum((high - low) / 2, 1e-12)
    twice = eta - middle
    twice *= 2 / half
    # The sums of people·Tₙ, where T₂ₙ = 2Tₙ² - 1 and T₂ₙ₊₁ = 2TₙTₙ₊₁ - T₁ halve the passes over the rows.
    moments, people = np.empty((len(eta), degree)), np.broadcast_to(people, eta.shape)
    current, following = np.ones_like(eta), twice / 2
    for order in range(0, degree, 2):
        weighted = people * current
        moments[:, order], moments[:, order + 1] = np.vecdot(weighted, current), np.vecdot(weighted, following)
        if order + 2 < degree:
            np.multiply(twice, following, out=weighted)
            current, following = following, np.subtract(weighted, current, out=current)
    moments = 2 * moments - np.tile(moments[:, :2], degree // 2)
    moments[:, 1:] *= 2
    angles = np.pi * (np.arange(degree) + 0.5) / degree
    return middle + half * np.cos(angles), moments @ np.cos(np.outer(np.arange(degree), angles)) / degree


def intercept_for(prevalence: ArrayLike, sigma: ArrayLike) -> np.ndarray:
    """The intercept at which the logistic model has this marginal prevalence."""
    prevalence, sigma = np.broadcast_arrays(np.asarray(prevalence, float), np.asarray(sigma, float))
    target = logit(np.minimum(prevalence, 1 - prevalence))
    eta = target * dilation(sigma)
    for _ in range(50):
        mean, variance = _mean_and_variance(eta, sigma)
        # Newton's method on the logit of the mean, whose slope is one less the observed ICC.
        step = (logit(mean) - target) / np.maximum(1 - variance / (mean * (1 - mean)), 1e-12)
        eta = np.minimum(eta - step, 0)
        if np.all(np.abs(step) < 1e-9 * (1 + sigma)):
            break
    return np.where(prevalence > 0.5, -eta, eta)


def latent_to_observed(icc: ArrayLike, prevalence: ArrayLike) -> np.ndarray:
    """The observed-scale ICC of a logistic model with this latent ICC (in [0, 1]) and marginal prevalence."""
    latent = np.asarray(icc, float)
    sigma = cluster_sd(np.minimum(latent, ALMOST_ONE))
    total, between = probability_moments(intercept_for(prevalence, sigma), sigma)
    return np.where(latent < 1, between / total, 1.0)


def observed_to_latent(icc: ArrayLike, prevalence: ArrayLike) -> np.ndarray:
    """The inverse of `latent_to_observed`."""
    from scipy.optimize.elementwise import find_root

    observed = np.asarray(icc, float)
    target = logit(np.clip(observed, 1e-15, 1 - 1e-6))
    root = find_root(
        lambda latent, goal, share: logit(latent_to_observed(expit(latent), share)) - goal,
        (target - 1, np.full_like(target, 32.0)),
        args=(target, np.asarray(prevalence, float)),
        tolerances={"xatol": 1e-10},
    )
    return np.where((observed > 0) & (observed < 1), expit(root.x), observed)
