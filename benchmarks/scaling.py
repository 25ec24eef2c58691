"""A million rows against a tenth of them. Each method runs in a process of its own, to measure its peak memory."""

import resource
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from timeit import timeit

import numpy as np

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, process, seconds, shown
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS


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
                f"{large / small:.1f} times as long",
            )


def _work(outcome: str, method: str, interval: str, clusters: int) -> Callable[[], object]:
    generator, level = (
        (ib.simulate.logit_normal, {"prevalence": 0.3}) if outcome == "binary" else (ib.simulate.normal, {})
    )
    frame = generator([50] * clusters, icc=0.05, cluster_effects=(0.3,), individual_effects=(0.5,), rng=1, **level)
    data = Dataset.simulated("", frame)
    data = data if METHODS[method].adjusts else data.without_covariates()
    return lambda: ib.estimate(frame, **data.columns, method=method, interval=interval, rng=1)


def _peak_bytes() -> float:
    # On Linux, ru_maxrss would include the peak of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    tenth, whole = (_work(*sys.argv[1:], clusters) for clusters in (2000, 20_000))
    # The two sizes take turns, so that a busy spell on the machine slows both.
    turns = [
        (seconds(tenth, 3), timeit(whole, number=1)) for _ in range(3 if sys.argv[1:3] == ["binary", "mixed"] else 7)
    ]
    print(*np.median(turns, axis=0), _peak_bytes() / 1e9)
