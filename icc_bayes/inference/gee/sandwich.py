"""Cluster-robust standard errors that are corrected for leverage, with their degrees of freedom.

The correction is CR2, the bias-reduced sandwich of Bell and McCaffrey (2002). The degrees of freedom are
Satterthwaite's, under the working model. Rows are whitened first: multiplied by the inverse root of their cluster's
working covariance, so that the fit is ordinary least squares. A cluster's leverage then has the rank of the design,
and nothing needs a matrix of cluster size squared.
"""

from typing import NamedTuple

import numpy as np

_FULL_LEVERAGE = 1e-9  # distance of a leverage from 1
_NEGLIGIBLE_SHARE = 1e-8  # of a coefficient's variance


class CorrectedErrors(NamedTuple):
    """For each coefficient. Both are NaN for one that rests on a single cluster, whose residuals cannot show it."""

    se: np.ndarray
    df: np.ndarray


def cr2(x: np.ndarray, residuals: np.ndarray, cluster: np.ndarray) -> CorrectedErrors:
    """From the whitened design, of full rank, the whitened residuals, and each row's cluster, counted from 0.

    With x = QR, cluster i has the leverage Gᵢ = Qᵢ′Qᵢ, and its score Qᵢ′eᵢ is multiplied by (I − Gᵢ)^(−1/2).

    >>> errors = cr2(np.ones((4, 1)), np.array([-3.0, -1, 1, 3]), np.arange(4))  # a mean: s/√n, on n − 1
    >>> round(float(errors.se[0]), 3), round(float(errors.df[0]), 3)
    (1.291, 3.0)
    """
    q, r = np.linalg.qr(x)
    contrasts = np.linalg.inv(r).T  # a column for each coefficient

    def by_cluster(values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(cluster, column * values) for column in q.T])

    return _corrected(np.stack([by_cluster(column) for column in q.T], axis=1), by_cluster(residuals), contrasts)


def cr2_of_sums(information: np.ndarray, scores: np.ndarray, chosen: np.ndarray) -> CorrectedErrors:
    """For the ``chosen`` coefficients, from each cluster's x′x and x′e, with no need of its whitened rows."""
    values, vectors = np.linalg.eigh(information.sum(axis=0))
    is_informed = values > 1e-13 * values.max()  # nothing informs the coefficient of a stratum with no events
    root = vectors[:, is_informed] / np.sqrt(values[is_informed])  # x times this is Q
    return _corrected(root.T @ information @ root, scores @ root, root[chosen].T)


def _corrected(leverage: np.ndarray, scores: np.ndarray, contrasts: np.ndarray) -> CorrectedErrors:
    values, vectors = np.linalg.eigh(leverage)
    is_full = values > 1 - _FULL_LEVERAGE
    inflation = ~is_full / np.sqrt(np.maximum(1 - values, _FULL_LEVERAGE))
    rotated = vectors.mT @ contrasts
    adjusted = vectors @ (inflation[..., None] * rotated)  # by cluster, column of Q and coefficient

    variance = (np.einsum("ij,ijk->ik", scores, adjusted) ** 2).sum(axis=0)
    unseen = (is_full[..., None] * rotated**2).sum(axis=(0, 1)) / (contrasts**2).sum(axis=0)
    is_known = unseen < _NEGLIGIBLE_SHARE
    df = [_satterthwaite(adjusted[..., index], leverage) if known else np.nan for index, known in enumerate(is_known)]
    return CorrectedErrors(np.where(is_known, np.sqrt(variance), np.nan), np.array(df))


def whitened(values: np.ndarray, cluster: np.ndarray, correlation: float) -> np.ndarray:
    """Each column times the inverse root of an exchangeable correlation matrix, apart from a constant factor."""
    sizes = np.bincount(cluster)
    share = 1 - np.sqrt((1 - correlation) / (1 + (sizes - 1) * correlation))
    means = np.column_stack([np.bincount(cluster, column) for column in values.T]) / np.maximum(sizes, 1)[:, None]
    return values - (share[:, None] * means)[cluster]


def _satterthwaite(a: np.ndarray, leverage: np.ndarray) -> float:
    """(tr P)²/tr(P²), where Pᵢⱼ = δᵢⱼ·aᵢ′Gᵢaᵢ − (Gᵢaᵢ)′(Gⱼaⱼ) is the covariance of two clusters' terms."""
    t = np.einsum("ijk,ik->ij", leverage, a)
    lengths = (t**2).sum(axis=1)
    diagonal = (a * t).sum(axis=1) - lengths
    # Over pairs i < j, each once. Taking the diagonal from the whole sum would cancel at a leverage near 1.
    outer = t[:, :, None] * t[:, None]
    off_diagonal = 2 * (outer[1:] * np.cumsum(outer[:-1], axis=0)).sum()
    return float(diagonal.sum() ** 2 / (diagonal @ diagonal + off_diagonal))
