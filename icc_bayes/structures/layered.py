"""Clusters made of cells, which are periods or sub-clusters. With periods, the same people may be measured again."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

NAMES = ("nested-exchangeable", "decay", "exchangeable")


class Correlations(NamedTuple):
    """Numbers or arrays. The variances are over that of a single measurement's own error."""

    icc: Any  # of two people in one cell
    persistence: Any  # of the cell effects: the CAC, or the decay; 1 if exchangeable
    iac: Any  # of one person's measurements, given the cluster; 0 if nobody is measured again

    @property
    def cell_variance(self) -> Any:
        """That of all that a cell's people share, their cluster's effect included."""
        return self.icc / (1 - self.icc) / (1 - self.iac)

    @property
    def person_variance(self) -> Any:
        return self.iac / (1 - self.iac)

    def quantity(self, name: str) -> Any:
        between = self.icc * self.persistence
        return {"icc": self.icc, "icc_between": between, "iac": self.iac}.get(name, self.persistence)


@dataclass(frozen=True)
class Layered:
    name: str  # one of NAMES
    has_persons: bool = False

    @property
    def decays(self) -> bool:
        return self.name == "decay"

    @property
    def has_persistence(self) -> bool:
        """Whether that is a parameter."""
        return self.name != "exchangeable"

    @property
    def is_one_level(self) -> bool:
        """Whether the cells make no difference to who is correlated with whom."""
        return not self.has_persistence and not self.has_persons

    @property
    def quantities(self) -> tuple[str, ...]:
        own = {"nested-exchangeable": ("icc_between", "cac"), "decay": ("decay",), "exchangeable": ()}[self.name]
        return ("icc", *own, *["iac"] * self.has_persons)

    def between_cells(self, persistence: Any, distance: np.ndarray) -> np.ndarray:
        """The correlation of the effects of two cells, this many periods apart."""
        return persistence**distance if self.decays else np.where(distance == 0, 1.0, persistence)
