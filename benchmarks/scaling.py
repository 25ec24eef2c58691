"""A million rows against a tenth of them. Each method runs in a process of its own, to measure its peak memory."""

import resource
import sys
from collections.abc import Iterator

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, process, seconds, shown
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS


def million_rows(sources: Sources) -> Iterator[Row]:
    for outcome in ("binary", "continuous"):
        variants = {name: getattr(method, outcome) for name, method in METHODS.items() if getattr(method, outcome)}
        work = [(name, next((i for i in v.intervals if i in ANALYTIC_INTERVALS), None)) for name, v in variants.items()]
        for method, interval in [*(pair for pair in work if pair[1]), ("ancova", "bca")]:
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


def _time(outcome: str, method: str, interval: str, clusters: int) -> float:
    generator, level = (
        (ib.simulate.logit_normal, {"prevalence": 0.3}) if outcome == "binary" else (ib.simulate.normal, {})
    )
    frame = generator([50] * clusters, icc=0.05, cluster_effects=(0.3,), individual_effects=(0.5,), rng=1, **level)
    data = Dataset.simulated("", frame)
    data = data if METHODS[method].adjusts else data.without_covariates()
    return seconds(lambda: ib.estimate(frame, **data.columns, method=method, interval=interval, rng=1), 3)


if __name__ == "__main__":
    times = [_time(*sys.argv[1:], clusters) for clusters in (2000, 20_000)]
    print(
        *times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    )
