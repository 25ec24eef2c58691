"""A simulated trial, reduced to what its analysis needs."""

from typing import NamedTuple

import numpy as np


class Summary(NamedTuple):
    """With a row for each cluster, or pair. Stacked, each has a first axis for the trials."""

    sizes: np.ndarray  # people in a cell, or exposure
    is_kept: np.ndarray
    means: np.ndarray  # by cell
    variance: np.ndarray  # within cells
    covariance: np.ndarray  # within cells, of one place's outcomes in two periods
