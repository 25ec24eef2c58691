"""The restricted likelihood with many periods, without a column for each period's mean.

With Z the indicators of a cluster's periods and V its covariance, the periods' means have the information ΣZ′V⁻¹Z,
summed over the clusters that share them. That is a matrix of periods by periods for each arm, however many arms there
are. The means are regressed out through it, which leaves a small regression on the other columns, W.
"""

import numpy as np

from icc_bayes.inference.cells.effects import NestedCells
from icc_bayes.inference.cells.layout import Layout
from icc_bayes.inference.likelihood.normal.random_intercept import restricted_deviance
from icc_bayes.inference.likelihood.normal.sums import ColumnSums, WithoutPeople
from icc_bayes.inference.sample import Sample
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import CrossProducts, dot, sweep

_FEWEST_MEANS = 16  # with fewer, a column for each is as quick


class PeriodMeans:
    def __init__(self, sample: Sample, layout: Layout, group: np.ndarray, is_mean: np.ndarray) -> None:
        """Clusters of one ``group`` share their periods' means, and ``is_mean`` marks the columns of x for those."""
        self._sample, self._layout = sample, layout
        self._members = (group == np.unique(group)[:, None]).astype(float)  # (groups, clusters)
        columns = np.vstack([layout.x[~is_mean] * layout.trials, layout.y])
        self._sums = ColumnSums(layout, columns)
        self._products = CrossProducts([(columns / np.sqrt(layout.trials), layout.rows_of_clusters)], layout.n_clusters)
        _, self._unlike, like = np.unique(self._sums.attendance, axis=0, return_index=True, return_inverse=True)
        self._like = like.ravel()  # for each cluster, which of the unlike ones has its covariance

    @classmethod
    def of(cls, sample: Sample, layout: Layout) -> "PeriodMeans | None":
        """If the model has many means, one for each period or for each arm in each period."""
        if not layout.n_periods or sample.n_coefficients < _FEWEST_MEANS:
            return None
        for group in (sample.arm, np.zeros_like(sample.arm)):
            label = layout.rows_of_clusters.spread(group) * layout.n_periods + layout.cell
            _, first, like = np.unique(label, return_index=True, return_inverse=True)
            is_mean = np.array([np.array_equal(column, column[first][like]) for column in layout.x])
            if is_mean.sum() == len(first) >= _FEWEST_MEANS:
                return cls(sample, layout, group, is_mean)
        return None

    @property
    def cost(self) -> int:
        layout = self._layout
        is_dense = not layout.structure.is_nested
        matrices = len(self._members) + is_dense * (layout.n_clusters if len(self._unlike) > 1 else 1)
        return 2 * (self._sums.of_cells.size + matrices * layout.n_periods**2)

    def deviance(self, correlations: Correlations, weights: np.ndarray) -> np.ndarray:
        """It differs from that of the whole regression by a constant."""
        layout, members = self._layout, weights[:, None] * self._members
        products = self._products(weights)
        products[:, -1, -1] += weights @ self._sample.within_patterns
        left = self._sums.without_people(correlations, weights, products, self._unlike)
        solve = (
            self._cohort if layout.structure.has_persons else self._decay if layout.structure.decays else self._nested
        )
        zvz, zvw, effects, log_determinant = solve(correlations, left, members)
        wvw = left.products - (effects * layout.cells_of_clusters.spread(weights)[:, None]) @ left.pull.mT

        is_seen = members @ layout.by_period(layout.cell_sizes) > 0  # (sets, groups, periods)
        root = np.linalg.cholesky(zvz + ~is_seen[..., None] * np.eye(layout.n_periods))
        explained = _forward(root, np.moveaxis(members[:, None] @ zvw, 1, -1))
        gls = sweep(wvw - (explained.mT @ explained).sum(axis=1), wvw.shape[-1] - 1)
        of_means = 2 * np.log(np.diagonal(root, axis1=2, axis2=3)).sum(axis=(1, 2))
        determinants = dot(weights, log_determinant + left.log_determinant) + of_means
        people_less_means = weights @ self._sample.sizes - is_seen.sum(axis=(1, 2))
        return restricted_deviance(gls, determinants, people_less_means, 1e-12 * left.products[:, -1, -1])

    # Each of these gives Z′V⁻¹Z for each group, Z′V⁻¹W for each cluster, the cells' effects on W, and log|V|.

    def _nested(self, correlations: Correlations, left: WithoutPeople, members: np.ndarray) -> tuple[np.ndarray, ...]:
        layout = self._layout
        cells = NestedCells(layout, correlations.cell_variance, correlations.persistence, layout.cell_sizes[None])
        precision, effects = layout.by_period(layout.cell_sizes * cells.kept), cells.solve(left.pull)
        of_clusters = (members * (cells.c * cells.cluster_kept)[:, None])[..., None] * precision[:, None]
        zvz = (members @ precision)[..., None] * np.eye(layout.n_periods) - of_clusters.mT @ precision[:, None]
        return zvz, layout.by_period(left.pull - layout.cell_sizes * effects), effects, cells.log_determinant

    def _decay(self, correlations: Correlations, left: WithoutPeople, members: np.ndarray) -> tuple[np.ndarray, ...]:
        layout = self._layout
        assert layout.times is not None
        sizes = layout.by_period(layout.cell_sizes)
        covariance, log_determinant = _smoothed(correlations, np.diff(layout.times), sizes[self._unlike])
        effects = self._times_each(covariance, layout.by_period(left.pull))
        covariance *= sizes[self._unlike, :, None] * sizes[self._unlike, None]
        zvz = (members @ sizes)[..., None] * np.eye(layout.n_periods) - self._by_group(covariance, members)
        zvw = layout.by_period(left.pull) - sizes * effects
        return zvz, zvw, layout.from_periods(effects), log_determinant[:, self._like]

    def _cohort(self, correlations: Correlations, left: WithoutPeople, members: np.ndarray) -> tuple[np.ndarray, ...]:
        layout, identity = self._layout, np.eye(self._layout.n_periods)
        information = layout.by_period(layout.cell_sizes)[self._unlike, :, None] * identity - left.shared
        correlation = layout.structure.between_cells(correlations.persistence[:, None, None], layout.distances)
        prior = (correlations.cell_variance[:, None, None] * correlation)[:, None]
        inflation = identity + information @ prior
        inverse, log_determinant = np.linalg.inv(inflation), np.linalg.slogdet(inflation)[1]
        zvz, zvw = (
            self._by_group(inverse @ information, members),
            self._times_each(inverse, layout.by_period(left.pull)),
        )
        return zvz, zvw, layout.from_periods(zvw @ prior), log_determinant[:, self._like]

    def _by_group(self, of_unlike: np.ndarray, members: np.ndarray) -> np.ndarray:
        """From a matrix for each of the unlike clusters, to their sum over each group's clusters."""
        counts = members @ (self._like[:, None] == np.arange(len(self._unlike)))
        return (counts @ of_unlike.reshape(*of_unlike.shape[:2], -1)).reshape(*counts.shape[:2], *of_unlike.shape[2:])

    def _times_each(self, of_unlike: np.ndarray, table: np.ndarray) -> np.ndarray:
        """Each cluster's matrix, times its part of a table of (sets, columns, clusters, periods)."""
        of_each = of_unlike[:, self._like] if len(self._unlike) > 1 else of_unlike
        return np.moveaxis(of_each @ np.moveaxis(table, 1, -1), -1, 1)


def _smoothed(correlations: Correlations, gaps: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of decaying effects given their cells' means, and log|V|, by Kalman's filter and smoother.

    ``sizes`` is (clusters, periods). It takes periods squared steps, where inverting a matrix would take their cube.
    """
    variance, periods = correlations.cell_variance[:, None], sizes.shape[1]
    carried = correlations.persistence[:, None] ** gaps[:, None, None]
    predicted, filtered = np.empty((2, periods, len(variance), len(sizes)))
    predicted[0] = variance
    for t in range(periods):
        filtered[t] = predicted[t] / (1 + sizes[:, t] * predicted[t])
        if t + 1 < periods:
            predicted[t + 1] = carried[t] ** 2 * filtered[t] + (1 - carried[t] ** 2) * variance
    gain = carried * filtered[:-1] / np.maximum(predicted[1:], 1e-300)
    covariance = np.empty((len(variance), len(sizes), periods, periods))
    covariance[..., -1, -1] = filtered[-1]
    for t in range(periods - 2, -1, -1):
        later = gain[t][..., None] * covariance[..., t + 1, t + 1 :]
        covariance[..., t, t + 1 :] = covariance[..., t + 1 :, t] = later
        covariance[..., t, t] = filtered[t] + gain[t] ** 2 * (covariance[..., t + 1, t + 1] - predicted[t + 1])
    return covariance, np.log1p(sizes.T[:, None] * predicted).sum(axis=0)


def _forward(lower: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The inverse of each triangular matrix, times its own on the right."""
    from scipy.linalg import solve_triangular

    solved = np.empty_like(right)
    for index in np.ndindex(lower.shape[:-2]):
        solved[index] = solve_triangular(lower[index], right[index], lower=True, check_finite=False)
    return solved
