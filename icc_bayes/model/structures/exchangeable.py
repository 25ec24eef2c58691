"""Any two members of a cluster have the same correlation. Clusters of one level have this structure."""

from typing import Any

import numpy as np

from icc_bayes.model.structures.structure import Structure


class Exchangeable(Structure):
    """Its methods take numbers, arrays or PyTensor expressions."""

    name = "exchangeable"
    own_quantities = ()

    def in_words(self, cell: str) -> str:
        return f"that between {cell}s was taken to be the same"

    def cluster_sd(self, icc: Any, unit_sd: Any) -> Any:
        """The SD of the cluster effects, when that within clusters is ``unit_sd``."""
        return unit_sd * (icc / (1 - icc)) ** 0.5

    def variance_of_mean(self, icc: Any, size: Any) -> Any:
        """That of one cluster's mean, over a person's. ``size`` may be infinite."""
        return icc + (1 - icc) / size

    def design_effect(self, icc: Any, size: Any) -> Any:
        return size * self.variance_of_mean(icc, size)

    def correlate(self, icc: float, effects: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Outcomes of variance 1, from each person's cluster effect and own error, both of variance 1."""
        return np.sqrt(icc) * effects + np.sqrt(1 - icc) * errors
