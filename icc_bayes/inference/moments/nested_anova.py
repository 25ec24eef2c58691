"""Nested analysis of variance, adjusted for any terms: Henderson's third method with two random levels."""

from functools import cached_property

import numpy as np

from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.inference.cells.estimator import StructuredEstimator
from icc_bayes.inference.estimator import Fit, ratio
from icc_bayes.inference.sample import within_columns
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import CrossProducts, sweep, trace_of_product


class NestedAnova(StructuredEstimator):
    """The parameters of a fit are the variances of clusters, of cells and within cells: c, g and e."""

    @property
    def cost(self) -> int:
        return len(self.sample.counts) + 6 * (self.sample.n_coefficients + 1) ** 2

    def fit(self, weights: np.ndarray) -> Fit:
        return self.as_fit(weights, self._variances(weights)[0])

    def correlations(self, parameters: np.ndarray) -> Correlations:
        c, g, e = parameters.T
        return Correlations(without_rounding_error(ratio(c + g, c + g + e)), ratio(c, c + g), 0.0)

    def value(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.estimand.quantity == "icc_between":  # which has a value even if the CAC has none
            return without_rounding_error(ratio(parameters[:, 0], parameters.sum(axis=1)))
        return super().value(parameters, weights)

    def standard_error(self, fit: Fit) -> np.ndarray:
        return np.full(len(fit.icc), np.nan)  # its intervals are the bootstrap's

    def obstacle(self) -> str | None:
        """Why no method that adjusts for the same terms could tell the cells' variance from the others."""
        _, df_cells, df_within = self._variances(self.sample.counts[None])[1][0]
        if df_cells < 1 and self.structure.has_persistence:
            return "They leave no variation between the cells of a cluster. That needs more clusters, or fewer terms."
        return "They use up all the variation within cells. Adjust for fewer." if df_within < 1 else None

    def _variances(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """c, g and e, and their degrees of freedom. Each sum of squares is set equal to its expectation."""
        sample, layout, p = self.sample, self.layout, self.sample.n_coefficients
        people, clusters = weights @ sample.sizes, weights.sum(axis=1)
        cells = weights @ layout.cells_of_clusters.lengths
        in_cells, of_cells, of_clusters, of_cells_in_clusters = (table(weights) for table in self._tables)
        in_cells[:, p, p] += weights @ sample.within_patterns
        in_clusters = sample.within(weights)
        total = in_clusters + sample.between(weights * sample.sizes)
        plain, with_clusters, with_cells = (sweep(each, p) for each in (total, in_clusters, in_cells))
        rss_plain, rss_clusters, rss_cells = (fit.residual[:, 0, 0] for fit in (plain, with_clusters, with_cells))
        df_clusters = clusters + with_clusters.rank - plain.rank
        df_cells = cells + with_cells.rank - clusters - with_clusters.rank
        df_within = people - cells - with_cells.rank

        # tr Z′(I - H)Z, for the indicators Z of the cells or the clusters, and the hat matrix H of each fit.
        crowding = weights @ (layout.cells_of_clusters.total(layout.cell_sizes**2) / sample.sizes)
        cells_after_clusters = people - crowding - trace_of_product(with_clusters.inverse, of_cells_in_clusters)
        cells_after_terms = people - trace_of_product(plain.inverse, of_cells)
        clusters_after_terms = people - trace_of_product(plain.inverse, of_clusters)

        e = ratio(np.maximum(rss_cells, 0), df_within)
        g = ratio(rss_clusters - rss_cells - df_cells * e, cells_after_clusters * (df_cells > 0))
        left = rss_plain - rss_clusters - df_clusters * e - (cells_after_terms - cells_after_clusters) * g
        c = ratio(left, clusters_after_terms * (df_clusters > 0) * (rss_plain > 1e-12 * total[:, p, p]))
        return np.column_stack([c, g, e]), np.column_stack([df_clusters, df_cells, df_within])

    @cached_property
    def _tables(self) -> list[CrossProducts]:
        """Of the columns about their cell means; and of x summed over cells, clusters, and cells within clusters."""
        layout, count = self.layout, len(self.sample.counts)
        cells, clusters = layout.rows_of_cells, layout.cells_of_clusters
        in_cells = within_columns(layout.x, layout.y, layout.trials, cells)
        sums = cells.total(layout.x * layout.trials)
        about_clusters = sums - layout.cell_sizes * clusters.spread(clusters.total(sums) / self.sample.sizes)
        return [
            CrossProducts([(in_cells, layout.rows_of_clusters)], count),
            CrossProducts([(sums, clusters)], count),
            CrossProducts.of_clusters(clusters.total(sums)),
            CrossProducts([(about_clusters, clusters)], count),
        ]
