"""REML on the cluster-period means of many trials at once, with a mean for each period and one effect."""

import numpy as np

from icc_bayes.numerics.optimise import curvature, minimise
from icc_bayes.planning.simulation.summary import Summary

_TOLERANCE = 1e-6


class MixedModel:
    """A cluster's means have the covariance G + W/m. W, that within cells, is held at its estimate from the people.

    G is a·J + b·I, or with a decay a·bᵈ. Arrays are by trial and by group of clusters: a sequence if all clusters
    are of one size, and otherwise a single cluster.
    """

    def __init__(self, conditions: np.ndarray, sequence: np.ndarray, data: Summary, decays: bool) -> None:
        periods = np.flatnonzero((conditions >= 0).any(axis=0))
        conditions, means = conditions[:, periods], data.means[..., periods] * (conditions[sequence][:, periods] >= 0)
        self.distance, self.decays = np.abs(periods[:, None] - periods), decays
        self.identity = np.eye(len(periods))

        group = sequence if np.ptp(data.sizes) == 0 else np.arange(len(sequence))
        first = np.unique(group, return_index=True)[1]
        kept = data.is_kept.astype(float)[..., None]
        self.counts = np.add.reduceat(kept, first, axis=1)[..., None]
        self.means = np.add.reduceat(kept * means, first, axis=1) / np.maximum(self.counts[..., 0], 1)
        deviations = kept * (means - self.means[:, group])
        self.scatter = np.add.reduceat(deviations[..., None] * deviations[..., None, :], first, axis=1)

        cells = conditions[sequence[first]]
        is_seen = cells >= 0
        self.both_seen = is_seen[:, :, None] & is_seen[:, None]
        self.x = np.concatenate([is_seen[..., None] * self.identity, (cells == 1)[..., None]], axis=2)
        within = np.where(self.identity, data.variance[:, None, None], data.covariance[:, None, None])
        self.within = (within + 1e-9 * data.variance[:, None, None] * self.identity)[:, None] / data.sizes[
            :, first, None, None
        ]
        # The search is in units of the noise in a cell's mean, and a little more in case the cells are huge.
        self.unit = data.variance / data.sizes.mean(axis=1) + 0.1 * means.var(axis=1).mean(axis=1)

        both = [(self.counts[..., 0] * (cells == condition)).sum(axis=1) > 0 for condition in (0, 1)]
        self.usable = np.flatnonzero((both[0] & both[1]).any(axis=1) & (data.variance > 0))
        # A period whose clusters are all lost keeps a coefficient that nothing depends on.
        self.idle = np.eye(len(periods) + 1) * np.pad(~(both[0] | both[1]), ((0, 0), (0, 1)))[:, None]

    def effect(self) -> tuple[np.ndarray, np.ndarray]:
        """Each trial's estimate and its standard error."""
        estimate, error = np.full((2, len(self.means)), np.nan)
        if not self.usable.size:
            return estimate, error
        start, upper = np.full((len(self.usable), 2), 0.5), np.array([np.inf, 1 if self.decays else np.inf])
        best, deviance = minimise(self._deviance, start, curvature(self._deviance, start), _TOLERANCE, 0.0, upper)
        _, coefficients, covariance = self._fit(best, self.usable)
        estimate[self.usable] = np.where(np.isnan(deviance), np.nan, coefficients[:, -1, 0])
        error[self.usable] = np.sqrt(covariance[:, -1, -1])
        return estimate, error

    def _between(self, parameters: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """G in the search's units, and its derivatives."""
        a, b = parameters.T[..., None, None]
        if not self.decays:
            return a + b * self.identity, [np.ones_like(self.identity), self.identity]
        return a * b**self.distance, [b**self.distance, a * self.distance * b ** np.maximum(self.distance - 1, 0)]

    def _fit(self, parameters: np.ndarray, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """V⁻¹, in which an unobserved period stands apart; the coefficients; and their covariance."""
        between = self.unit[trials, None, None] * self._between(parameters)[0]
        precision = np.linalg.inv(np.where(self.both_seen, between[:, None] + self.within[trials], self.identity))
        weighted = self.counts[trials] * self.x.mT @ precision
        covariance = np.linalg.inv((weighted @ self.x).sum(axis=1) + self.idle[trials])
        return precision, covariance @ (weighted @ self.means[trials, :, :, None]).sum(axis=1), covariance

    def _deviance(self, parameters: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        trials = self.usable[index]
        (precision, coefficients, covariance), counts = self._fit(parameters, trials), self.counts[trials]
        residuals = self.means[trials, :, :, None] - self.x @ coefficients[:, None]
        squares = self.scatter[trials] + counts * residuals * residuals.mT
        of_groups = (precision * squares).sum(axis=(2, 3)) - counts[..., 0, 0] * np.linalg.slogdet(precision)[1]
        value = of_groups.sum(axis=1) - np.linalg.slogdet(covariance)[1]

        spread = squares + counts * self.x @ covariance[:, None] @ self.x.mT
        slope = ((counts * precision - precision @ spread @ precision) * self.both_seen).sum(axis=1)
        gradient = [self.unit[trials] * (slope * each).sum(axis=(1, 2)) for each in self._between(parameters)[1]]
        return value, np.column_stack(gradient)
