"""One planned trial, generated person by person, and reduced to what its analysis needs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, ndtri

from icc_bayes.design.trial import Trial
from icc_bayes.simulate.plans.latent import cells_of, mixing


class Summary(NamedTuple):
    """With a row for each cluster, or pair. Stacked, each has a first axis for the trials."""

    sizes: np.ndarray  # people in a cell, or exposure
    is_kept: np.ndarray
    means: np.ndarray  # by cell
    variance: np.ndarray  # within cells
    covariance: np.ndarray  # within cells, of one place's outcomes in two periods


def sequences_of(trial: Trial) -> np.ndarray:
    counts = np.array(trial.clusters[:1] if trial.is_matched else trial.clusters, dtype=int)
    return np.repeat(np.arange(len(counts)), counts)


def generate(trial: Trial, correlations: np.ndarray, rng: np.random.Generator) -> Summary:
    """A continuous outcome is in the control arm's SDs."""
    sequence = sequences_of(trial)
    sizes = np.full(len(sequence), trial.analysed_size, dtype=float)
    if trial.cv:
        sizes *= rng.gamma(trial.cv**-2, trial.cv**2, len(sequence))
    is_kept = rng.random((len(sequence), 1 + trial.is_matched)).min(axis=1) >= trial.cluster_loss
    if trial.rates:
        k, sizes = np.maximum(correlations[sequence], 1e-8), np.maximum(sizes, 1e-9 * trial.analysed_size)
        events = rng.poisson(sizes * np.array(trial.rates)[sequence] * rng.gamma(k**-2, k**2))
        return Summary(sizes, is_kept, (events / sizes)[:, None], events.sum() / sizes.sum(), np.zeros(()))

    # A cluster that recruits nobody is left out, so that the sizes keep their mean. Its one person is never analysed.
    sizes = _rounded_at_random(sizes, rng)
    is_kept, sizes = is_kept & (sizes > 0), np.maximum(sizes, 1)
    y, is_seen = outcomes(trial, correlations, sizes, rng), cells_of(trial)[sequence] >= 0
    means = np.add.reduceat(y, np.cumsum(sizes) - sizes) / sizes[:, None]
    residuals = (y - np.repeat(means, sizes, axis=0)) * np.repeat(is_seen * is_kept[:, None], sizes, axis=0)
    df, periods, squares = (sizes - 1) * is_kept, is_seen.sum(axis=1), (residuals**2).sum()
    products = ((residuals.sum(axis=1) ** 2).sum() - squares) * trial.structure.has_persons
    return Summary(
        sizes, is_kept, means, squares / max(df @ periods, 1), products / max(df @ (periods * (periods - 1)), 1)
    )


def share_empty(trial: Trial) -> float:
    """Of the clusters, those whose gamma size is rounded to nobody: the mean of 1 − m where m is below 1."""
    if trial.rates or not trial.cv:
        return 0.0
    shape, mean = trial.cv**-2, trial.analysed_size
    return float(gammainc(shape, shape / mean) - mean * gammainc(shape + 1, shape / mean))


def outcomes(trial: Trial, correlations: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A row for each place in a cluster's cells, and a column for each cell."""
    sequence, cells = sequences_of(trial), cells_of(trial)
    shared, own, _ = mixing(trial, tuple(correlations))
    cluster = np.repeat(np.arange(len(sizes)), sizes)
    effects = rng.standard_normal((len(sizes), cells.shape[1]))
    edges = np.searchsorted(sequence, np.arange(len(shared) + 1))
    for matrix, (start, end) in zip(shared, pairwise(edges), strict=True):  # a sequence's clusters share one matrix
        effects[start:end] = effects[start:end] @ matrix.T
    noise, of_place = rng.standard_normal((len(cluster), cells.shape[1])), sequence[cluster]
    errors = noise * np.linalg.norm(own, axis=2)[of_place]
    if trial.structure.has_persons:
        # A core group keeps its places throughout; the other places have new people in every period.
        core = _rounded_at_random(sizes * (1 - trial.other("churn", correlations)), rng)
        stays = np.arange(len(cluster)) < (np.cumsum(sizes) - sizes + core)[cluster]
        for index, matrix in enumerate(own):
            rows = stays & (of_place == index)
            errors[rows] = noise[rows] @ matrix.T
    normal, condition = effects[cluster] + errors, np.maximum(cells, 0)
    if trial.proportions:
        return (normal < ndtri(np.array(trial.proportions))[condition][of_place]).astype(float)
    assert trial.sd is not None
    sds, shifts = np.array(trial.sd)[condition] / trial.sd[0], trial.effect * condition / trial.sd[0]
    return shifts[of_place] + sds[of_place] * normal


def _rounded_at_random(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """So that they keep their mean."""
    return np.floor(values + rng.random(len(values))).astype(int)
