"""The normal effects of cells and of people, given rows that each measure their sum with some precision.

With G the effects' covariance, Z the rows' indicators of them and W the precisions, every method needs the same three
things: (G⁻¹ + Z′WZ)⁻¹ times a vector, its diagonal, and log|I + GZ′WZ|. No matrix is larger than periods by
periods. The first axis of every array runs over sets of parameters. The vector is called ``pull``: it is a
precision times a residual, or times a column of the design, for each row or summed over each cell.
"""

from functools import cached_property

import numpy as np

from icc_bayes.inference.cells.layout import Layout
from icc_bayes.model.structures.structure import Correlations


class NestedCells:
    """A cluster's effect of variance c, plus one of variance g for each cell, in closed form for any number."""

    def __init__(self, layout: Layout, variance: np.ndarray, persistence: np.ndarray, information: np.ndarray) -> None:
        self._clusters = clusters = layout.cells_of_clusters
        self.c, self.g = (variance * persistence)[:, None], (variance * (1 - persistence))[:, None]
        self.kept = 1 / (1 + self.g * information)  # the share of a cell's information that reaches its cluster
        self.cluster_kept = 1 / (1 + self.c * clusters.total(information * self.kept))

    @property
    def log_determinant(self) -> np.ndarray:
        return -self._clusters.total(np.log(self.kept)) - np.log(self.cluster_kept)

    def solve(self, pull: np.ndarray) -> np.ndarray:
        """``pull`` and the result are (sets, columns, cells)."""
        passed = pull * self.kept[:, None]
        cluster_effects = self._clusters.total(passed) * (self.c * self.cluster_kept)[:, None]
        return self.g[:, None] * passed + self.kept[:, None] * self._clusters.spread(cluster_effects)

    @property
    def variances(self) -> np.ndarray:
        return self.g * self.kept + self.kept**2 * self._clusters.spread(self.c * self.cluster_kept)


class PeriodCells:
    """Any covariance between periods. ``information`` is (sets, clusters, periods, periods)."""

    def __init__(self, layout: Layout, variance: np.ndarray, persistence: np.ndarray, information: np.ndarray) -> None:
        self._layout = layout
        correlation = layout.structure.between_cells(persistence[:, None, None], layout.distances)
        prior = (variance[:, None, None] * correlation)[:, None]
        self._inflation = np.eye(layout.n_periods) + prior @ information  # G itself may have no inverse
        self.covariance = np.linalg.solve(self._inflation, np.broadcast_to(prior, self._inflation.shape))

    @property
    def log_determinant(self) -> np.ndarray:
        return np.linalg.slogdet(self._inflation)[1]

    def solve(self, pull: np.ndarray) -> np.ndarray:
        table = self._layout.by_period(pull).swapaxes(1, 2)
        return self._layout.from_periods((table @ self.covariance).swapaxes(1, 2))

    @property
    def variances(self) -> np.ndarray:
        return self._layout.from_periods(np.diagonal(self.covariance, axis1=-2, axis2=-1))


def cell_effects(
    layout: Layout, variance: np.ndarray, persistence: np.ndarray, information: np.ndarray, shared: np.ndarray | None
) -> NestedCells | PeriodCells:
    """``information`` is for each cell; ``shared`` is what the people's own effects take from it, between periods."""
    if shared is None and not layout.structure.decays:
        return NestedCells(layout, variance, persistence, information)
    matrices = layout.by_period(information)[..., None] * np.eye(layout.n_periods)
    return PeriodCells(layout, variance, persistence, matrices if shared is None else matrices - shared)


class RowEffects:
    """The sum of the effects on each row. ``unit`` is the variance of a measurement's own error."""

    def __init__(self, layout: Layout, correlations: Correlations, precision: np.ndarray, unit: float = 1.0) -> None:
        self._layout, self._precision, shared = layout, precision, None
        if layout.structure.has_persons:
            variance, self._visits = unit * correlations.person_variance[:, None], layout.by_person(precision)
            self._person_inflation = 1 + variance * self._visits.sum(axis=1)
            self._person_variance = variance / self._person_inflation  # given the cells' effects
            shared = layout.over_persons(self._visits * self._person_variance[:, None], self._visits)
        information = layout.rows_of_cells.total(precision)
        self.cells = cell_effects(
            layout, unit * correlations.cell_variance, correlations.persistence, information, shared
        )

    @cached_property
    def log_determinant(self) -> np.ndarray:
        """(sets, clusters)"""
        if not self._layout.structure.has_persons:
            return self.cells.log_determinant
        return self.cells.log_determinant + self._layout.persons_of_clusters.total(np.log(self._person_inflation))

    def solve(self, pull: np.ndarray) -> np.ndarray:
        """Z(G⁻¹ + Z′WZ)⁻¹Z′ times ``pull``, which is (sets, columns, rows)."""
        cells, precision = self._layout.rows_of_cells, self._precision[:, None]
        if not self._layout.structure.has_persons:
            return cells.spread(self.cells.solve(cells.total(pull)))
        of_cells = cells.spread(self.cells.solve(cells.total(pull - precision * self._of_persons(pull))))
        return of_cells + self._of_persons(pull - precision * of_cells)

    @property
    def variances(self) -> np.ndarray:
        layout = self._layout
        of_cells = layout.rows_of_cells.spread(self.cells.variances)
        if not layout.structure.has_persons:
            return of_cells
        # A person's effect is its own noise, less `shares` of the effects of that person's cells.
        assert isinstance(self.cells, PeriodCells)
        shares, covariance = self._visits * self._person_variance[:, None], np.moveaxis(self.cells.covariance, 1, -1)
        spread = layout.persons_of_clusters.spread
        with_cells = sum(spread(covariance[:, :, at]) * shares[:, [at]] for at in range(layout.n_periods))
        of_persons = self._person_variance + (shares * with_cells).sum(axis=1)
        return of_cells + of_persons[:, layout.person_of_row] - 2 * layout.from_persons(np.asarray(with_cells))

    def _of_persons(self, pull: np.ndarray) -> np.ndarray:
        totals = self._layout.by_person(pull).sum(axis=-2)
        return (totals * self._person_variance[:, None])[..., self._layout.person_of_row]
