"""The normal model of several correlations, by restricted maximum likelihood, from sums over cells and people."""

from collections.abc import Callable

import numpy as np

from icc_bayes.inference.cells.effects import RowEffects, cell_effects
from icc_bayes.inference.likelihood.normal.period_means import PeriodMeans
from icc_bayes.inference.likelihood.normal.random_intercept import restricted_deviance
from icc_bayes.inference.likelihood.normal.sums import ColumnSums
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import Sweep, dot, sweep
from icc_bayes.numerics.optimise import Objective


class StructuredReml(StructuredModel):
    """The coefficients and the residual variance have closed forms, so only the correlations are searched for."""

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        super().__init__(sample, estimand, n_coefficients=0, information_each=1)
        self._sums = ColumnSums(self.layout, np.vstack([self.layout.x * self.layout.trials, self.layout.y]))
        self._period_means = PeriodMeans.of(sample, self.layout)

    @property
    def cost(self) -> int:
        if self._period_means:
            return self._period_means.cost
        is_dense = not self.structure.is_nested
        return 2 * (self._sums.of_cells.size + is_dense * self.layout.n_clusters * self.layout.n_periods**2)

    @property
    def effort(self) -> float:
        return 7 * self.cost

    def objective(self, weights: np.ndarray) -> Objective:
        deviance = self._deviance_under(weights)

        def objective(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            def value(at: np.ndarray, source: np.ndarray) -> np.ndarray:
                return deviance(self.correlations(at), rows[source]) / 2

            return value(points, np.arange(len(points))), self.slopes(value, points)

        return objective

    def deviance(self, correlations: Correlations) -> np.ndarray:
        """For the data as they are, at each set of correlations. It is that of `regression`, but for a constant."""
        return self._deviance_under(self.sample.counts[None])(correlations, np.zeros(len(correlations.icc), dtype=int))

    def regression(self, correlations: Correlations) -> tuple[np.ndarray, Sweep]:
        """For the data as they are: the restricted deviance at each set of correlations, and the least squares fit."""
        weights = np.broadcast_to(self.sample.counts, (len(correlations.icc), len(self.sample.counts)))
        return self._regression(correlations, weights, self.sample.products(weights[:1]))

    def deviance_by_cluster(self, correlations: Correlations) -> np.ndarray:
        """At one set of correlations, the slope of the deviance in each cluster's weight, less a constant."""
        sample, layout, gls = self.sample, self.layout, self.regression(correlations)[1]
        effects, total = RowEffects(layout, correlations, layout.trials[None]), layout.rows_of_clusters.total
        residual = layout.y / layout.trials - gls.coefficients[0, :, 0] @ layout.x
        columns = np.vstack([layout.x, residual]) * layout.trials
        solved = columns - layout.trials * effects.solve(columns[None])[0]  # V⁻¹ times each
        leverage = total((gls.inverse[0] @ layout.x * solved[:-1]).sum(axis=0))
        squares, all_squares = total(residual * solved[-1]) + sample.within_patterns, gls.residual[0, 0, 0]
        of_variance = sample.sizes * np.log(all_squares) + (sample.people.sum() - gls.rank[0]) * squares / all_squares
        return effects.log_determinant[0] + leverage + of_variance

    def _deviance_under(self, weights: np.ndarray) -> Callable[[Correlations, np.ndarray], np.ndarray]:
        """A function of sets of correlations, and of the row of ``weights`` that goes with each."""
        if means := self._period_means:
            return lambda correlations, rows: means.deviance(correlations, weights[rows])
        products = self.sample.products(weights)
        return lambda correlations, rows: self._regression(correlations, weights[rows], products[rows])[0]

    def _regression(
        self, correlations: Correlations, weights: np.ndarray, products: np.ndarray
    ) -> tuple[np.ndarray, Sweep]:
        """``products`` are those of the columns of x and the outcome, before the effects take their part."""
        layout = self.layout
        pull, shared, products, log_determinant = self._sums.without_people(correlations, weights, products)
        cells = cell_effects(
            layout, correlations.cell_variance, correlations.persistence, layout.cell_sizes[None], shared
        )
        weighted = cells.solve(pull) * layout.cells_of_clusters.spread(weights)[:, None]
        gls = sweep(products - weighted @ pull.mT, self.sample.n_coefficients)
        determinants, people = dot(weights, cells.log_determinant + log_determinant), weights @ self.sample.sizes
        return restricted_deviance(gls, determinants, people, 1e-12 * products[:, -1, -1]), gls
