"""Clusters made of cells, which are periods or sub-clusters. With periods, the same people may be measured again."""

from collections.abc import Mapping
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

    @property
    def parameters(self) -> tuple[str, ...]:
        """The quantities that the others follow from, which take the priors."""
        return tuple(name for name in self.quantities if name != "icc_between")

    def correlations(self, by_quantity: Mapping[str, Any]) -> Correlations:
        """From a value for each of `parameters`."""
        persistence = by_quantity[self.parameters[1]] if self.has_persistence else 1.0
        return Correlations(by_quantity["icc"], persistence, by_quantity["iac"] if self.has_persons else 0.0)

    def between_cells(self, persistence: Any, distance: np.ndarray) -> np.ndarray:
        """The correlation of the effects of two cells, this many periods apart."""
        return persistence**distance if self.decays else np.where(distance == 0, 1.0, persistence)

    def covariances(self, correlations: Correlations, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cells by cells, over an outcome's variance: what a cell's people share, and what is each one's own.

        The means of cells of m people have the covariance ``shared + own/m``.
        """
        icc, persistence, iac = (np.asarray(each)[..., None, None] for each in correlations)
        distance = np.abs(times[:, None] - times)
        return icc * self.between_cells(persistence, distance), (1 - icc) * np.where(distance == 0, 1.0, iac)


def decay_mixing(decay: Any, times: np.ndarray) -> Any:
    """The matrix L for which Lz has the correlations of a decay, for independent z. Takes a PyTensor ``decay``."""
    gaps, elapsed = np.diff(times, prepend=times[0] - 1), np.maximum(times[:, None] - times, 0)
    fresh = (1 - decay ** (2 * gaps) * (times > times[0])) ** 0.5
    return decay**elapsed * np.tri(len(times)) * fresh


def units_within(cluster: np.ndarray, label: np.ndarray) -> np.ndarray:
    """Each row's unit, from 0 and in order of cluster, where labels may start again in each cluster."""
    return np.unique(cluster * (label.max() + 1) + label, return_inverse=True)[1]


def owners(of_rows: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """From a value for each row, which is the same throughout a unit, to one for each unit."""
    return of_rows[np.unique(unit, return_index=True)[1]]
