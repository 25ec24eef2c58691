"""The likelihood of the logistic model of several correlations: by Laplace's method, or by nested quadrature."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logsumexp, softmax, xlogy

from icc_bayes.inference.cells.effects import NestedCells, PeriodCells, RowEffects
from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.likelihood.logistic.quadrature import normal_nodes, spreading_nodes
from icc_bayes.model.logistic_scales import LOGISTIC_VARIANCE
from icc_bayes.model.structures.structure import Correlations

_SETTLED = 1e-10  # a step in the log odds
_LONGEST_STEP = 1.5  # Newton's method overshoots a logistic peak from much further off


class Nodes(NamedTuple):
    """How many there are for a cluster's effect, and for each cell's."""

    cluster: int
    cell: int
    are_spreading: bool = False  # or else Gauss-Hermite


class Integral(NamedTuple):
    value: np.ndarray  # (sets, clusters): the log likelihood, less a constant
    by_predictor: np.ndarray | None  # (sets, rows): its slope in x′β


class Mode:
    """The most likely effects, given the rows' x′β as ``fixed``. ``start`` is a guess at their sum on each row."""

    def __init__(self, layout: Layout, fixed: np.ndarray, correlations: Correlations, start: np.ndarray) -> None:
        self.layout, self.fixed, self.total = layout, fixed, start
        clusters, longest = layout.rows_of_clusters, np.full((len(fixed), layout.n_clusters), np.inf)
        for _ in range(200):
            self.p = expit(fixed + self.total)
            self.residual = layout.y - layout.trials * self.p
            self.precision = layout.trials * self.p * (1 - self.p)
            self.effects = RowEffects(layout, correlations, self.precision, LOGISTIC_VARIANCE)
            if not (longest > _SETTLED).any():
                break
            step = self.effects.solve((self.precision * self.total + self.residual)[:, None])[:, 0] - self.total
            # At the end of a whole step G⁻¹u is the effects' sum of these, so u′G⁻¹u needs no inverse.
            self._balance = self.residual - self.precision * step
            longest = np.maximum.reduceat(np.abs(step), clusters.edges[:-1], axis=1)
            self.total = self.total + step / clusters.spread(np.maximum(longest / _LONGEST_STEP, 1))
            longest **= 2  # the next step would be about this long
        self._failed = np.where(longest > _SETTLED, np.nan, 0)

    def laplace(self, with_slope: bool) -> Integral:
        of_rows = _log_likelihood(self.layout, self.fixed + self.total) - self.total * self._balance / 2
        value = self.layout.rows_of_clusters.total(of_rows) - self.effects.log_determinant / 2 + self._failed
        if not with_slope:
            return Integral(value, None)
        # The determinant moves with each row's precision, both directly and as the mode follows x′β.
        tilt = -self.effects.variances * self.precision * (1 - 2 * self.p) / 2
        return Integral(value, self.residual + tilt - self.precision * self.effects.solve(tilt[:, None])[:, 0])

    def next_term(self) -> np.ndarray:
        """What Laplace's method leaves out of each cluster's log likelihood, to the next order, if nobody returns.

        It is the second term of the series in Shun and McCullagh (1995), from the third and fourth derivatives.
        """
        layout, fitted = self.layout, self.effects.cells
        assert isinstance(fitted, PeriodCells)
        third, fourth = (
            layout.by_period(layout.rows_of_cells.total(self.precision * factor))
            for factor in (1 - 2 * self.p, 1 - 6 * self.p * (1 - self.p))
        )
        covariance, variance = fitted.covariance, np.diagonal(fitted.covariance, axis1=-2, axis2=-1)
        linked_once = np.einsum("...i,...ij,...j", third * variance, covariance, third * variance)
        linked_thrice = np.einsum("...i,...ij,...j", third, covariance**3, third)
        return linked_once / 8 + linked_thrice / 12 - (fourth * variance**2).sum(axis=-1) / 8

    def quadrature(self, nodes: Nodes, with_slope: bool) -> Integral:
        """Over each cluster's effect and, at every node of that, over each cell's. Both are in units of their SDs."""
        layout, fitted = self.layout, self.effects.cells
        assert isinstance(fitted, NestedCells)
        cells, clusters = layout.rows_of_cells, layout.cells_of_clusters
        cluster_sd, cell_sd = np.sqrt(fitted.c), np.sqrt(fitted.g)
        residual, information = cells.total(self._balance), cells.total(self.precision)
        cluster_mode = cluster_sd * clusters.total(residual)
        rule = spreading_nodes if nodes.are_spreading else normal_nodes
        inner, inner_weights = (each[:, None, None] for each in rule(nodes.cell))
        values, slopes = [], []
        for node, log_weight in zip(*rule(nodes.cluster), strict=True):
            shift = np.sqrt(fitted.cluster_kept) * node
            z_cluster = cluster_mode + shift
            # As the cluster's effect rises, its cells' fall back.
            centre = cell_sd * (residual - information * fitted.kept * cluster_sd * clusters.spread(shift))
            z_cell = centre + np.sqrt(fitted.kept) * inner
            eta = self.fixed + cells.spread(cluster_sd * clusters.spread(z_cluster) + cell_sd * z_cell)
            terms = inner_weights + (inner**2 - z_cell**2) / 2 + cells.total(_log_likelihood(layout, eta))
            peak = terms.max(axis=0)
            shares = np.exp(terms - peak)
            sums = shares.sum(axis=0)
            values.append(log_weight + (node**2 - z_cluster**2) / 2 + clusters.total(peak + np.log(sums)))
            if with_slope:
                slopes.append(layout.y - layout.trials * (cells.spread(shares / sums) * expit(eta)).sum(axis=0))
        value = logsumexp(values, axis=0) - fitted.log_determinant / 2 + self._failed
        if not with_slope:
            return Integral(value, None)
        return Integral(value, (layout.rows_of_clusters.spread(softmax(values, axis=0)) * slopes).sum(axis=0))


def _log_likelihood(layout: Layout, eta: np.ndarray) -> np.ndarray:
    """Measured from each row's best, so that sums over millions of people keep their last digits."""
    events, trials = layout.y, layout.trials
    best = xlogy(events, events / trials) + xlogy(trials - events, 1 - events / trials)
    return events * eta - trials * (np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))) - best
