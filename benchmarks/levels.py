"""Periods and sub-clusters: against R, and as the data grow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import icc_bayes as ib
from benchmarks.datasets import Dataset, Sources
from benchmarks.level_checks import Design
from benchmarks.resampling import against_refits
from benchmarks.timing import Row, r_seconds, seconds, shown, versus


def against_r(sources: Sources) -> Iterator[Row]:
    if sources.folder:
        classes = Dataset.read(sources.folder / "star_grade1.csv", "math", "school", None, [], subcluster="class")
        columns = {"trials": "patients", "period": "period"}
        wedge = Dataset.read(
            sources.folder / "hhn_smoking.csv", "screened", "practice", "treated", ["early"], **columns
        )
    else:
        classes = _simulated(Design(76, 4, 20, 0.3, 0.6), subcluster="period")
        wedge = _simulated(Design(200, 11, 10, 0.3, 0.8, prevalence=0.6), period="period")
    yield from against_refits(classes, "mixed", {"nested lmer": 60})
    ours = seconds(lambda: ib.estimate(wedge.frame, **wedge.columns, method="mixed", structure="decay"), 3)
    with wedge.peer_file() as path:
        work = f"Logistic decay with a profile interval, {wedge.name}"
        yield versus(work, ours, "glmmTMB, the fit alone", lambda: r_seconds("glmmTMB", 3, path))


def scaling(sources: Sources) -> Iterator[Row]:
    for prevalence, method in ((None, "mixed"), (0.3, "mixed"), (0.3, "gee")):
        small = Design(100, 4, 50, 0.05, 0.7, prevalence=prevalence)
        base, *larger = (
            _time(each, method) for each in (small, replace(small, clusters=1000), replace(small, size=500))
        )
        for grown, time_taken in zip(("1,000 clusters", "cells of 500"), larger, strict=True):
            work = f"4 periods, {'binary' if prevalence else 'continuous'}, {method}, {grown}"
            yield (
                work,
                shown(time_taken),
                "100 clusters, cells of 50",
                shown(base),
                f"{time_taken / base:.1f} times as long",
            )


def _time(design: Design, method: str) -> float:
    data, interval = _simulated(design, period="period"), "profile" if method == "mixed" else "linear"
    return seconds(lambda: ib.estimate(data.frame, **data.columns, method=method, interval=interval, quantity="cac"), 3)


def _simulated(design: Design, **levels: str) -> Dataset:
    frame = design.generate(np.random.default_rng(1))
    return Dataset.simulated(f"simulated, {len(frame):,} rows", frame, **levels)
