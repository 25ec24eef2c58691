"""Whole comparisons, each as the first call of a new process, and against ten times the clusters."""

import json
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Row, process, shown, times_as_long


def whole_comparisons(sources: Sources) -> Iterator[Row]:
    columns = {"outcome": "screened", "cluster": "church", "arm": "arm", "covariates": ["age", "clinic_km"]}
    example = Dataset("screening-trial", ib.load_example("screening-trial"), columns)
    small, large = (_first_call(_simulated(clusters), "quadrature") for clusters in (30, 300))
    yield "`compare`, 30,000 rows, quadrature", shown(large), "3,000 rows", shown(small), times_as_long(large, small)
    quick, sampled = (_first_call(example, engine) for engine in ("quadrature", "pymc"))
    yield f"`compare`, {example.name}, pymc", shown(sampled), "quadrature", shown(quick), times_as_long(sampled, quick)


def _simulated(clusters_per_arm: int) -> Dataset:
    sizes = [50] * clusters_per_arm
    frame = ib.simulate.logit_normal(sizes, icc=0.05, prevalence=(0.3, 0.4), individual_effects=(0.4,), rng=1)
    return Dataset.simulated("", frame)


def _first_call(data: Dataset, engine: str) -> float:
    """The median of three processes, after one that fills the caches."""
    with TemporaryDirectory() as folder:
        data.frame.to_csv(path := Path(folder) / "data.csv", index=False)
        command = [sys.executable, "-m", "benchmarks.comparisons", path, json.dumps(data.columns | {"engine": engine})]
        return statistics.median([float(process(command)[1]) for _ in range(4)][1:])


if __name__ == "__main__":
    table, start = ib.read_data(sys.argv[1]), time.perf_counter()
    ib.compare(table, rng=1, **json.loads(sys.argv[2]))
    print(time.perf_counter() - start)
