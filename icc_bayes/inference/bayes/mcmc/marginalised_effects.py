"""Many clusters' effects are cheaper to sum over than to sample, if a few Gauss-Hermite nodes will do."""

from dataclasses import replace

import numpy as np

from icc_bayes.inference.bayes.kernels.intercept import log_posterior
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData
from icc_bayes.inference.likelihood.logistic.quadrature import normal_nodes
from icc_bayes.numerics.optimise import curvature, minimise

_NODE_COUNTS = (5, 7, 11, 15, 25, 45, 81, 141, 201)
_STEPS_SAVED = 6  # the sampler takes about this many times more steps with the effects among its parameters
_LOG_DENSITY_ERROR = 0.01  # which moves a quantile of the posterior by under a quarter of a percentile
_POINTS, _WIDER = 40, 1.3


def summed_if_cheaper(kernel_data: KernelData) -> KernelData:
    """The same posterior without the effects, by the fewest nodes that agree with many more."""
    if not kernel_data.n_effects:
        return kernel_data
    # A distinct cluster is summed over once, whereas each of its copies is sampled.
    rows = np.diff(kernel_data.parts["row_edges"])
    for count in _NODE_COUNTS:
        is_cheaper = count * rows.sum() < _STEPS_SAVED * kernel_data.parts["cluster_count"] @ rows
        if is_cheaper:
            summed, finer = _with_nodes(kernel_data, count), _with_nodes(kernel_data, 3 * count // 2 + 5)
            if _agree(summed, finer):
                return summed
    return kernel_data


def _with_nodes(kernel_data: KernelData, count: int) -> KernelData:
    z, log_weights = normal_nodes(count)
    return replace(
        kernel_data, parts=kernel_data.parts | {"node": z, "node_log_weight": log_weights + z**2 / 2}, n_effects=0
    )


@np.errstate(all="ignore")
def _agree(coarse: KernelData, fine: KernelData) -> bool:
    """Whether their log posteriors differ by a constant, at points a little more scattered than the draws."""

    def minus_log_posterior(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, gradients, _ = zip(*(log_posterior(raw.copy(), fine.values) for raw in points), strict=True)
        return -np.concatenate(values), -np.array(gradients)

    mode, least = minimise(minus_log_posterior, np.zeros((1, fine.size)), np.eye(fine.size)[None], 1e-3)
    spread = _WIDER * np.linalg.inv(np.linalg.cholesky(curvature(minus_log_posterior, mode)[0]))
    points = mode + np.random.default_rng(0).standard_normal((_POINTS, fine.size)) @ spread
    errors = [log_posterior(raw, coarse.values)[0] - log_posterior(raw, fine.values)[0] for raw in points]
    return bool(np.isfinite(least[0]) and np.ptp(errors) < _LOG_DENSITY_ERROR)
