"""Telling a true zero from the rounding error that floating-point arithmetic leaves in its place."""

from typing import Any

import numpy as np

_ROUNDING_ERROR = 1e-11  # relative; far above what sums leave, and far below what any data set can resolve


def without_rounding_error(values: Any, scale: Any = 1.0) -> np.ndarray:
    """``values``, with 0 for any that is negligible beside ``scale``, the size of the numbers it was computed from.

    >>> without_rounding_error([0.1 + 0.2 - 0.3, 1e-6, -0.0]).tolist()
    [0.0, 1e-06, 0.0]
    """
    return np.where(np.abs(values) <= _ROUNDING_ERROR * scale, 0.0, values)
