"""Whether a resample leaves any variation for an ICC to describe."""

import numpy as np

from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import sweep


def outcome_varies(sample: Sample, weights: np.ndarray) -> np.ndarray:
    """For each row of weights, False if the outcome is constant, or the arm and covariates give it exactly."""
    products = sample.products(weights)
    unexplained = sweep(products, sample.n_coefficients).residual[:, 0, 0]
    return unexplained > 1e-12 * products[:, -1, -1]  # else only rounding error is left


def has_an_icc(sample: Sample, weights: np.ndarray) -> np.ndarray:
    """`outcome_varies`, and some cluster has more than one member."""
    return (weights @ sample.sizes > weights.sum(axis=1)) & outcome_varies(sample, weights)
