"""A million rows against a tenth of them. Each method runs in a process of its own, to measure its peak memory."""

import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import timeit

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, peak_bytes, process, seconds, shown, times_as_long
from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.inference.methods import METHODS


def million_rows(sources: Sources) -> Iterator[Row]:
    for outcome in ("binary", "continuous"):
        variants = {name: method.variants[outcome] for name, method in METHODS.items() if outcome in method.variants}
        work = [(name, next((i for i in v.intervals if i in ANALYTIC_INTERVALS), None)) for name, v in variants.items()]
        for method, interval in [*(pair for pair in work if pair[1]), ("ancova", "bca"), ("robust", "credible")]:
            answer = process([sys.executable, "-m", "benchmarks.scaling", outcome, method, interval])[1]
            small, large, peak = map(float, answer.split())
            ours = f"{shown(large)}, peak {peak:.2f} GB"
            yield (
                f"1,000,000 rows, {outcome}, {method}, {interval}",
                ours,
                "100,000 rows",
                shown(small),
                times_as_long(large, small),
            )


def _work(outcome: str, method: str, interval: str, clusters: int) -> Callable[[], object]:
    generator, level = (
        (ib.simulate.logit_normal, {"prevalence": 0.3}) if outcome == "binary" else (ib.simulate.normal, {})
    )
    frame = generator([50] * clusters, icc=0.05, cluster_effects=(0.3,), individual_effects=(0.5,), rng=1, **level)
    data = Dataset.simulated("", frame)
    data = data if METHODS[method].adjusts else data.without_covariates()
    return lambda: ib.estimate(frame, **data.columns, method=method, interval=interval, rng=1)


if __name__ == "__main__":
    tenth, whole = (_work(*sys.argv[1:], clusters) for clusters in (2000, 20_000))
    # The two sizes take turns, so that a busy spell on the machine slows both.
    turns = [
        (seconds(tenth, 3), timeit(whole, number=1)) for _ in range(3 if sys.argv[1:3] == ["binary", "mixed"] else 7)
    ]
    print(*np.median(turns, axis=0), peak_bytes() / 1e9)


def many_outcomes(sources: Sources) -> Iterator[Row]:
    """Half are binary. Each table is read from a file of only its own outcomes, as a user's would be."""
    times = []
    for count in (10, 100):
        frame = ib.simulate.normal([30] * 20, icc=0.05, mean=(0, 0), rng=0).drop(columns="y")
        values = (ib.simulate.normal([30] * 20, icc=0.05, mean=(0, 0), rng=seed)["y"] for seed in range(count))
        outcomes = {f"y{index}": (y > 0).astype(int) if index % 2 else y for index, y in enumerate(values)}
        with TemporaryDirectory() as folder:
            pd.concat([frame, pd.DataFrame(outcomes)], axis=1).to_csv(path := Path(folder) / "trial.csv", index=False)
            keywords = {"outcomes": list(outcomes), "cluster": "cluster", "arm": "arm", "progress": False}
            times.append(seconds(partial(ib.icc_table, path, **keywords), 3))
    yield (
        "A table of 100 outcomes",
        shown(times[1]),
        "10 outcomes",
        shown(times[0]),
        times_as_long(times[1], times[0]),
    )
