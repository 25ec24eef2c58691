"""The default reliability against psych and pingouin, and against ten times the subjects."""

import tempfile
import timeit
import tracemalloc
from collections.abc import Iterator
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.datasets import Sources
from benchmarks.timing import Absent, Row, r_seconds, seconds, shown, times_as_long, versus

_LONG = {"outcome": "score", "subject": "subject", "rater": "rater"}


def against_peers(sources: Sources) -> Iterator[Row]:
    if sources.folder and (path := sources.folder / "raters" / "surgery_scores.csv").exists():
        name, wide = path.name, pd.read_csv(path).drop(columns="photo")
    else:
        table = ib.simulate.ratings(50, 9, 0.65, rater_share=0.1, gaps=0.16, rng=1)
        name, wide = "50 simulated subjects", table.pivot(index="subject", columns="rater", values="score")
    ours = seconds(partial(ib.reliability, wide, raters=list(wide.columns)), 21)
    with tempfile.TemporaryDirectory() as folder:
        wide.to_csv(file := Path(folder) / "wide.csv", index=False)
        yield versus(f"A reliability, {name}", ours, "psych's `ICC`", partial(r_seconds, "psych", 21, file))

    table = ib.simulate.ratings(60_000, 2, 0.8, rater_share=0.1, rng=1)

    def pingouins() -> float:
        if not find_spec("pingouin"):
            raise Absent("pingouin is not installed")
        import pingouin

        return seconds(partial(pingouin.intraclass_corr, table, "subject", "rater", "score"), 1)

    ours = seconds(partial(ib.reliability, table, **_LONG))
    peer = f"pingouin {version('pingouin')}" if find_spec("pingouin") else "pingouin"
    yield versus("A reliability, 60,000 subjects by 2 raters", ours, peer, pingouins)


def scaling(sources: Sources) -> Iterator[Row]:
    for subjects, raters, gaps in ((60_000, 2, 0), (10_000, 10, 0.3)):
        tables = (
            ib.simulate.ratings(n, raters, 0.8, rater_share=0.1, gaps=gaps, rng=1) for n in (subjects, 10 * subjects)
        )
        works, peaks = [partial(ib.reliability, table, **_LONG) for table in tables], []
        for work in works:
            work()
            tracemalloc.start()
            work()
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        # The two sizes take turns, so that a busy spell on the machine slows both.
        small, large = np.median([[timeit.timeit(work, number=1) for work in works] for _ in range(5)], axis=0)
        yield (
            f"{10 * subjects:,} subjects by {raters} raters" + ", with gaps" * bool(gaps),
            f"{shown(large)}, peak {peaks[1]:.0f} MB",
            f"{subjects:,} subjects",
            f"{shown(small)}, peak {peaks[0]:.0f} MB",
            f"{times_as_long(large, small)}, and {peaks[1] / peaks[0]:.1f} times the memory",
        )
