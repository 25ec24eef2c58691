"""The best fits of a model with a normal cluster effect when its SD, or its observed ICC, is held still."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import logit

from icc_bayes.inference.likelihood.maximum_likelihood import slopes
from icc_bayes.numerics.algebra import dot
from icc_bayes.numerics.optimise import curvature, minimise

if TYPE_CHECKING:
    from icc_bayes.inference.likelihood.glmm import Glmm

_TRUSTED_SHIFT, _LEAST_SHIFT = 0.7, 1e-3  # in log sigma; a contour is only straight nearby
_MOST_LINES = 30
_MOST_LOG_ODDS = 13  # an ICC beyond it is 1 to five places, and its slopes are lost in rounding
_TOLERANCE = 1e-9
# In log likelihood. At a 95% limit, 0.08 is a hundredth of the interval's width.
_NEGLIGIBLE, _TOLERATED = 0.005, 0.08


class Held(NamedTuple):
    """A fit for each row of weights."""

    theta: np.ndarray
    sigma: np.ndarray
    value: np.ndarray  # minus the log likelihood; NaN if it could not be found
    hessian: np.ndarray  # of that, in theta
    nodes: int  # that the search uses

    def at(self, rows: np.ndarray) -> "Held":
        return Held(self.theta[rows], self.sigma[rows], self.value[rows], self.hessian[rows], self.nodes)


def holding_sigma(model: "Glmm", weights: np.ndarray, theta: np.ndarray, sigma: np.ndarray) -> Held:
    """``theta`` is where the search starts."""
    nodes = model.nodes_at(float(sigma.max()))

    def objective(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, gradient = model.likelihood(at, sigma[rows], nodes, weights[rows])
        return -value, -gradient[:, :-1]

    hessian = curvature(objective, theta)
    theta, value = minimise(objective, theta, hessian, _TOLERANCE, *model.theta_bounds)
    return _with_checked_nodes(model, weights, Held(theta, sigma, value, hessian, nodes))


def holding_icc(model: "Glmm", weights: np.ndarray, start: Held) -> Held:
    """The observed ICC depends on theta too, so sigma must move with it to hold the ICC where it starts.

    Its contour is taken as a straight line, for a short way. The best point on that line is put back on the true
    contour, and so on until nothing more is to be gained.
    """
    theta, sigma, value = start.theta.copy(), start.sigma.copy(), start.value.copy()
    target, trusted = _log_odds(model, weights, theta, np.log(sigma)), np.full(len(sigma), _TRUSTED_SHIFT)
    active = np.flatnonzero(np.isfinite(value) & (target < _MOST_LOG_ODDS))
    for _ in range(_MOST_LINES):
        if not active.size:
            break
        here = start._replace(theta=theta, sigma=sigma, value=value).at(active)
        on_line, promised = _along_line(model, weights[active], here, trusted[active])
        is_promising = ~(promised < _NEGLIGIBLE)
        active, on_line = active[is_promising], on_line.at(is_promising)
        if not active.size:
            break
        on_contour = _restored(model, weights[active], on_line, target[active])
        gain = value[active] - on_contour.value
        is_better, at = gain > 0, active[gain > 0]
        theta[at], sigma[at], value[at] = on_contour.at(is_better)[:3]
        trusted[active[~(gain > promised[is_promising] / 3)]] /= 4  # the line has overshot a bend
        active = active[trusted[active] > _LEAST_SHIFT]
    value[active] = np.nan
    return start._replace(theta=theta, sigma=sigma, value=value)


def _with_checked_nodes(model: "Glmm", weights: np.ndarray, held: Held) -> Held:
    """A limit can lie at a far larger sigma than the estimate, so nodes are added until the value stays put.

    The best theta hardly depends on them, so it is left alone.
    """
    value, error = held.value, np.zeros(len(held.value))
    for nodes in model.more_nodes_than(held.nodes):
        finer = _value(model, weights, held._replace(nodes=nodes))
        value, error = finer, np.abs(finer - value)
        if not np.any(error > _NEGLIGIBLE):
            break
    return held._replace(value=np.where((error <= _TOLERATED) & np.isfinite(held.value), value, np.nan))


def _along_line(model: "Glmm", weights: np.ndarray, start: Held, trusted: np.ndarray) -> tuple[Held, np.ndarray]:
    """The best fit on the contour's tangent, with log sigma moving no further than ``trusted``; and its gain."""
    point = np.column_stack([start.theta, np.log(start.sigma)])
    slope = slopes(lambda at: _log_odds(model, weights, at[:, :-1], at[:, -1]), point)
    tilt = -slope[:, :-1] / np.maximum(slope[:, -1:], 1e-3)

    def moved(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Sigma, and its slope in the shift that the tilt asks for."""
        bent = np.tanh(dot(tilt[rows], at - start.theta[rows]) / trusted[rows])
        shifted = start.sigma[rows] * np.exp(trusted[rows] * bent)
        return shifted, shifted * (1 - bent**2)

    def objective(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        shifted, rise = moved(at, rows)
        value, gradient = model.likelihood(at, shifted, start.nodes, weights[rows])
        return -value, -gradient[:, :-1] - (gradient[:, -1] * rise)[:, None] * tilt[rows]

    theta, value = minimise(objective, start.theta, start.hessian, 1e-6, *model.theta_bounds)
    before = _value(model, weights, start)
    return start._replace(theta=theta, sigma=moved(theta, np.arange(len(theta)))[0], value=value), before - value


def _restored(model: "Glmm", weights: np.ndarray, held: Held, target: np.ndarray) -> Held:
    """With the sigma at which the ICC has these log odds, by Newton's method. The value is NaN if there is none."""
    log_sigma, most = np.log(held.sigma), np.log(model.sigma(np.array(model.most_log_inflation)))
    for _ in range(10):
        gap = _log_odds(model, weights, held.theta, log_sigma) - target
        if not np.any(np.abs(gap) > 1e-5):
            break
        slope = (_log_odds(model, weights, held.theta, log_sigma + 1e-5) - target - gap) / 1e-5
        log_sigma = np.minimum(log_sigma - np.clip(gap / np.maximum(slope, 1e-3), -0.5, 0.5), most)
    restored = held._replace(sigma=np.exp(log_sigma))
    value = np.where(np.abs(gap) < 1e-3, _value(model, weights, restored), np.nan)
    return _with_checked_nodes(model, weights, restored._replace(value=value))


def _value(model: "Glmm", weights: np.ndarray, held: Held) -> np.ndarray:
    """Minus the log likelihood, at its theta, sigma and nodes."""
    return -dot(weights, model.cluster_terms(held.theta, held.sigma, held.nodes, None)[0])


def _log_odds(model: "Glmm", weights: np.ndarray, theta: np.ndarray, log_sigma: np.ndarray) -> np.ndarray:
    return logit(np.clip(model.value(theta, np.exp(log_sigma), weights), 1e-300, 1 - 1e-15))
