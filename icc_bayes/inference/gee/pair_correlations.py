"""Correlations as mean products of residuals, over each kind of pair of measurements."""

import numpy as np

from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.estimator import ratio


class Pairs:
    """Two measurements in a cluster are of two people in one cell, of two in different cells, or of one person.

    A cluster's *sums* are of its squares, of its products over each of those kinds, and then of its numbers of
    measurements and pairs, so that adding up clusters' sums is all that a set of weights does.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._distances = layout, np.ones(1)
        people, in_cell, apart, own = self._products(layout.trials, layout.trials, layout.trials)
        apart, own = apart[None], own[None]  # by distance
        if layout.structure.decays:
            self._distances, apart, own = self._by_distance()
        self._counts = np.vstack([people, in_cell, apart, own])

    def sums(self, left: np.ndarray, right: np.ndarray, squares: np.ndarray) -> np.ndarray:
        """(sets, sums, clusters), from each row's totals of two residuals, and of their product within a person."""
        counts = np.broadcast_to(self._counts, (len(left), *self._counts.shape))
        return np.concatenate([np.stack(self._products(left, right, squares), axis=1), counts], axis=1)

    def correlations(self, totals: np.ndarray, df_lost: int | None) -> np.ndarray:
        """The ICC, the between-cell ICC or the decay, and the IAC. ``df_lost`` is None if the dispersion is 1."""
        squares, in_cell, apart, own, people, n_in_cell = totals.T[:6]
        n_apart, n_own = np.split(totals[:, 6:], 2, axis=1)
        dispersion = 1.0 if df_lost is None else ratio(squares, people - df_lost)
        icc = ratio(in_cell, dispersion * n_in_cell)
        structure, zeros = self._layout.structure, np.zeros(len(totals))
        if structure.decays:
            second = self._decay(apart / dispersion, icc, n_apart)
            by_distance = icc[:, None] * second[:, None] ** self._distances
        elif structure.has_persistence:
            second = ratio(apart, dispersion * n_apart[:, 0])
            by_distance = second[:, None]
        else:
            second = icc = ratio(in_cell + apart, dispersion * (n_in_cell + n_apart[:, 0]))
            by_distance = icc[:, None]
        if not structure.has_persons:
            return np.column_stack([icc, second, zeros])
        beyond_cluster = ratio(own / dispersion - (n_own * by_distance).sum(axis=1), n_own.sum(axis=1))
        return np.column_stack([icc, second, ratio(beyond_cluster, 1 - icc)])

    def _products(self, left: np.ndarray, right: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, ...]:
        layout = self._layout
        cells, clusters = layout.rows_of_cells.total, layout.rows_of_clusters.total
        squares, in_cells = clusters(squares), layout.cells_of_clusters.total(cells(left) * cells(right))
        own = np.zeros_like(squares)
        if layout.structure.has_persons:
            of_persons = layout.by_person(left).sum(axis=-2) * layout.by_person(right).sum(axis=-2)
            own = layout.persons_of_clusters.total(of_persons) - squares
        return squares, in_cells - squares, clusters(left) * clusters(right) - in_cells - own, own

    def _by_distance(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        layout = self._layout
        sizes, distances = layout.by_period(layout.cell_sizes), np.unique(layout.distances)[1:]
        every = sizes[:, :, None] * sizes[:, None]
        own = np.zeros_like(every)
        if layout.structure.has_persons:
            own = layout.over_persons(*[layout.by_person(layout.trials)] * 2)
        counts = ([each[:, layout.distances == at].sum(axis=1) for at in distances] for each in (every - own, own))
        return distances, *map(np.array, counts)  # type: ignore[return-value]

    def _decay(self, products: np.ndarray, icc: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """The one from 0 to 1 at which the products between cells have their expected sum, by bisection."""
        low, high = np.zeros(len(icc)), np.ones(len(icc))
        for _ in range(50):
            middle = (low + high) / 2
            is_low = icc * (pairs * middle[:, None] ** self._distances).sum(axis=1) < products
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return np.where(pairs.any(axis=1), np.where(high == 1, 1.0, low), np.nan)
