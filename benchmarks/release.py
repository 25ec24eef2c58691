"""Whole comparisons and robust posteriors, against those of another checkout."""

import json
import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Absent, Row, process, shown, versus

_TURNS = 3


def against_checkout(sources: Sources, other: Path | None) -> Iterator[Row]:
    columns = {"outcome": "screened", "cluster": "church", "arm": "arm", "covariates": ["age", "clinic_km"]}
    example = Dataset("screening-trial", ib.load_example("screening-trial"), columns)
    many = ib.simulate.logit_normal([50] * 300, icc=0.05, prevalence=(0.3, 0.4), individual_effects=(0.4,), rng=1)
    for data, engine in (
        (example, "quadrature"),
        (Dataset.simulated("30,000 simulated rows in 600 clusters", many), "quadrature"),
        (sources.small_clusters(), "pymc"),
        (example, "pymc"),
    ):
        ours, theirs = _in_turns(data, "compare", {"engine": engine}, 0, other)
        yield versus(f"`compare`, {data.name}, {engine}", ours, "the other checkout", lambda taken=theirs: taken)


def robust_against_checkout(sources: Sources, other: Path | None) -> Iterator[Row]:
    for data, structure in [*sources.with_levels(), (sources.classes(), None)]:
        ours, theirs = _in_turns(data, "estimate", {"method": "robust", "structure": structure}, 5, other)
        work = f"`robust`, {data.name}{', with a decay' * bool(structure)}"
        yield work, shown(ours), "the other checkout", shown(theirs), f"{ours / theirs:.1f} times as long"


def _in_turns(data: Dataset, function: str, keywords: dict[str, Any], repeats: int, other: Path | None) -> list[float]:
    """Our median and the other's. They take turns, so that a busy spell slows both. The first turn fills the caches."""
    if other is None:
        raise Absent("no --checkout was given")
    with TemporaryDirectory() as folder:
        data.frame.to_csv(path := Path(folder) / "data.csv", index=False)
        script, checkouts = Path(__file__).with_name("one_call.py"), (Path(__file__).parents[1], other)
        command = [sys.executable, "-P", script, path, function, json.dumps(data.columns | keywords), repeats]
        settings = [os.environ | {"PYTHONPATH": str(root)} for root in checkouts]
        turns = [[float(process(command, env)[1]) for env in settings] for _ in range(1 + _TURNS)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]
