"""Averages by the trapezoid rule, on as many points as they need."""

from collections.abc import Callable

import numpy as np

from icc_bayes.core.errors import DataError

_MOST_DOUBLINGS = 7


def weighted_average(
    values: Callable[[np.ndarray], np.ndarray],
    log_weight: Callable[[np.ndarray], np.ndarray],
    limits: tuple[float, float],
    steps: int,
    *,
    rtol: float = 0,
    atol: float = 0,
) -> np.ndarray:
    """The average of ``values``, over its last axis, under a density that has died away at both ``limits``.

    The steps, an even number, are halved until every second point alone gives the same answer.

    >>> round(float(weighted_average(np.square, lambda z: -(z**2) / 2, (-8, 8), 4, atol=1e-9)), 9)
    1.0
    """
    for doubling in range(_MOST_DOUBLINGS + 1):
        points = np.linspace(*limits, steps * 2**doubling + 1)
        logs, found = log_weight(points), values(points)
        weights = np.exp(logs - logs.max())
        fine, coarse = (found[..., ::step] @ weights[::step] / weights[::step].sum() for step in (1, 2))
        if np.allclose(coarse, fine, rtol=rtol, atol=atol):
            return fine
    raise DataError(
        f"The power or the level cannot be computed: an integral had not settled on {points.size:,} points. "
        "Try less extreme values of cv, alpha or the correlations."
    )


def log_normal_density(z: np.ndarray) -> np.ndarray:
    return -(z**2) / 2
