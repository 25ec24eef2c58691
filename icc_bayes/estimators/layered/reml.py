"""The normal model of several correlations, by restricted maximum likelihood, from sums over cells and people."""

from functools import cached_property

import numpy as np

from icc_bayes.estimators.algebra import dot, sweep
from icc_bayes.estimators.layered.effects import cell_effects
from icc_bayes.estimators.layered.model import LayeredModel
from icc_bayes.estimators.optimise import Objective
from icc_bayes.estimators.sample import Sample
from icc_bayes.quantities import OBSERVED, Estimand
from icc_bayes.structures.layered import Correlations


class LayeredReml(LayeredModel):
    """The coefficients and the residual variance have closed forms, so only the correlations are searched for."""

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        super().__init__(sample, estimand, n_coefficients=0, information_each=1)
        self._columns = np.vstack([self.layout.x * self.layout.trials, self.layout.y])
        self._cell_sums = self.layout.rows_of_cells.total(self._columns)

    @property
    def cost(self) -> int:
        is_dense = self.structure.decays or self.structure.has_persons
        return 2 * (self._cell_sums.size + is_dense * self.layout.n_clusters * self.layout.n_periods**2)

    def objective(self, weights: np.ndarray) -> Objective:
        sample = self.sample
        products = sample.within(weights) + sample.between(weights * sample.sizes)

        def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            def value(at: np.ndarray, source: np.ndarray) -> np.ndarray:
                return self.deviance(self.correlations(at), weights[rows[source]], products[rows[source]]) / 2

            return value(points, np.arange(len(points))), self.slopes(value, points)

        return objective

    def deviance(self, correlations: Correlations, weights: np.ndarray, products: np.ndarray) -> np.ndarray:
        """``products`` are those of the columns of x and the outcome, before the effects take their part."""
        layout, pull, shared, log_determinant = self.layout, self._cell_sums[None], None, 0.0
        if self.structure.has_persons:
            visits, persons, table = self._by_visits
            variance, periods = correlations.person_variance[:, None], layout.n_periods
            taken = np.tensordot(variance / (1 + visits * variance), table, 1)
            shared = taken[..., :periods, :periods]
            pull = pull - layout.from_periods(np.moveaxis(taken[..., :periods, periods:], -1, 1))
            products = products - np.einsum("bk,bkij->bij", weights, taken[..., periods:, periods:])
            log_determinant = np.log1p(visits * variance) @ persons
        cells = cell_effects(
            layout, correlations.cell_variance, correlations.persistence, layout.cell_sizes[None], shared
        )
        weighted = cells.solve(pull) * layout.cells_of_clusters.spread(weights)[:, None]
        gls = sweep(products - weighted @ pull.mT, self.sample.n_coefficients)
        squares = gls.residual[:, 0, 0]
        log_squares = np.log(np.where(squares > 1e-12 * products[:, -1, -1], squares, np.nan))
        determinants = dot(weights, cells.log_determinant + log_determinant) + gls.log_determinant
        return determinants + (weights @ self.sample.sizes - gls.rank) * log_squares

    @cached_property
    def _by_visits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The numbers of visits that occur; and for each, every cluster's people, and the products of their sums.

        A person's sums are of the period indicators, the columns of x and the outcome.
        """
        layout = self.layout
        attended = layout.by_person(layout.trials)
        sums = np.vstack([attended, *(layout.by_person(column).sum(axis=0) for column in self._columns)])
        visits = np.unique(attended.sum(axis=0))
        is_like = attended.sum(axis=0) == visits[:, None]
        table = np.array([layout.over_persons(sums * chosen, sums) for chosen in is_like])
        return visits, layout.persons_of_clusters.total(is_like.astype(float)), table
