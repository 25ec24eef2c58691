"""The sums over cells and people that the normal model's likelihood depends on."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from icc_bayes.inference.cells.layout import Layout
from icc_bayes.model.structures.structure import Correlations


class WithoutPeople(NamedTuple):
    """What is left once people's own effects are integrated out. The first axis runs over sets of correlations."""

    pull: np.ndarray  # (sets, columns, cells)
    shared: np.ndarray | None  # (sets, clusters, periods, periods): what they take from the cells' information
    products: np.ndarray  # (sets, columns, columns)
    log_determinant: np.ndarray | float  # (sets, clusters)


class ColumnSums:
    """``columns`` are some of those of x, and then the outcome, each summed over the people of a row."""

    def __init__(self, layout: Layout, columns: np.ndarray) -> None:
        self._layout, self._columns = layout, columns
        self.of_cells = layout.rows_of_cells.total(columns)

    def without_people(
        self, correlations: Correlations, weights: np.ndarray, products: np.ndarray, clusters: np.ndarray | None = None
    ) -> WithoutPeople:
        """``products`` are the columns' own. If only some ``clusters`` are named, ``shared`` is for those alone."""
        layout, periods = self._layout, self._layout.n_periods
        if not layout.structure.has_persons:
            return WithoutPeople(self.of_cells[None], None, products, 0.0)
        visits, persons, of_periods, of_columns = self._by_visits
        variance = correlations.person_variance[:, None]
        shrinkage = variance / (1 + visits * variance)
        taken = np.tensordot(shrinkage, of_columns, 1)
        return WithoutPeople(
            pull=self.of_cells - layout.from_periods(np.moveaxis(taken[..., :periods, :], -1, 1)),
            shared=np.tensordot(shrinkage, of_periods if clusters is None else of_periods[:, clusters], 1),
            products=products - np.einsum("bk,bkij->bij", weights, taken[..., periods:, :]),
            log_determinant=np.log1p(visits * variance) @ persons,
        )

    @cached_property
    def attendance(self) -> np.ndarray:
        """A row for each cluster. Clusters whose rows are equal have the same covariance, whatever the correlations."""
        sizes = self._layout.by_period(self._layout.cell_sizes)
        if not self._layout.structure.has_persons:
            return sizes
        return np.hstack([sizes, self._by_visits[2].swapaxes(0, 1).reshape(len(sizes), -1)])

    @cached_property
    def _by_visits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The numbers of visits that occur; and for each, every cluster's people, and the products of their sums.

        A person's sums are of the period indicators and of the columns. The first products are those of the indicators
        with each other, and the second those of all the sums with the columns'.
        """
        layout = self._layout
        attended = layout.by_person(layout.trials)
        own = np.array([np.bincount(layout.person_of_row, column) for column in self._columns])
        visits = np.unique(attended.sum(axis=0))
        is_like = attended.sum(axis=0) == visits[:, None]
        of_periods = np.array([layout.over_persons(attended * chosen, attended) for chosen in is_like])
        of_columns = np.array([layout.over_persons(np.vstack([attended, own]) * chosen, own) for chosen in is_like])
        return visits, layout.persons_of_clusters.total(is_like.astype(float)), of_periods, of_columns
