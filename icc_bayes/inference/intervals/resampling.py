"""Cluster weights for the bootstrap and the jackknife, and their evaluation in blocks across the cores."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
from scipy.special import ndtr

from icc_bayes.core.threads import many_small_arrays
from icc_bayes.inference.estimator import Estimator, Fit
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.algebra import block_slices

EXACT_JACKKNIFE = 1000  # distinct clusters; past this, like clusters are grouped
_GROUPS = 200
_CLOSE = 0.01  # of the replicates' mean distance from the estimate
_CHECKED = np.array([0.01, 0.05, 0.95, 0.99])  # quantiles of the replicates, on either side of the usual limits
_TOLERATED = 0.02  # of the distance between the outer two
_REFITTED_JACKKNIFE = 150  # up to this, the acceleration matters enough to be found without any shortcut
_FEWEST_FITS = 32  # in a block, where memory allows, so that large tables of cluster sums are read less often
_DRAWN_TOGETHER = 20_000
_BLOCK = 130_000  # numbers in a block's working arrays

Seed = int | tuple[int, ...]


class Resampler:
    """One model, on one or more scales. It is fitted once to each resample, and results have a row for each scale."""

    def __init__(self, scales: Sequence[Estimator], threads: int) -> None:
        self._model, self._other_scales, self._threads = scales[0], scales[1:], threads
        with many_small_arrays():
            self._model.full  # noqa: B018  the warm start is computed once, before the threads need it
            self._fit = self._model.for_resamples()
        self._refit: Callable[[np.ndarray], Fit] = self._model.fit

    def replicates(self, resamples: int, seed: Seed) -> np.ndarray:
        """From whole clusters drawn with replacement within arms and strata. Failures are NaN."""
        sample, blocks = self._model.sample, list(_blocks(self._model, resamples))

        def refitted(fit: Callable[[np.ndarray], Fit], is_chosen: np.ndarray) -> np.ndarray:
            # The weights are drawn again from the seed, as all of them together may not fit in memory.
            again = zip(blocks, _bootstrap_weights(sample, blocks, seed), strict=True)
            chosen = np.vstack([weights[is_chosen[block]] for block, weights in again])
            return self._evaluate(fit, (chosen[at] for at in _blocks(self._model, len(chosen))))

        values = self._evaluate(self._fit, _bootstrap_weights(sample, blocks, seed))
        careful, checked = self._model.for_checks(), _to_check(values, self._model.spread_checks)
        if careful and checked.any() and _disagree(values[:, checked], refitted(careful, checked)):
            self._fit = self._refit = careful
            values = self._evaluate(careful, _bootstrap_weights(sample, blocks, seed))
        if self._fit != self._refit and (close := self._too_close_to_call(values)).any():
            values[:, close] = refitted(self._refit, close)
        return values

    def _too_close_to_call(self, values: np.ndarray) -> np.ndarray:
        """BCa counts the replicates below the estimate, so a stand-in must not put one on the wrong side of it."""
        gaps = np.abs(values - [each.full.icc for each in (self._model, *self._other_scales)])
        typical = np.nan_to_num(gaps).mean(axis=1, keepdims=True)
        return ((gaps > 0) & (gaps < _CLOSE * typical)).any(axis=0)

    def accelerations(self) -> list[float]:
        """BCa's, from leaving out each cluster in turn."""
        sample = self._model.sample
        group = np.arange(len(sample.counts)) if len(sample.counts) <= EXACT_JACKKNIFE else _like_clusters(sample)
        members = np.bincount(group, sample.counts)
        # A group gives up one cluster's worth of weight, which measures the mean influence of its members.
        share = sample.counts / members[group]
        blocks = (sample.counts - share * (group == block[:, None]) for block in _blocks(self._model, len(members)))
        stratum = sample.resampled_within[np.unique(group, return_index=True)[1]]
        fit = self._fit if len(members) > _REFITTED_JACKKNIFE else self._refit
        return [acceleration(values, members, stratum) for values in self._evaluate(fit, blocks)]

    def _evaluate(self, fit: Callable[[np.ndarray], Fit], blocks: Iterator[np.ndarray]) -> np.ndarray:
        def on_each_scale(weights: np.ndarray) -> np.ndarray:
            fitted = fit(weights)
            return np.array([fitted.icc, *(other.icc_of(fitted) for other in self._other_scales)])

        with many_small_arrays(), ThreadPoolExecutor(self._threads) as pool:
            if self._threads == 1:
                return np.hstack([on_each_scale(weights) for weights in blocks])
            # Only a few blocks of weights exist at a time.
            waiting = [pool.submit(on_each_scale, weights) for weights in islice(blocks, self._threads + 1)]
            estimates = []
            while waiting:
                estimates.append(waiting.pop(0).result())
                waiting.extend(pool.submit(on_each_scale, weights) for weights in islice(blocks, 1))
        return np.hstack(estimates)


def _to_check(values: np.ndarray, spread: int) -> np.ndarray:
    """Whether each resample is one of the few that are fitted again, as a check. The first scale picks them."""
    fitted = np.flatnonzero(np.isfinite(values[0]))
    is_chosen = np.zeros(values.shape[1], dtype=bool)
    if fitted.size:
        shares = np.append(_CHECKED, (np.arange(spread) + 0.5) / max(spread, 1))
        is_chosen[fitted[np.argsort(values[0, fitted])][(shares * fitted.size).astype(int)]] = True
    return is_chosen


def _disagree(quick: np.ndarray, careful: np.ndarray) -> bool:
    """Whether any replicate moves by enough to matter, on any scale."""
    spread = np.fmax.reduce(quick, axis=1) - np.fmin.reduce(quick, axis=1)
    return bool(np.any(np.abs(careful - quick) > _TOLERATED * spread[:, None] + 1e-6))


def acceleration(values: np.ndarray, members: np.ndarray, stratum: np.ndarray) -> float:
    """BCa's constant, from the estimates without each unit, of which there are ``members`` alike."""
    squares = cubes = 0.0
    for each in np.unique(stratum):
        size, usable = members[stratum == each].sum(), (stratum == each) & np.isfinite(values)
        if usable.any():
            influence = (np.average(values[usable], weights=members[usable]) - values[usable]) * (size - 1) / size
            squares += members[usable] @ influence**2
            cubes += members[usable] @ influence**3
    return float(cubes / (6 * squares**1.5)) if squares > 1e-24 else 0.0


def _blocks(estimator: Estimator, count: int) -> Iterator[np.ndarray]:
    size = max(_BLOCK // estimator.cost, min(_FEWEST_FITS, 20 * _BLOCK // estimator.cost))
    return (np.arange(at.start, at.stop) for at in block_slices(count, size))


def _bootstrap_weights(sample: Sample, blocks: Iterable[np.ndarray], seed: Seed) -> Iterator[np.ndarray]:
    # One stream per arm and stratum makes the draws the same whatever the blocks' size, and so for every method.
    strata = [np.flatnonzero(sample.resampled_within == each) for each in np.unique(sample.resampled_within)]
    order = np.argsort(np.concatenate(strata))
    streams = np.random.default_rng(seed).spawn(len(strata))
    pools = [np.repeat(np.arange(len(members)), sample.counts[members].astype(int)) for members in strata]
    for block in blocks:
        parts: list[np.ndarray] = []
        for members, pool, stream in zip(strata, pools, streams, strict=True):
            if len(pool) > 10 * len(members):
                parts.append(stream.multinomial(len(pool), sample.counts[members] / len(pool), len(block)))
                continue
            counts = np.empty((len(block), len(members)))
            for rows in (counts[at] for at in block_slices(len(block), _DRAWN_TOGETHER // len(pool))):
                drawn = stream.integers(len(pool), size=(len(rows), len(pool)))
                drawn = drawn if len(pool) == len(members) else pool[drawn]
                drawn += len(members) * np.arange(len(rows))[:, None]
                rows[:] = np.bincount(drawn.ravel(), minlength=rows.size).reshape(rows.shape)
            parts.append(counts)
        yield (parts[0] if len(parts) == 1 else np.hstack(parts)[:, order]).astype(float, copy=False)


def _like_clusters(sample: Sample) -> np.ndarray:
    """Group clusters of one arm by their pull on a moment estimate, most finely in the tails, where skewness arises."""
    fitted = sample.least_squares() @ sample.x
    totals = sample.totals - sample.segments.total(fitted * sample.trials)
    squares = sample.squares + sample.segments.total(fitted * (fitted * sample.trials - 2 * sample.y))
    products, expected = totals**2 - squares, (sample.sizes - 1) * squares
    pull = products - expected * (sample.counts @ products) / max(sample.counts @ expected, 1e-300)
    band = np.searchsorted(np.quantile(pull, ndtr(np.linspace(-4, 4, _GROUPS))), pull)
    return np.unique(sample.resampled_within * (_GROUPS + 1) + band, return_inverse=True)[1]
