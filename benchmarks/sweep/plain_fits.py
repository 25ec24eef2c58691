"""Estimates, profile limits and posteriors of the plain models, from a scan of the whole range of the ICC."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize
from scipy.special import log_expit, logit, logsumexp, stdtrit
from scipy.stats import chi2, qmc, t

from benchmarks.sweep.plain_models import PlainModel

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Of rows of theta, and the log odds that go with them."""

DROP = chi2.ppf(0.95, 1) / 2  # in log likelihood, at a 95% limit
_SHARES = (0.025, 0.5, 0.975)
_PRIOR_SD = 2.5
_FOR_PROFILE, _FOR_POSTERIOR, _DENSE = 48, 24, 3000  # values of the ICC
_NUDGE = 2e-3
_DRAWS, _DF = 256, 6


def profile_limits(model: PlainModel, with_observed: bool) -> list[np.ndarray]:
    """The low limit, the estimate and the high limit of the model's own quantity, and perhaps of the observed ICC."""
    log_odds, theta, values, _ = _scan(model, model.log_likelihood, lambda at: 0 * at, 2 * DROP, _FOR_PROFILE)
    dense = np.linspace(log_odds[0], log_odds[-1], _DENSE)
    curve = CubicSpline(log_odds, values)(dense)
    inside = dense[curve > curve.max() - DROP]
    found = np.array([inside[0], dense[curve.argmax()], inside[-1]])
    at_zero, at_most = found == model.least_log_odds, found == model.most_log_odds
    at_most[1] = False  # an estimate stays at the bound, and a limit there means that there is none
    limits = [model.own(np.select([at_zero, at_most], [-np.inf, np.inf], found))]
    if with_observed:
        points = np.column_stack([CubicSpline(log_odds, theta)(found), found])
        for side, sign in ((0, -1), (2, 1)):
            if not (at_zero | at_most)[side]:
                points[side] = _furthest_observed(model, points[side], curve.max() - DROP, sign)
        at_most[2] |= points[2, -1] > model.most_log_odds - 0.01
        limits.append(np.select([at_zero, at_most], [0, 1], model.observed(points[:, :-1], points[:, -1])))
    return limits


def posterior_limits(model: PlainModel, with_observed: bool) -> list[np.ndarray]:
    """The same for the posterior under the default priors. Theta is integrated out by an importance sample."""

    def joint(theta: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        return model.log_likelihood(theta, log_odds) - (theta**2).sum(axis=1) / (2 * _PRIOR_SD**2)

    def log_prior(log_odds: np.ndarray) -> np.ndarray:  # Beta(0.5, 1)
        return 0.5 * log_expit(log_odds) + log_expit(-log_odds)

    log_odds, modes, values, precisions = _scan(model, joint, log_prior, 15, _FOR_POSTERIOR)
    log_weights = values[:, None]
    if size := modes.shape[1]:
        standard = stdtrit(_DF, qmc.Sobol(size, rng=5).random(_DRAWS))
        spreads = np.linalg.cholesky(np.linalg.inv(precisions))
        theta, beside = (modes[:, None] + standard @ spreads.mT).reshape(-1, size), np.repeat(log_odds, _DRAWS)
        log_weights = joint(theta, beside).reshape(-1, _DRAWS) - t.logpdf(standard, _DF).sum(axis=1)
        log_weights += np.linalg.slogdet(spreads)[1][:, None]

    lowest = log_odds[0] - 12 * (log_odds[0] == model.least_log_odds)  # the likelihood is level from there down
    dense = np.linspace(lowest, log_odds[-1], _DENSE)
    scanned, marginal = np.maximum(dense, log_odds[0]), logsumexp(log_weights, axis=1)
    log_mass = CubicSpline(log_odds, marginal)(scanned) + log_prior(dense)
    mass = np.exp(log_mass - log_mass.max())
    limits = [model.own(_quantiles(dense, mass))]
    if with_observed:
        shares = CubicSpline(log_odds, np.exp(log_weights - marginal[:, None]))(scanned).clip(0)
        logs = CubicSpline(log_odds, np.log(model.observed(theta, beside)).reshape(-1, _DRAWS))(scanned)
        logs += (dense - scanned)[:, None]  # so near 0, the two scales are in proportion
        limits.append(np.exp(_quantiles(logs.ravel(), (mass[:, None] * shares).ravel())))
    return limits


def _quantiles(values: np.ndarray, mass: np.ndarray) -> np.ndarray:
    order = np.argsort(values)
    return np.interp(_SHARES, (np.cumsum(mass[order]) - mass[order] / 2) / mass.sum(), values[order])


def _scan(
    model: PlainModel, function: Function, log_prior: Callable[[np.ndarray], np.ndarray], depth: float, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Log odds over all that is within ``depth`` of the highest peak, with `_peaks` at each."""
    count = count if len(model.start) else _DENSE
    log_odds, theta = np.linspace(model.least_log_odds, model.most_log_odds, count), np.tile(model.start, (count, 1))
    while True:
        theta, values, precisions = _peaks(function, theta, log_odds)
        height = values + log_prior(log_odds)
        first, last = np.flatnonzero(height > height.max() - depth)[[0, -1]]
        if last - first > count / 2:
            return log_odds, theta, values, precisions
        closer = np.linspace(log_odds[max(first - 1, 0)], log_odds[min(last + 1, count - 1)], count)
        log_odds, theta = closer, theta[np.abs(closer[:, None] - log_odds).argmin(axis=1)]


def _peaks(function: Function, theta: np.ndarray, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best theta at each log odds, by Newton's method; the function there, and minus its Hessian."""
    theta, values, size = theta.copy(), function(theta, log_odds), theta.shape[1]
    precisions, active = np.zeros((len(theta), size, size)), np.arange(len(theta) if size else 0)
    for _ in range(60):
        if not active.size:
            break
        gradient, hessian = _derivatives(function, theta[active], log_odds[active], values[active])
        bends, axes = np.linalg.eigh(hessian)
        precisions[active] = (axes * np.maximum(np.abs(bends), 1e-6)[:, None]) @ axes.mT
        step = np.linalg.solve(precisions[active], gradient[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True) / 3, 1)
        before, waiting = values.copy(), np.arange(len(active))
        for _ in range(8):
            at = active[waiting]
            reached = function(theta[at] + step[waiting], log_odds[at])
            is_higher = reached > values[at] - 1e-6
            theta[at[is_higher]] += step[waiting[is_higher]]
            values[at[is_higher]] = reached[is_higher]
            waiting, step = waiting[~is_higher], step / 3
            if not waiting.size:
                break
        # Far below the highest peak, a rough answer will do.
        active = active[(values - before)[active] > 1e-3 * (1 + values.max() - values[active])]
    return theta, values, precisions


def _derivatives(
    function: Function, theta: np.ndarray, log_odds: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    size = theta.shape[1]
    axes, pairs = _NUDGE * np.eye(size), list(combinations(range(size), 2))
    nudges = np.vstack([axes, -axes, *(axes[i] + axes[j] for i, j in pairs)])
    rises = function((theta[:, None] + nudges).reshape(-1, size), np.repeat(log_odds, len(nudges)))
    up, down, both = np.split(rises.reshape(len(theta), -1) - values[:, None], [size, 2 * size], axis=1)
    hessian = (up + down)[:, None] * np.eye(size)
    for (i, j), rise in zip(pairs, both.T, strict=True):
        hessian[:, i, j] = hessian[:, j, i] = rise - up[:, i] - up[:, j]
    return (up - down) / (2 * _NUDGE), hessian / _NUDGE**2


def _furthest_observed(model: PlainModel, start: np.ndarray, floor: float, sign: int) -> np.ndarray:
    """Theta and the log odds with the highest, or lowest, observed ICC among those with a likelihood over a floor."""

    def with_slopes(function: Function) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
        def slopes(point: np.ndarray) -> np.ndarray:
            nudged = point + 1e-4 * np.vstack([np.eye(len(point)), -np.eye(len(point))])
            return np.subtract(*np.split(function(nudged[:, :-1], nudged[:, -1]), 2)) / 2e-4

        return {"fun": lambda point: function(point[None, :-1], point[-1:])[0], "jac": slopes}

    def search(first: np.ndarray) -> np.ndarray:
        return minimize(
            x0=first,
            **objective,
            constraints={"type": "ineq", **above_floor},
            bounds=[*((each - 10, each + 10) for each in start[:-1]), (model.least_log_odds, model.most_log_odds)],
            method="SLSQP",
            tol=1e-5,
        ).x

    objective = with_slopes(lambda *at: -sign * logit(np.minimum(model.observed(*at), 1 - 1e-12)))
    above_floor = with_slopes(lambda *at: model.log_likelihood(*at) - floor)
    # A parameter that enters as its square has no slope at 0, so a second search starts just off it.
    found = [point for point in (search(start), search(start + _NUDGE)) if above_floor["fun"](point) > -0.01]
    return min([start, *found], key=lambda point: float(objective["fun"](point)))
