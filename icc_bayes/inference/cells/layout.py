"""A sample's rows, gathered into cells and people."""

from functools import cached_property

import numpy as np

from icc_bayes.inference.sample import CellIndex, Sample
from icc_bayes.model.structures import EXCHANGEABLE
from icc_bayes.model.structures.cells import owners, units_within
from icc_bayes.numerics.algebra import Segments, run_starts


class Layout:
    """The rows are in order of cluster, then of cell. Arrays have rows, cells or clusters along their last axis.

    A sample of one level has one cell in each cluster.
    """

    def __init__(self, sample: Sample) -> None:
        cell_index = sample.cell_index or CellIndex(EXCHANGEABLE, np.zeros(len(sample.y), dtype=int), None, None)
        cluster = sample.segments.cluster_of_rows
        self.order = order = np.lexsort([cell_index.cell, cluster])
        self.structure, self.times, self._cluster = cell_index.structure, cell_index.times, cluster
        self.x, self.y, self.trials = sample.x[:, order], sample.y[order], sample.trials[order]
        in_order = cell_index.at(order)
        self.cell, self._person = in_order.cell, in_order.person

        starts = run_starts(cluster, self.cell)
        self.rows_of_clusters = sample.segments
        self.rows_of_cells = Segments(np.diff(starts, append=len(cluster)))
        self.cells_of_clusters = Segments(np.bincount(cluster[starts]))
        self.cell_sizes = self.rows_of_cells.total(self.trials)
        self.n_clusters, self.n_periods = len(sample.counts), 0 if self.times is None else len(self.times)
        self._slot = cluster[starts] * self.n_periods + self.cell[starts]

    @cached_property
    def has_two_in_a_cell(self) -> np.ndarray:
        """For each cluster."""
        return self.cells_of_clusters.total(self.cell_sizes) > self.cells_of_clusters.lengths

    @cached_property
    def distances(self) -> np.ndarray:
        """(periods, periods)"""
        assert self.times is not None
        return np.abs(self.times[:, None] - self.times)

    def by_period(self, of_cells: np.ndarray) -> np.ndarray:
        """From (..., cells) to (..., clusters, periods), with 0 for a period that a cluster lacks."""
        table = np.zeros((*of_cells.shape[:-1], self.n_clusters * self.n_periods))
        table[..., self._slot] = of_cells
        return table.reshape(*of_cells.shape[:-1], self.n_clusters, self.n_periods)

    def from_periods(self, table: np.ndarray) -> np.ndarray:
        """The reverse of `by_period`."""
        return table.reshape(*table.shape[:-2], -1)[..., self._slot]

    @cached_property
    def person_of_row(self) -> np.ndarray:
        """From 0, in order of cluster."""
        assert self._person is not None
        return units_within(self._cluster, self._person)

    @cached_property
    def persons_of_clusters(self) -> Segments:
        return Segments(np.bincount(owners(self._cluster, self.person_of_row)))

    def by_person(self, of_rows: np.ndarray) -> np.ndarray:
        """From (..., rows) to (..., periods, persons), with 0 for a period that a person missed."""
        table = np.zeros((*of_rows.shape[:-1], self.n_periods, self.persons_of_clusters.edges[-1]))
        table[..., self.cell, self.person_of_row] = of_rows
        return table

    def from_persons(self, table: np.ndarray) -> np.ndarray:
        """The reverse of `by_person`."""
        return table[..., self.cell, self.person_of_row]

    def over_persons(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Each cluster's sum of outer products: from (..., a, persons) and (..., b, persons), (..., clusters, a, b)."""
        sums = [self.persons_of_clusters.total(left[..., [a], :] * right) for a in range(left.shape[-2])]
        return np.moveaxis(np.stack(sums, axis=-3), -1, -3)
