"""Generating a trial of times to an event, and analysing it by a Cox model.

Each cluster has a gamma frailty. The times are then rescaled so that they are exponential over all the clusters
(Clayton's copula), which makes the marginal hazards proportional.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import roots_legendre

from icc_bayes.core.errors import DataError
from icc_bayes.model.cox import fit_cox
from icc_bayes.planning.simulation.people import rounded_at_random

_LEAST_VARIANCE, _MOST_VARIANCE = 1e-8, 1e4  # of the frailty
_NODES, _TOLERANCE = (16, 32, 64, 128, 256, 512), 1e-4


class Times(NamedTuple):
    cluster: np.ndarray  # per person
    time: np.ndarray
    is_event: np.ndarray
    is_kept: np.ndarray  # per cluster


def generate(
    hazard: np.ndarray,
    chance: np.ndarray,
    frailty_variance: np.ndarray,
    sizes: np.ndarray,
    is_kept: np.ndarray,
    rng: np.random.Generator,
) -> Times:
    """The arrays are by cluster. Follow-up ends when people have had that ``chance`` of the event."""
    sizes = rounded_at_random(sizes, rng) * is_kept
    cluster, theta = np.repeat(np.arange(len(sizes)), sizes), np.maximum(frailty_variance, _LEAST_VARIANCE)
    # A gamma of shape a is one of shape a + 1, times a uniform to the power 1/a. Its log cannot then underflow.
    log_gamma = np.log(rng.standard_gamma(1 / theta + 1)) + theta * np.log1p(-rng.random(len(theta)))
    log_waits = np.log(rng.standard_exponential(len(cluster)))
    cumulative_hazard = np.logaddexp(0, log_waits - log_gamma[cluster]) / theta[cluster]
    at_end = -np.log1p(-np.minimum(chance, 1 - 1e-12))[cluster]
    return Times(
        cluster, np.minimum(cumulative_hazard, at_end) / hazard[cluster], cumulative_hazard < at_end, sizes > 0
    )


def cox_contrasts(data: Times, arm: np.ndarray, contrasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the arms' log hazards, with robust errors. A cluster's leverage is taken as its share of its arm's people."""
    arms, sizes = contrasts.shape[1], np.bincount(data.cluster, minlength=len(arm))
    if not np.bincount(arm[data.cluster], data.is_event, arms).all():
        return np.full(len(contrasts), np.nan), np.full(len(contrasts), np.nan)
    fit = fit_cox(data.time, data.is_event, np.eye(arms)[arm[data.cluster], 1:])
    scores = np.column_stack([np.bincount(data.cluster, each, len(arm)) for each in fit.scores.T])
    influence, leverage = scores @ fit.covariance @ contrasts[:, 1:].T, sizes / np.bincount(arm, sizes)[arm]
    return contrasts[:, 1:] @ fit.coefficients, np.sqrt((influence**2 / (1 - leverage)[:, None]).sum(axis=0))


@lru_cache(maxsize=4)
def frailty_variance(icc: float, chance: float) -> float:
    """That which gives the martingale residuals this ICC, when the event has this chance."""
    from scipy.optimize import brentq

    def excess(log_variance: float) -> float:
        return residual_icc(np.exp(log_variance), chance) - icc

    low, high = np.log([1e-5, _MOST_VARIANCE])
    if excess(low) >= 0:
        return 0.0
    if excess(high) <= 0:
        return _MOST_VARIANCE
    return float(np.exp(brentq(excess, low, high, xtol=1e-3)))


def residual_icc(theta: float, chance: float) -> float:
    """With S the joint survival of two people and c the end of follow-up, in units of the cumulative hazard, their
    residuals have the covariance S(c, c) − 1 + 2∫S(s, c) ds + ∫∫S(s, t) ds dt, and each has the variance ``chance``.
    """
    end, found = -np.log1p(-min(chance, 1 - 1e-12)), np.inf

    def survival(earlier: np.ndarray | float, later: np.ndarray | float) -> np.ndarray:
        return np.exp(-later - np.log1p(np.exp(theta * (earlier - later)) - np.exp(-theta * later)) / theta)

    for count in _NODES:
        nodes, weights = _on_unit_interval(count)
        later = end * nodes[:, None]
        double = 2 * end * weights @ (later * survival(later * nodes, later)) @ weights
        covariance = survival(end, end) - 1 + 2 * end * weights @ survival(end * nodes, end) + double
        found, before = float(covariance / chance), found
        if abs(found - before) < _TOLERANCE:
            return found
    raise DataError("Times with this ICC and this chance of an event cannot be simulated. Try less extreme ones.")


@lru_cache(maxsize=len(_NODES))
def _on_unit_interval(count: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2
