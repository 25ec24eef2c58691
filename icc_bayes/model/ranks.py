"""An ordinal outcome's midranks, and their ICC under the cumulative logit model."""

import numpy as np
from scipy.special import expit, softmax

_NODES = np.linspace(-8, 8, 801)
LARGEST_SD = 25.0  # of the cluster effects; beyond it those nodes are too far apart


def midranks(shares: np.ndarray) -> np.ndarray:
    """For each category, the share of people below it plus half of its own."""
    return np.cumsum(shares) - shares / 2


def rank_icc(
    shares: np.ndarray, intercepts: np.ndarray, sigma: float, offsets: np.ndarray, weights: np.ndarray
) -> float:
    """The mean over people of the variance between clusters, over their mean of the whole variance.

    ``intercepts`` give the log odds of lying above each cut. The covariates add ``offsets``, with these ``weights``.
    """
    ranks, density = midranks(shares), softmax(-(_NODES**2) / 2)
    above = expit(intercepts + offsets[:, None, None] + sigma * _NODES[:, None])  # (offsets, effects, cuts)
    expected, square = ranks[0] + above @ np.diff(ranks), ranks[0] ** 2 + above @ np.diff(ranks**2)
    mean = expected @ density
    between = (expected - mean[:, None]) ** 2 @ density
    return float(weights @ between / (weights @ (square @ density - mean**2)))
