"""Numbering the cells, or the people, of clusters."""

import numpy as np


def units_within(cluster: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Each row's unit, from 0 and in order of cluster, where labels may start again in each cluster."""
    return np.unique(cluster * (label.max() + 1) + label, return_inverse=True)[1]


def owners(of_rows: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """From a value for each row, which is the same throughout a unit, to one for each unit."""
    return of_rows[np.unique(unit, return_index=True)[1]]
