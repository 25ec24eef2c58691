"""Many periods: the memory of millions of rows, and the time of the robust posterior near the limits."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import icc_bayes as ib
from benchmarks.datasets import Sources
from benchmarks.timing import Row, peak_bytes, process, seconds, shown, times_as_long

_COLUMNS = {"outcome": "y", "cluster": "cluster", "period": "period"}
# Clusters, periods, people in a cell and arms; and further keywords.
_SLOW_CASES = {
    "4,000 rows in 200 periods": ((10, 200, 2, 1), {}),
    "4,000 rows in 200 periods, with a decay": ((10, 200, 2, 1), {"structure": "decay"}),
    "a cohort of 200 people over 60 periods": ((20, 60, 10, 1), {"person": "person"}),
    "20 arms by 60 periods, 7,200 rows": ((60, 60, 2, 20), {"arm": "arm"}),
}


def trial(clusters: int, periods: int, size: int, arms: int) -> pd.DataFrame:
    """A continuous outcome, with an effect of each cluster, cell and person."""
    rng, (cluster, period, person) = np.random.default_rng(1), np.indices((clusters, periods, size)).reshape(3, -1)
    y = 0.3 * rng.normal(size=clusters)[cluster] + 0.2 * rng.normal(size=(clusters, periods))[cluster, period]
    y += 0.5 * rng.normal(size=(clusters, size))[cluster, person] + rng.normal(size=len(y))
    return pd.DataFrame({"y": y, "cluster": cluster, "period": period, "person": person, "arm": cluster % arms})


def against_a_real_wedge(sources: Sources) -> Iterator[Row]:
    wedge = sources.wedge()
    base = seconds(partial(ib.estimate, wedge.frame, **wedge.columns, method="robust", structure="decay"), 3)
    for name, (shape, keywords) in _SLOW_CASES.items():
        for kept in (1, 0.9):  # with gaps, no two clusters share their matrices
            frame = trial(*shape).sample(frac=kept, random_state=1)
            taken = seconds(partial(ib.estimate, frame, **_COLUMNS, **keywords, method="robust"), 1)
            work, ratio = f"`robust`, {name}{', a tenth missing' * (kept < 1)}", times_as_long(taken, base)
            yield work, shown(taken), f"{wedge.name}, with a decay", shown(base), ratio
    taken, peak = process([sys.executable, "-m", "benchmarks.many_periods"])
    work = "`robust`, 3,000,000 binary rows in 60 periods and two arms, whole process"
    yield work, f"{shown(taken)}, peak {float(peak):.2f} GB", "", "", ""


if __name__ == "__main__":
    frame = trial(50, 60, 1000, 2)
    frame["y"] = frame["y"] > 0.5
    ib.estimate(frame, **_COLUMNS, arm="arm", method="robust")
    print(peak_bytes() / 1e9)
