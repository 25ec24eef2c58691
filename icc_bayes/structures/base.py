"""What the package asks of a correlation structure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

Approximation = Callable[[Any], tuple[Any, Any]]
"""From the SD of the cluster effects to each effect's approximate posterior SD, and its mean in those SDs."""


class Structure(ABC):
    """Its methods take numbers or arrays, and those that build a model take PyTensor expressions."""

    name: str

    @abstractmethod
    def cluster_sd(self, icc: Any, unit_sd: Any) -> Any:
        """The SD of the cluster effects, when that within clusters is ``unit_sd``."""

    @abstractmethod
    def variance_of_mean(self, icc: Any, size: Any, cv: float = 0, r2_between: float = 0, r2_within: float = 0) -> Any:
        """That of one cluster's mean, over a person's. ``size`` may be infinite, and varies with ``cv``."""

    def design_effect(self, icc: Any, size: Any) -> Any:
        return size * self.variance_of_mean(icc, size)

    @abstractmethod
    def correlate(self, icc: float, effects: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Outcomes of variance 1, from each person's cluster effect and own error, both of variance 1."""

    @abstractmethod
    def declare(self, sd: Any, approximation: Approximation, dims: str) -> Any:
        """Add the cluster effects to the current PyMC model, and return them."""

    @abstractmethod
    def variables(self, effects: np.ndarray, width: np.ndarray, shift: np.ndarray) -> dict[str, np.ndarray]:
        """Draws of the free variables that `declare` adds, from draws of the effects and their approximation."""
