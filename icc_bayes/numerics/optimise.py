"""A quasi-Newton minimiser that solves many small problems in step, as SciPy's solve only one at a time."""

from collections.abc import Callable

import numpy as np

from icc_bayes.numerics.algebra import apply, dot

Objective = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From a row of parameters for each of the problems named by index, to their values and gradients."""

_LONGEST_STEP = 3.0


def curvature(
    objective: Objective, points: np.ndarray, free: np.ndarray | None = None, nudge: float = 1e-5
) -> np.ndarray:
    """Each problem's Hessian, from differences of its gradient, made positive definite. Only ``free`` parts vary."""
    count, size = points.shape
    nudged = points[:, None] + nudge * np.eye(size + 1, size)
    gradients = objective(nudged.reshape(-1, size), np.repeat(np.arange(count), size + 1))[1].reshape(nudged.shape)
    hessian = np.nan_to_num((gradients[:, :size] - gradients[:, size:]) / nudge)
    if free is not None:
        hessian = np.where(free[:, :, None] & free[:, None], hessian, np.eye(size))
    values, vectors = np.linalg.eigh((hessian + hessian.mT) / 2)
    return (vectors * np.maximum(np.abs(values), 1e-8)[:, None]) @ vectors.mT


def solve(hessian: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The inverse of each Hessian times its vector. A tiny ridge copes with the flat directions of separated data."""
    ridge = 1e-13 * np.abs(hessian).max(axis=(1, 2), keepdims=True, initial=1e-100) * np.eye(vectors.shape[1])
    return np.linalg.solve(hessian + ridge, vectors[..., None])[..., 0]


def minimise(
    objective: Objective,
    start: np.ndarray,
    hessian: np.ndarray,
    tolerance: float,
    lower: np.ndarray | float = -np.inf,
    upper: np.ndarray | float = np.inf,
    value_error: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Projected BFGS. Returns the minimisers and the minima; a minimum is NaN if it was not reached.

    A problem is solved when its next step promises to lower the objective by less than half the ``tolerance``.
    Where two values differ by less than ``value_error``, their gradients decide which point is the better.
    """
    points, hessian = start.copy(), hessian.copy()
    active = np.arange(len(points))
    values, gradients = objective(points, active)
    solved, length = np.zeros(len(points), dtype=bool), np.ones(len(points))
    active = active[np.isfinite(values)]
    for _ in range(400):
        here, gradient = points[active], gradients[active]
        free = ~(((here <= lower) & (gradient > 0)) | ((here >= upper) & (gradient < 0)))
        step = _newton_step(hessian[active], gradient, free)
        blocked = ((here <= lower) & (step < 0)) | ((here >= upper) & (step > 0))
        if blocked.any():
            step = _newton_step(hessian[active], gradient, free & ~blocked)
        promise, noise = -dot(step, gradient), 1e-13 * np.abs(values[active])
        stuck = length[active] < 1e-8
        solved[active] = (promise < tolerance) | (stuck & (promise < 1e-4))
        going = ~solved[active] & ~stuck
        active, here, gradient, step, noise = active[going], here[going], gradient[going], step[going], noise[going]
        if not active.size:
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(step != 0, (np.where(step > 0, upper, lower) - here) / step, np.inf).min(axis=1)
        reach = np.minimum(_LONGEST_STEP / np.abs(step).max(axis=1), 1) * length[active]
        trial = np.clip(here + np.minimum(reach, room * (1 + 1e-9) + 1e-12)[:, None] * step, lower, upper)
        value, new_gradient = objective(trial, active)
        better = value <= values[active] + 1e-4 * dot(trial - here, gradient) + noise
        flatter = dot(trial - here, new_gradient) < -0.8 * dot(trial - here, gradient)
        better |= flatter & (np.abs(value - values[active]) < value_error)
        length[active] = np.where(better, np.minimum(4 * length[active], 1), length[active] / 4)
        moved = active[better]
        hessian[moved] = _updated(hessian[moved], (trial - here)[better], (new_gradient - gradient)[better])
        points[moved], values[moved], gradients[moved] = trial[better], value[better], new_gradient[better]
    return points, np.where(solved, values, np.nan)


def _newton_step(hessian: np.ndarray, gradient: np.ndarray, free: np.ndarray) -> np.ndarray:
    return -solve(np.where(free[:, :, None] & free[:, None], hessian, np.eye(free.shape[1])), gradient * free)


@np.errstate(over="ignore", invalid="ignore")
def _updated(hessian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The BFGS update with Powell's damping, which keeps it positive definite. One that overflows is skipped."""
    expected = apply(hessian, step)
    predicted, seen = np.maximum(dot(step, expected), 1e-300), dot(step, change)
    share = 0.8 * predicted / np.maximum(predicted - seen, 0.8 * predicted)
    change = share[:, None] * change + (1 - share[:, None]) * expected
    gained = change[:, :, None] * change[:, None] / np.maximum(dot(step, change), 1e-300)[:, None, None]
    updated = hessian + gained - expected[:, :, None] * expected[:, None] / predicted[:, None, None]
    return np.where(np.isfinite(updated).all(axis=(1, 2), keepdims=True), updated, hessian)
