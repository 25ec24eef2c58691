"""Generalised least squares on cluster-period means: the variance of the effect, with a mean for each period."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from icc_bayes.model.structures.structure import Correlations, Structure
from icc_bayes.numerics.algebra import block_slices
from icc_bayes.numerics.trapezoid import weighted_average

_JITTER = 1e-8  # keeps the covariance invertible when a CAC of 1 meets endless clusters
ENDLESS = 1e15  # stands in for a cluster of unlimited size
_SIZES, _TAIL = 100, 1e-14
_MOST_NUMBERS = 2_000_000  # in one array


def effect_variance(
    conditions: np.ndarray,
    clusters: np.ndarray,
    sd_ratio: np.ndarray,
    structure: Structure,
    correlations: Correlations,
    *,
    size: float,
    cv: float = 0,
    r2_between: float = 0,
    r2_within: float = 0,
) -> np.ndarray:
    """The last diagonal element of (ΣXᵀV⁻¹X)⁻¹, for each of the arrays' sets of correlations.

    ``conditions`` is as `layouts.conditions` gives it, and ``clusters`` is by sequence. The outcome's SD is 1 under
    control, and ``sd_ratio`` under treatment, which may differ from set to set.
    """
    periods = np.flatnonzero((conditions >= 0).any(axis=0))
    conditions = conditions[:, periods]
    patterns, pattern = np.unique(conditions >= 0, axis=0, return_inverse=True)
    is_control, is_treated = 1.0 * (conditions == 0), 1.0 * (conditions == 1)

    # V = S·R·S, with each cell's SD on the diagonal of S. So sequences that are observed alike share R⁻¹.
    def variance(part: Correlations, ratio: np.ndarray) -> np.ndarray:
        count = len(part.icc)
        of_periods = np.zeros((count, len(periods), len(periods)))
        crossed, of_effect = np.zeros((count, len(periods))), np.zeros(count)
        for index, is_seen in enumerate(patterns):
            seen, rows = np.flatnonzero(is_seen), pattern.ravel() == index
            n, control, treated = clusters[rows, None], is_control[rows][:, seen], is_treated[rows][:, seen]
            # For each two periods: the clusters that have them under these conditions, over the two SDs.
            both_control = control.T @ (n * control)
            one_treated = control.T @ (n * treated) / ratio[:, None, None]
            both_treated = treated.T @ (n * treated) / ratio[:, None, None] ** 2
            shared, own = structure.covariances(part, periods[seen])
            shared = (1 - r2_between) * (shared + _JITTER * shared * np.eye(len(seen)))
            precision = mean_precision(shared, (1 - r2_within) * own, size, cv)
            of_periods[:, seen[:, None], seen] += precision * (
                both_control + one_treated + one_treated.mT + both_treated
            )
            crossed[:, seen] += (precision * (one_treated + both_treated)).sum(axis=2)
            of_effect += (precision * both_treated).sum(axis=(1, 2))
        explained = (crossed * np.linalg.solve(of_periods, crossed[..., None])[..., 0]).sum(axis=1)
        return 1 / (of_effect - explained)

    most = _MOST_NUMBERS // (len(periods) * max(len(periods), _SIZES * (cv > 0)))
    return _in_parts(variance, correlations, sd_ratio, most)


def mean_precision(shared: np.ndarray, own: np.ndarray, size: float, cv: float) -> np.ndarray:
    """The inverse of ``shared + own/m``, averaged over gamma sizes m."""
    if cv == 0 or np.isinf(size):
        return np.linalg.inv(shared + own / min(size, ENDLESS))
    # In a basis where `own` is the identity and `shared` is diagonal, each direction is averaged alone.
    whitening = np.linalg.inv(np.linalg.cholesky(own))
    ratios, directions = np.linalg.eigh(whitening @ shared @ whitening.mT)
    basis = whitening.mT @ directions
    return (basis * effective_size(np.maximum(ratios, 0), size, cv)[:, None]) @ basis.mT


def effective_size(ratio: np.ndarray, size: float, cv: float) -> np.ndarray:
    """The mean of m/(1 + ratio·m) over gamma sizes m, by the trapezoid rule in log m."""
    shape = 1 / max(cv, 1e-4) ** 2
    # The smallest clusters weigh most when the ratio is large, so the lower tail is then followed further.
    lower_tail = np.clip(1e-8 / (1 + np.max(ratio) * size * (1 + cv**2)), 1e-60, _TAIL)
    # Taking the factor m into the density makes it a gamma of the next shape.
    return size * weighted_average(
        lambda logs: 1 / (1 + ratio[..., None] * (size * np.exp(logs) / shape)),
        lambda logs: (shape + 1) * logs - np.exp(logs),
        (np.log(gammaincinv(shape + 1, lower_tail)), np.log(gammainccinv(shape + 1, _TAIL))),
        _SIZES,
        rtol=1e-4,  # of half the points; the error on all of them is about its square
    )


def _in_parts(
    compute: Callable[[Correlations, np.ndarray], np.ndarray], correlations: Correlations, ratio: np.ndarray, most: int
) -> np.ndarray:
    arrays = np.broadcast_arrays(*correlations, ratio)
    *flat, ratios = (array.ravel() for array in arrays)
    parts = [
        compute(Correlations(*(each[part] for each in flat)), ratios[part] if np.ndim(ratio) else ratios[:1])
        for part in block_slices(ratios.size, most)
    ]
    return np.concatenate(parts).reshape(arrays[0].shape)
