"""The treatment effect: against R, and as the data grow."""

import sys
from collections.abc import Iterator
from functools import partial
from timeit import timeit

import numpy as np

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, peak_bytes, process, r_seconds, seconds, shown, times_as_long, versus

_PERMUTATIONS = 10_000


def against_r(sources: Sources) -> Iterator[Row]:
    data = sources.schools().without_covariates()
    effect = partial(ib.effect, data.frame, **data.columns, progress=False)
    linear, permuted = seconds(effect), seconds(partial(effect, method="permutation", permutations=_PERMUTATIONS))
    with data.peer_file() as path:
        yield versus(
            f"An effect by linear, {data.name}", linear, "lmer with clubSandwich", lambda: r_seconds("CR2", 3, path)
        )
        work = f"{_PERMUTATIONS:,} permutations and their interval, {data.name}"
        yield versus(work, permuted, "lmer, scaled from 40 refits", lambda: _PERMUTATIONS * r_seconds("lmer", 40, path))


def million_rows(sources: Sources) -> Iterator[Row]:
    for outcome, measure in (("continuous", "difference"), ("binary", "ratio")):
        small, large, peak = map(
            float, process([sys.executable, "-m", "benchmarks.effects", outcome, measure])[1].split()
        )
        work, ours = f"The default {measure}, 1,000,000 rows, {outcome}", f"{shown(large)}, peak {peak:.2f} GB"
        yield work, ours, "100,000 rows", shown(small), times_as_long(large, small)


def _work(outcome: str, measure: str, clusters: int) -> partial[ib.Effect]:
    generate = partial(ib.simulate.normal, mean=(0, 0.1))
    generate = partial(ib.simulate.logit_normal, prevalence=(0.3, 0.35)) if outcome == "binary" else generate
    frame = generate([50] * (clusters // 2), icc=0.05, individual_effects=(0.5,), rng=1)
    return partial(ib.effect, frame, **Dataset.simulated("", frame).columns, measure=measure, progress=False)


if __name__ == "__main__":
    tenth, whole = (_work(*sys.argv[1:], clusters) for clusters in (2000, 20_000))
    assert whole().data.sizes.sum() == 1_000_000
    # The two sizes take turns, so that a busy spell on the machine slows both.
    print(*np.median([(seconds(tenth, 3), timeit(whole, number=1)) for _ in range(5)], axis=0), peak_bytes() / 1e9)
