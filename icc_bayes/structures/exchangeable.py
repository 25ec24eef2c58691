"""One level of clusters: any two members of a cluster have the same correlation."""

from typing import Any

import numpy as np

from icc_bayes.structures.base import Approximation, Structure


class Exchangeable(Structure):
    name = "exchangeable"

    def cluster_sd(self, icc: Any, unit_sd: Any) -> Any:
        return unit_sd * (icc / (1 - icc)) ** 0.5

    def variance_of_mean(self, icc: Any, size: Any, cv: float = 0, r2_between: float = 0, r2_within: float = 0) -> Any:
        return (1 + cv**2) * icc * (1 - r2_between) + (1 - icc) * (1 - r2_within) / size

    def correlate(self, icc: float, effects: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return np.sqrt(icc) * effects + np.sqrt(1 - icc) * errors

    def declare(self, sd: Any, approximation: Approximation, dims: str) -> Any:
        """The effects are Normal(0, sd) a priori, whatever the approximation.

        That only makes ``z`` nearly standard normal a posteriori, in small clusters and in large ones alike.
        """
        import pymc as pm

        width, shift = approximation(sd)
        z = pm.Normal("z", -shift, sd / width, dims=dims)
        return width * (shift + z)

    def variables(self, effects: np.ndarray, width: np.ndarray, shift: np.ndarray) -> dict[str, np.ndarray]:
        return {"z": effects / width - shift}
