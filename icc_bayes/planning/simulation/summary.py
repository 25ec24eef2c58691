"""A simulated trial, reduced to what its analysis needs; and what that analysis gives."""

from typing import NamedTuple

import numpy as np


class Summary(NamedTuple):
    """With a row for each cluster, or pair. Stacked, each has a first axis for the trials."""

    sizes: np.ndarray  # people in a cell, or exposure
    is_kept: np.ndarray
    means: np.ndarray  # by cell
    variance: np.ndarray  # within cells
    covariance: np.ndarray  # within cells, of one place's outcomes in two periods


class Analysis(NamedTuple):
    """With a row for each trial, and a column for each comparison if there are several; NaN if too little is left."""

    estimate: np.ndarray
    error: np.ndarray
    df: np.ndarray | None = None  # if they are estimated
