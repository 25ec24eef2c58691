"""Cluster weights for the bootstrap and the jackknife, and their evaluation in blocks across the cores."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from scipy.special import ndtr
from threadpoolctl import ThreadpoolController

from icc_bayes.estimators.base import Estimator
from icc_bayes.estimators.sample import Sample

EXACT_JACKKNIFE = 1000  # distinct clusters; past this, like clusters are grouped
_GROUPS = 200
_BLOCK = 130_000  # numbers in a block's working arrays

Seed = int | tuple[int, ...]


def bootstrap_replicates(scales: Sequence[Estimator], resamples: int, seed: Seed, threads: int) -> np.ndarray:
    """Refit to whole clusters drawn with replacement within arms. Failures are NaN.

    ``scales`` is one model on one or more scales. It is fitted once, and the result has a row for each.
    """
    return _evaluate(scales, _bootstrap_weights(scales[0].sample, _blocks(scales[0], resamples), seed), threads)


def jackknife_accelerations(scales: Sequence[Estimator], threads: int) -> list[float]:
    """BCa's acceleration on each scale, from leaving out each cluster in turn."""
    sample = scales[0].sample
    group = np.arange(len(sample.counts)) if len(sample.counts) <= EXACT_JACKKNIFE else _like_clusters(sample)
    members = np.bincount(group, sample.counts)
    # A group gives up one cluster's worth of weight, which measures the mean influence of its members.
    share = sample.counts / members[group]
    blocks = (sample.counts - share * (group == block[:, None]) for block in _blocks(scales[0], len(members)))
    stratum = sample.stratum[np.unique(group, return_index=True)[1]]
    return [_acceleration(values, members, stratum) for values in _evaluate(scales, blocks, threads)]


def _acceleration(values: np.ndarray, members: np.ndarray, stratum: np.ndarray) -> float:
    squares = cubes = 0.0
    for arm in np.unique(stratum):
        size, usable = members[stratum == arm].sum(), (stratum == arm) & np.isfinite(values)
        if usable.any():
            influence = (np.average(values[usable], weights=members[usable]) - values[usable]) * (size - 1) / size
            squares += members[usable] @ influence**2
            cubes += members[usable] @ influence**3
    return float(cubes / (6 * squares**1.5)) if squares > 1e-24 else 0.0


def available_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


def single_threaded_blas() -> Any:
    """Our own threads or processes already fill the cores, and sums then round alike on any number of them."""
    return _blas().limit(limits=1)


def _blocks(estimator: Estimator, count: int) -> Iterator[np.ndarray]:
    size = max(1, _BLOCK // estimator.cost)
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


def _bootstrap_weights(sample: Sample, blocks: Iterator[np.ndarray], seed: Seed) -> Iterator[np.ndarray]:
    # One stream per arm makes the draws the same whatever the size of the blocks, and so for every method.
    arms = [np.flatnonzero(sample.stratum == arm) for arm in np.unique(sample.stratum)]
    streams = np.random.default_rng(seed).spawn(len(arms))
    pools = [np.repeat(np.arange(len(members)), sample.counts[members].astype(int)) for members in arms]
    for block in blocks:
        weights = np.empty((len(block), len(sample.counts)))
        for members, pool, stream in zip(arms, pools, streams, strict=True):
            if len(pool) > 10 * len(members):
                weights[:, members] = stream.multinomial(len(pool), sample.counts[members] / len(pool), len(block))
            else:
                drawn = pool[stream.integers(len(pool), size=(len(block), len(pool)))]
                drawn += len(members) * np.arange(len(block))[:, None]
                weights[:, members] = np.bincount(drawn.ravel(), minlength=len(block) * len(members)).reshape(
                    len(block), -1
                )
        yield weights


def _like_clusters(sample: Sample) -> np.ndarray:
    """Group clusters of one arm by their pull on a moment estimate, most finely in the tails, where skewness arises."""
    scaled = sample.x * sample.people
    fitted = np.linalg.solve(scaled @ sample.x.T, scaled @ (sample.y / sample.trials)) @ sample.x
    totals = sample.totals - sample.segments.total(fitted * sample.trials)
    squares = sample.squares + sample.segments.total(fitted * (fitted * sample.trials - 2 * sample.y))
    products, expected = totals**2 - squares, (sample.sizes - 1) * squares
    pull = products - expected * (sample.counts @ products) / max(sample.counts @ expected, 1e-300)
    band = np.searchsorted(np.quantile(pull, ndtr(np.linspace(-4, 4, _GROUPS))), pull)
    return np.unique(sample.stratum * (_GROUPS + 1) + band, return_inverse=True)[1]


def _evaluate(scales: Sequence[Estimator], blocks: Iterator[np.ndarray], threads: int) -> np.ndarray:
    def fit(weights: np.ndarray) -> np.ndarray:
        fitted = scales[0].fit(weights)
        return np.array([fitted.icc, *(other.icc_of(fitted) for other in scales[1:])])

    scales[0].full  # noqa: B018  the warm start is computed once, before the threads need it
    with single_threaded_blas(), ThreadPoolExecutor(threads) as pool:
        if threads == 1:
            return np.hstack([fit(weights) for weights in blocks])
        # Only a few blocks of weights exist at a time.
        waiting, estimates = [pool.submit(fit, weights) for weights in islice(blocks, threads + 1)], []
        while waiting:
            estimates.append(waiting.pop(0).result())
            waiting.extend(pool.submit(fit, weights) for weights in islice(blocks, 1))
    return np.hstack(estimates)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()
