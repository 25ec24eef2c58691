"""What the package asks of a correlation structure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from icc_bayes.model.quantities import Estimand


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
class Structure(ABC):
    """A cluster is made of one or more *cells*, which are its periods or its sub-clusters.

    A structure says how the effects of two cells are correlated. Any of them can add an effect for each person.
    """

    has_persons: bool = False  # the same people are measured again

    name: ClassVar[str]
    own_quantities: ClassVar[tuple[str, ...]]  # beyond the ICC and the IAC; the last is the persistence
    decays: ClassVar[bool] = False  # so the cells' times matter, and their effects do not nest within the cluster's

    def between_cells(self, persistence: Any, distance: np.ndarray) -> np.ndarray:
        """The correlation of the effects of two cells, this many periods apart. Only a decay depends on how many."""
        return np.where(distance == 0, 1.0, persistence)

    @abstractmethod
    def in_words(self, cell: str) -> str:
        """What it takes the correlation between cells to be, as a clause of the methods paragraph."""

    @property
    def has_persistence(self) -> bool:
        """Whether that is a parameter."""
        return bool(self.own_quantities)

    @property
    def is_one_level(self) -> bool:
        """Whether any two measurements in a cluster have the same correlation, which allows the quickest solvers."""
        return not self.has_persistence and not self.has_persons

    @property
    def quantities(self) -> tuple[str, ...]:
        return ("icc", *self.own_quantities, *["iac"] * self.has_persons)

    @property
    def parameters(self) -> tuple[str, ...]:
        """One for each variance component. The other quantities follow from these, which take the priors."""
        return tuple(name for name in self.quantities if name != "icc_between")

    @property
    def other_parameters(self) -> tuple[str, ...]:
        """Those beyond the ICC."""
        return self.parameters[1:]

    @property
    def is_nested(self) -> bool:
        """Whether each effect lies within one other, so that they can be taken one level at a time."""
        return not (self.decays or self.has_persons)

    @property
    def kind_of_model(self) -> str:
        """An adjective for a model of it."""
        return "random-intercept" if self.is_one_level else "mixed"

    @property
    def working_correlation(self) -> str:
        """The same for GEE's, with its article."""
        return "an exchangeable" if self.is_one_level else "the structure's working"

    def median_ratio(self, of_family: Estimand | None) -> Estimand | None:
        """The family's, which compares two clusters, and so needs their effects to be the only ones."""
        return of_family if self.is_one_level else None

    def parameter_estimands(self, of_family: Sequence[Estimand]) -> tuple[Estimand, ...]:
        """Its `parameters`, on the scale of each of a family's ICCs. There is a k only with one level."""
        if self.is_one_level:
            return tuple(of_family)
        return tuple(Estimand(name, each.scale) for each in of_family if each.is_icc for name in self.parameters)

    def correlations(self, by_quantity: Mapping[str, Any]) -> Correlations:
        """From a value for each of `parameters`."""
        persistence = by_quantity[self.parameters[1]] if self.has_persistence else 1.0
        return Correlations(by_quantity["icc"], persistence, by_quantity["iac"] if self.has_persons else 0.0)

    def covariances(self, correlations: Correlations, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Cells by cells, over an outcome's variance: what a cell's people share, and what is each one's own.

        The means of cells of m people have the covariance ``shared + own/m``.
        """
        icc, persistence, iac = (np.asarray(each)[..., None, None] for each in correlations)
        distance = np.abs(times[:, None] - times)
        return icc * self.between_cells(persistence, distance), (1 - icc) * np.where(distance == 0, 1.0, iac)
