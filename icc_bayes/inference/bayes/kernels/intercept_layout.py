"""How a data set is laid out for the compiled kernel."""

from typing import Any

import numpy as np

# nutpie compiles slowly for each data variable, so there is one, ``values``: the positions at which these arrays
# start, and then the arrays end to end. Matrices run row by row.
LAYOUT = (
    "constants", "log_prior", "beta_centre", "beta_basis", "beta_within", "beta_between",
    "cluster_count", "cluster_information", "cluster_pull", "cluster_x",
    "within", "row_edges", "row_x", "row_y", "row_n", "node", "node_log_weight", "gap_count",
)  # fmt: skip
CONSTANTS = (
    "icc_centre", "icc_knee", "icc_information", "prior_start", "prior_step",
    "latent_variance", "beta_precision", "log_sd_centre", "people", "is_poisson",
)  # fmt: skip
LEADING = 2  # entries before the coefficients, in the raw vector and in the natural one


def pack(parts: dict[str, Any], layout: tuple[str, ...] = LAYOUT, constants: tuple[str, ...] = CONSTANTS) -> np.ndarray:
    """``values``, from the constants and the arrays by name. Arrays that a model does not use are left out."""
    arrays = [np.array([parts[name] for name in constants]), *(np.ravel(parts.get(name, [])) for name in layout[1:])]
    return np.concatenate([np.cumsum([len(layout) + 1, *map(len, arrays)]), *arrays], dtype=float)
