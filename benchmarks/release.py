"""Whole comparisons, against those of another checkout."""

import json
import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Absent, Row, process, versus

_TURNS = 3


def against_checkout(sources: Sources, other: Path | None) -> Iterator[Row]:
    if other is None:
        raise Absent("no --checkout was given")
    columns = {"outcome": "screened", "cluster": "church", "arm": "arm", "covariates": ["age", "clinic_km"]}
    example = Dataset("screening-trial", ib.load_example("screening-trial"), columns)
    many = ib.simulate.logit_normal([50] * 300, icc=0.05, prevalence=(0.3, 0.4), individual_effects=(0.4,), rng=1)
    for data, engine in (
        (example, "quadrature"),
        (Dataset.simulated("30,000 simulated rows in 600 clusters", many), "quadrature"),
        (sources.small_clusters(), "pymc"),
        (example, "pymc"),
    ):
        ours, theirs = _in_turns(data, engine, [Path(__file__).parents[1], other])
        yield versus(f"`compare`, {data.name}, {engine}", ours, "the other checkout", lambda taken=theirs: taken)


def _in_turns(data: Dataset, engine: str, checkouts: list[Path]) -> list[float]:
    """Each one's median. They take turns, so that a busy spell slows them all. The first turn fills the caches."""
    with TemporaryDirectory() as folder:
        data.frame.to_csv(path := Path(folder) / "data.csv", index=False)
        script, keywords = Path(__file__).with_name("one_comparison.py"), json.dumps(data.columns | {"engine": engine})
        command = [sys.executable, "-P", script, path, keywords]
        settings = [os.environ | {"PYTHONPATH": str(root)} for root in checkouts]
        turns = [[float(process(command, env)[1]) for env in settings] for _ in range(1 + _TURNS)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]
