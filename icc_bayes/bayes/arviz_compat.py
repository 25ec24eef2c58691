"""All that differs between ArviZ 0.x, which comes with PyMC 5, and ArviZ 1.x. Imported on first use."""

import warnings
from typing import Any

import numpy as np

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces 1.0 on import
    import arviz as az

_IS_MODERN = int(az.__version__.split(".")[0]) >= 1


def from_arrays(groups: dict[str, dict[str, np.ndarray]], **labels: Any) -> Any:
    """An ArviZ container from arrays whose first two axes are chain and draw; ``labels`` are coords and dims."""
    return az.from_dict(groups, **labels) if _IS_MODERN else az.from_dict(**groups, **labels)


def convergence(draws: np.ndarray) -> dict[str, float]:
    """R-hat, and the bulk and tail effective sample sizes, of one (chain, draw) array."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a stuck chain gives NaN, which the caller reports
        tail = az.ess(draws, method="tail", prob=(0.05, 0.95))
        return {"r_hat": float(az.rhat(draws)), "ess_bulk": float(az.ess(draws)), "ess_tail": float(tail)}
