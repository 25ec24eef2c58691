"""Draws that are evenly spread over one quantity: their sampling error in a second, and how to spread that too."""

import numpy as np

_LIMITS = np.array([0.025, 0.975])


def sampling_error(values: np.ndarray) -> float:
    """The standard error of a 95% limit, over the interval's width. The draws are in order of the first quantity.

    Neighbours differ by chance alone. So the number of draws below a limit has, as its variance, half the
    number of neighbours that straddle the limit.
    """
    low, high = limits = np.quantile(values, _LIMITS)
    is_below = values < limits[:, None]
    variance = (is_below[:, 1:] != is_below[:, :-1]).sum(axis=1) / 2
    error = np.sqrt(variance) / len(values)
    up, down = (np.quantile(values, np.clip(_LIMITS + sign * 2 * error, 0, 1)) for sign in (1, -1))
    return float((up - down).max() / 4 / max(high - low, 1e-300))


def evenly_spread_choice(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each column a row, such that one chosen value lies in each equally likely band of all the values.

    Each column has as many values as each band, so there is always such a choice (König's theorem).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    rows, columns = values.shape
    rank = np.argsort(np.argsort(values, axis=None)).reshape(rows, columns)
    # The matching prefers what comes first, so both are numbered at random.
    band, column = rng.permutation(columns)[rank // rows], rng.permutation(columns)
    pairs = np.tile(column, rows), band.ravel()
    has_value_in_band = csr_array((np.ones(band.size), pairs), shape=(columns, columns))
    return (band == maximum_bipartite_matching(has_value_in_band, perm_type="column")[column]).argmax(axis=0)
