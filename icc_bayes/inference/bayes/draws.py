"""What either engine returns for one model."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.model.quantities import ALMOST_ONE

_MOST_VALUES = 2_000_000


@dataclass(frozen=True)
class ModelDraws:
    """Joint draws, chain after chain."""

    icc: np.ndarray  # on the model's own scale; for a count, k²/(1 + k²)
    beta: np.ndarray  # (draws, coefficients)
    own: dict[str, np.ndarray]  # the family's own parameters
    chains: int
    diagnostics: dict[str, float]
    doubts: tuple[Note, ...]
    statistics: dict[str, np.ndarray] = field(default_factory=dict)  # the sampler's, each (chain, draw)
    fresh_theta: Callable[[np.random.Generator], np.ndarray] | None = None  # if ``beta`` is too coarse for intervals

    @property
    def icc_below_one(self) -> np.ndarray:
        """A draw can round to 1, whose odds are infinite."""
        return np.minimum(self.icc, ALMOST_ONE)

    def at(self, chosen: np.ndarray | slice) -> "ModelDraws":
        own = {name: values[chosen] for name, values in self.own.items()}
        return replace(self, icc=self.icc[chosen], beta=self.beta[chosen], own=own)

    def thinned(self, count: int, values_each: int = 1) -> "ModelDraws":
        """Up to ``count`` evenly spaced draws; fewer if each is to be turned into very many values."""
        count = min(count, len(self.icc), max(2, _MOST_VALUES // values_each))
        return self.at(np.linspace(0, len(self.icc) - 1, count).astype(int))
