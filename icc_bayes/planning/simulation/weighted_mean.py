"""The analysis of a simulated trial that needs no model."""

import numpy as np


def weighted_mean(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each row, with its HC2 sandwich variance, which for equal weights is the usual s²/n."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    mean = (shares * values).sum(axis=1)
    return mean, (shares**2 * (values - mean[:, None]) ** 2 / (1 - shares)).sum(axis=1)
