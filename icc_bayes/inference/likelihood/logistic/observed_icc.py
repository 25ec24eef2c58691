"""Thousands of rows as a few bands of their linear predictor, for averages over people at many nearby coefficients."""

import numpy as np

from icc_bayes.model.logistic_scales import observed_icc
from icc_bayes.numerics.algebra import Segments, block_slices

_FEWEST_ROWS, _FEWEST_FITS = 2000, 20
_WIDTH = 0.2
_MOST_VARIANCE = 0.02  # of the predictor within bands. A fit with more is done exactly
_TOLERATED = 1e-3  # of the ICC
_LARGEST_TABLE, _BLOCK = 20_000_000, 50_000


class ObservedIcc:
    """The logistic model's, for rows of covariates ``x`` that hold this many ``people``.

    In a band, the predictor's mean and variance follow from the covariates' cross-products. Two points with that
    mean and variance then stand for the band's people.
    """

    def __init__(self, x: np.ndarray, people: np.ndarray, segments: Segments, beta: np.ndarray) -> None:
        """``beta`` is typical of the coefficients to come."""
        self._x, self._people, self._segments, self._table = x, people, segments, None
        if len(people) < _FEWEST_ROWS or not np.isfinite(beta).all():
            return
        clusters = len(segments.lengths)
        _, band = np.unique(np.floor(beta @ x / _WIDTH), return_inverse=True)
        bands = int(band.max()) + 1
        if clusters * bands * len(x) ** 2 <= _LARGEST_TABLE:
            cell = segments.cluster_of_rows * bands + band
            sums = [np.bincount(cell, people * first * second, clusters * bands) for first in x for second in x]
            self._table = np.transpose(sums).reshape(clusters, -1)

    def __call__(self, beta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """``weights`` has a row for each fit, or one for them all."""
        icc, is_exact = np.empty(len(beta)), np.ones(len(beta), dtype=bool)
        if self._table is not None and len(beta) >= _FEWEST_FITS:
            products = (weights @ self._table).reshape(len(weights), -1, beta.shape[1], beta.shape[1])
            people, by_term = products[..., 0, 0], (products @ beta[:, None, :, None])[..., 0]
            mean = by_term[..., 0] / np.maximum(people, 1e-9)
            variance = np.maximum(np.vecdot(by_term, beta[:, None]) / np.maximum(people, 1e-9) - mean**2, 0)
            points = np.hstack([mean - np.sqrt(variance), mean + np.sqrt(variance)])
            icc = observed_icc(points, np.hstack([people, people]), sigma)
            within = (variance * people).sum(axis=1) / people.sum(axis=1)
            is_exact = within > _MOST_VARIANCE
            # The fit that the bands suit least is the check on the others.
            worst = np.array([np.where(is_exact | np.isnan(icc), -1, within).argmax()])
            if abs(icc[worst] - self._exactly(worst, beta, sigma, weights)) > _TOLERATED * icc[worst]:
                is_exact[:] = True
        rest = np.flatnonzero(is_exact)
        for at in block_slices(len(rest), _BLOCK // len(self._people)):
            icc[rest[at]] = self._exactly(rest[at], beta, sigma, weights)
        return icc

    def _exactly(self, at: np.ndarray, beta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        people = self._segments.spread(weights if len(weights) == 1 else weights[at]) * self._people
        return observed_icc(beta[at] @ self._x, people, sigma[at])
