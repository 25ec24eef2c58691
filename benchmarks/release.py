"""The default comparison against that of another checkout, as whole processes."""

import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.datasets import Sources
from benchmarks.timing import Absent, Row, process, versus

_TURNS = 5


def against_checkout(sources: Sources, other: Path | None) -> Iterator[Row]:
    if other is None:
        raise Absent("no --checkout was given")
    data = sources.trial()
    with data.peer_file() as path:
        data.frame.to_csv(whole := path.with_name("whole.csv"), index=False)
        flags = [f"--{name}={data.columns[name]}" for name in ("outcome", "cluster", "arm") if data.columns[name]]
        for name, words in {data.name: [whole, *flags], "screening-trial": ["--example=screening-trial"]}.items():
            command = [sys.executable, "-P", "-m", "icc_bayes", "compare", *words, "--seed=1"]
            checkouts = [os.environ | {"PYTHONPATH": str(root)} for root in (Path(__file__).parents[1], other)]
            # They take turns, so that a busy spell slows both. The first turn fills the caches.
            turns = [[process(command, env)[0] for env in checkouts] for _ in range(1 + _TURNS)][1:]
            ours, theirs = map(statistics.median, zip(*turns, strict=True))
            yield versus(f"`icc-bayes compare`, {name}", ours, "the other checkout", lambda taken=theirs: taken)
