"""The normal random-intercept model, by restricted maximum likelihood."""

from functools import cached_property

import numpy as np

from icc_bayes.inference.estimator import Fit, ratio, root
from icc_bayes.inference.likelihood.random_intercept import SCAN, MixedModel, Scan
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import Sweep, apply, dot, sweep, trace_of_product

_LARGEST_RATIO = 1e9  # of the variance between clusters to that within
_ROUNDING = 1e-13  # in a standardised column's variance within clusters


class Reml(MixedModel):
    """The coefficients and the residual variance have closed forms, which leaves a search in one dimension."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.mean_size = sample.mean_size
        self.most_log_inflation = float(np.log1p(self.mean_size * _LARGEST_RATIO))

    def fit(self, weights: np.ndarray) -> Fit:
        scan = self.scan(weights)
        log_inflation = scan.log_inflation[np.arange(len(weights)), scan.deviance.argmin(axis=1)]
        log_inflation[np.isinf(scan.deviance[:, 0])] = np.nan
        return Fit(weights, self._icc(log_inflation), log_inflation[:, None])

    def scan(self, weights: np.ndarray) -> Scan:
        """Wherever the deviance falls and then rises, its least point takes the place of the one after it."""
        from scipy.optimize.elementwise import find_root

        within, points = self.sample.within(weights), np.append(SCAN, self.most_log_inflation)
        log_inflation = np.tile(points, (len(weights), 1))
        deviance, slope = np.stack([self._deviance(at, weights, within) for at in log_inflation.T], axis=-1)
        rows, before = np.nonzero((slope[:, :-1] < 0) & (slope[:, 1:] >= 0))
        if rows.size:
            peaks = find_root(
                lambda at, chosen: self._deviance(at, weights[chosen], within[chosen])[1],
                (points[before], points[before + 1]),
                args=(rows,),
                tolerances={"xatol": 1e-10},
            ).x
            log_inflation[rows, before + 1] = peaks
            deviance[rows, before + 1] = self._deviance(peaks, weights[rows], within[rows])[0]
        return Scan(log_inflation, np.where(np.isnan(deviance), np.inf, deviance))

    def standard_error(self, fit: Fit) -> np.ndarray:
        log_inflation, within = self.log_inflation_of(fit), self.sample.within(fit.weights)
        above, below = (self._deviance(log_inflation + nudge, fit.weights, within)[1] for nudge in (1e-5, 0))
        slope = (1 - fit.icc) ** 2 * np.exp(log_inflation) / self.mean_size
        return np.where(self.is_interior(fit), slope * root(ratio(np.array(2e-5), above - below)), np.nan)

    def profile(self, fit: Fit, log_inflation: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights = fit.weights[rows]
        return self._deviance(log_inflation, weights, self.sample.within(weights))[0], self._icc(log_inflation)

    def regression(self, variance_ratio: np.ndarray) -> tuple[np.ndarray, Sweep]:
        """The deviance and the generalised least squares fit of the data, at each ratio of the two variances."""
        counts = self.sample.counts[None]
        return self._regression(variance_ratio, counts, self.sample.within(counts))[:2]

    def deviance(self, variance_ratio: np.ndarray) -> np.ndarray:
        """That of `regression`, but for a constant. It is far quicker when there are more columns than clusters."""
        sample, k = self.sample, len(self.sample.counts)
        if sample.n_coefficients <= k:
            return self.regression(variance_ratio)[0]
        within, means, rank = self._between_clusters
        inflation = 1 + variance_ratio[:, None] * sample.sizes
        products = within + (means * (sample.counts * sample.sizes / inflation)[:, None]) @ means.T
        return _restricted(products, np.log(inflation) @ sample.counts, sample.people.sum() - rank)[0]

    @cached_property
    def _between_clusters(self) -> tuple[np.ndarray, np.ndarray, int]:
        """Turn the columns so that all but k have a mean of 0 in each cluster, and regress those out once for all.

        Returns the others' products within clusters, their cluster means, and how many were regressed out.
        """
        sample, p, k = self.sample, self.sample.n_coefficients, len(self.sample.counts)
        turn = np.eye(p + 1)
        turn[:p, :p] = np.linalg.qr(sample.means[:p], mode="complete").Q[:, ::-1]
        fit = sweep(turn.T @ sample.within(sample.counts[None]) @ turn, p - k)
        # An arm does not vary within clusters. It gets a column of its own again, with products of exactly 0, as
        # rounding error there would outweigh what lies between clusters once the variance ratio is large.
        variances, axes = np.linalg.eigh(fit.residual[0, :k, :k])
        again = np.eye(k + 1)
        again[:k, :k] = axes
        varies = np.append(variances > _ROUNDING * sample.people.sum(), True)
        within = again.T @ fit.residual @ again * np.outer(varies, varies)
        return within, again.T @ turn.T[p - k :] @ sample.means, int(fit.rank[0])

    def _icc(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.expm1(log_inflation) / (np.expm1(log_inflation) + self.mean_size)

    def _regression(
        self, variance_ratio: np.ndarray, weights: np.ndarray, within: np.ndarray
    ) -> tuple[np.ndarray, Sweep, np.ndarray]:
        sample = self.sample
        inflation = 1 + variance_ratio[:, None] * sample.sizes
        precision = sample.sizes / inflation
        products = within + sample.between(weights * precision)
        return *_restricted(products, (weights * np.log(inflation)).sum(axis=1), weights @ sample.sizes), precision

    def _deviance(
        self, log_inflation: np.ndarray, weights: np.ndarray, within: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Minus twice the restricted log likelihood, and its slope in the log inflation."""
        deviance, gls, precision = self._regression(np.expm1(log_inflation) / self.mean_size, weights, within)
        change = self.sample.between(weights * precision**2)
        contrast = np.column_stack([-gls.coefficients[:, :, 0], np.ones(len(weights))])
        slope = dot(weights, precision) - trace_of_product(gls.inverse, change[:, :-1, :-1])
        df = weights @ self.sample.sizes - gls.rank
        slope -= df * ratio(dot(contrast, apply(change, contrast)), gls.residual[:, 0, 0])
        return deviance, slope * np.exp(log_inflation) / self.mean_size


def _restricted(products: np.ndarray, log_determinant: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, Sweep]:
    """The deviance and the fit, from log|V| and the products under V⁻¹ of the columns of x and, last, the outcome."""
    gls = sweep(products, products.shape[-1] - 1)
    return restricted_deviance(gls, log_determinant, people, 1e-14 * products[:, -1, -1]), gls


def restricted_deviance(gls: Sweep, log_determinant: np.ndarray, people: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """log|V| + log|X′V⁻¹X| + (n - p)·log(r′V⁻¹r). NaN if r′V⁻¹r is not above ``floor``, and so is rounding error."""
    squares = gls.residual[:, 0, 0]
    log_squares = np.log(np.where(squares > floor, squares, np.nan))
    return log_determinant + gls.log_determinant + (people - gls.rank) * log_squares
