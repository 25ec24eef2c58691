"""How each generator turns a prevalence, an ICC and the covariates' effects into outcomes.

A binary generator's ICC is the one that the logistic model reports on the observed scale: the mean over people of the
variance of their probability between clusters, over their mean of m(1 - m). So it is adjusted for the covariates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, ndtr, owens_t, roots_hermitenorm

from icc_bayes.core.errors import DataError
from icc_bayes.model.logistic_scales import cluster_sd, mean_probability, observed_icc


class Offsets(NamedTuple):
    """The distribution, over people, of the covariates' part of the linear predictor."""

    values: np.ndarray
    weights: np.ndarray

    def intercept(self, risk: Callable[[np.ndarray], np.ndarray], prevalence: float) -> float:
        """That at which people's mean risk is the prevalence. ``risk`` is a function of the linear predictor."""
        return solve(lambda at: self.weights @ risk(at + self.values) - prevalence)

    def logistic_intercept(self, sigma: float, prevalence: float) -> float:
        """The same in the logistic model whose cluster effects have this SD."""
        return self.intercept(lambda eta: mean_probability(eta, np.array(sigma)), prevalence)


NO_OFFSETS = Offsets(np.zeros(1), np.ones(1))
Calibrated = Callable[[np.ndarray, np.ndarray, np.random.Generator], np.ndarray]
"""From each row's offset and cluster, to each row's probability of an event."""

_ALMOST_ONE = 1 - 1e-12
_WIDEST_GAP = 40.0


def normal_offsets(sd: float) -> Offsets:
    """On enough Gauss-Hermite nodes to give the mean of a probit curve, which is known exactly."""
    intercepts = np.linspace(-2, 2, 17) * np.sqrt(1 + sd**2)
    for count in (80, 320, 1280, 5120):
        nodes, weights = roots_hermitenorm(count if sd else 1)
        offsets = Offsets(sd * nodes[weights > 0], weights[weights > 0] / weights.sum())
        error = ndtr(intercepts[:, None] + offsets.values) @ offsets.weights - ndtr(intercepts / np.sqrt(1 + sd**2))
        if np.abs(error).max() < 1e-5:
            return offsets
    raise DataError(
        f"The covariates' effects add up to an SD of {sd:.3g}, so they all but decide the outcome. Make them smaller."
    )


def emrich_piedmonte(prevalence: float, icc: float, offsets: Offsets) -> Calibrated:
    """A normal variable cut at a threshold. A common correlation needs only one shared normal per cluster."""
    threshold = offsets.intercept(ndtr, prevalence)
    cuts = threshold + offsets.values

    def excess(correlation: float) -> float:
        return threshold_correlation(cuts, offsets.weights, correlation) - icc

    shared = min(solve(excess, 0, 1), _ALMOST_ONE) if icc > 1e-12 else 0.0

    def probabilities(offset: np.ndarray, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        effect = np.sqrt(shared) * rng.standard_normal(cluster[-1] + 1)[cluster]
        return np.asarray(ndtr((threshold + offset + effect) / np.sqrt(1 - shared)))

    return probabilities


def threshold_correlation(cuts: np.ndarray, weights: np.ndarray, latent: float) -> float:
    """That of two normals with the correlation ``latent``, once both are cut. ``weights`` are those of the cuts."""
    discordant = 2 * owens_t(cuts, np.sqrt((1 - latent) / (1 + latent)))
    return float(1 - weights @ discordant / (weights @ (ndtr(cuts) * ndtr(-cuts))))


def beta_binomial(prevalence: float, icc: float, offsets: Offsets) -> Calibrated:
    """Each cluster draws a probability from a beta. With covariates, one quantile of each person's own beta."""
    intercept = offsets.intercept(expit, prevalence)

    def probabilities(offset: np.ndarray, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if icc < 1e-9:
            return np.asarray(expit(intercept + offset))
        mean, precision = expit(intercept + offset), 1 / icc - 1
        if not offset.any():
            return rng.beta(prevalence * precision, (1 - prevalence) * precision, cluster[-1] + 1)[cluster]
        return np.asarray(betaincinv(mean * precision, (1 - mean) * precision, rng.random(cluster[-1] + 1)[cluster]))

    return probabilities


def logit_normal(prevalence: float, icc: float, offsets: Offsets) -> Calibrated:
    """The random-intercept logistic model itself."""
    intercept, sigma = logistic_parameters(prevalence, icc, offsets)
    return lambda offset, cluster, rng: expit(
        intercept + offset + sigma * rng.standard_normal(cluster[-1] + 1)[cluster]
    )


def logistic_parameters(prevalence: float, icc: float, offsets: Offsets) -> tuple[float, float]:
    """The intercept and the SD of the cluster effects that give this prevalence and observed-scale ICC."""

    def excess(latent: float) -> float:
        sigma = cluster_sd(np.array([latent]))
        eta = offsets.logistic_intercept(sigma[0], prevalence) + offsets.values[None]
        return float(observed_icc(eta, offsets.weights, sigma)[0] - icc)

    sigma = float(cluster_sd(np.array(solve(excess, 0, 1 - 1e-9))))
    return offsets.logistic_intercept(sigma, prevalence), sigma


def two_point(prevalence: float, icc: float, offsets: Offsets, high_share: float) -> Calibrated:
    """A share of the clusters is at a higher risk than the rest, by a gap on the logit scale."""

    def risks(gap: float) -> tuple[float, np.ndarray, np.ndarray]:
        def mean(at: float) -> np.ndarray:
            return (1 - high_share) * expit(at + offsets.values) + high_share * expit(at + gap + offsets.values)

        intercept = solve(lambda at: offsets.weights @ mean(at) - prevalence)
        return intercept, expit(intercept + offsets.values), expit(intercept + gap + offsets.values)

    def icc_at(gap: float) -> float:
        return _icc_of_two_risks(*risks(gap)[1:], high_share, offsets)

    if icc > (largest := icc_at(_WIDEST_GAP)):
        raise DataError(
            f"With a prevalence of {prevalence:g} and {high_share:g} of the clusters at high risk, the ICC cannot pass "
            f"{largest:.3g}; got {icc:g}. Bring `high_share` nearer the prevalence, or lower `icc`."
        )
    gap = solve(lambda at: icc_at(at) - icc, 0, _WIDEST_GAP) if icc > 1e-12 else 0.0
    intercept = risks(gap)[0]
    return lambda offset, cluster, rng: expit(intercept + offset + gap * _chosen(high_share, cluster, rng))


def no_risk(prevalence: float, icc: float, offsets: Offsets) -> Calibrated:
    """Some clusters have no risk at all, and the rest share one. The ICC decides how many."""

    def intercept(at_risk: float) -> float:
        return solve(lambda at: at_risk * offsets.weights @ expit(at + offsets.values) - prevalence)

    def excess(at_risk: float) -> float:
        return _icc_of_two_risks(0.0, expit(intercept(at_risk) + offsets.values), at_risk, offsets) - icc

    at_risk = solve(excess, prevalence * (1 + 1e-9), 1)
    risk = intercept(at_risk)
    return lambda offset, cluster, rng: expit(risk + offset) * _chosen(at_risk, cluster, rng)


def _icc_of_two_risks(low: np.ndarray | float, high: np.ndarray, high_share: float, offsets: Offsets) -> float:
    mean = (1 - high_share) * low + high_share * high
    between = high_share * (1 - high_share) * (high - low) ** 2
    return float(offsets.weights @ between / (offsets.weights @ (mean * (1 - mean))))


def _chosen(share: float, cluster: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each row, whether its cluster is among a random share of them."""
    return (rng.random(cluster[-1] + 1) < share)[cluster]


def standard_noise(shape: str | None, skewness: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Mean 0 and variance 1: of a named shape, or else gamma with this skewness, which at 0 is normal."""
    if shape is not None:
        return SHAPES[shape](rng, size)
    if abs(skewness) < 1e-6:
        return rng.standard_normal(size)
    k = 4 / skewness**2
    return np.sign(skewness) * (rng.standard_gamma(k, size) - k) / np.sqrt(k)


SHAPES: dict[str, Callable[[np.random.Generator, int], np.ndarray]] = {
    "normal": lambda rng, size: rng.standard_normal(size),
    "exponential": lambda rng, size: rng.standard_exponential(size) - 1,
    "log-normal": lambda rng, size: (rng.lognormal(0, 1, size) - np.exp(0.5)) / np.sqrt(math.e * (math.e - 1)),
    "t3": lambda rng, size: rng.standard_t(3, size) / np.sqrt(3),
    "t5": lambda rng, size: rng.standard_t(5, size) / np.sqrt(5 / 3),
}
BINARY: dict[str, Callable[..., Calibrated]] = {
    "emrich-piedmonte": emrich_piedmonte,
    "beta-binomial": beta_binomial,
    "logit-normal": logit_normal,
    "two-point": two_point,
    "no-risk": no_risk,
}


def solve(function: Callable[[float], float], low: float = -1e7, high: float = 1e7) -> float:
    from scipy.optimize import brentq

    return float(brentq(function, low, high, xtol=1e-14, maxiter=300))
