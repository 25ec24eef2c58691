"""Our own study of periods and three levels: the coverage of the recommended correlations, and of other methods."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.studies.cases import Case, coverage_by, two_arms, with_labels
from icc_bayes.simulate.study import Study

_OTHERS_SHARE = 4  # GEE runs on a quarter as many data sets
# Clusters, cells in each, people in a cell, the ICC and the CAC. Sizes run from half to one and a half times that.
_SHAPES = (
    (8, 2, 200, 0.05, 0.8),
    (8, 8, 10, 0.05, 0.5),
    (12, 5, 60, 0.1, 0.9),
    (30, 3, 30, 0.02, 0.7),
    (30, 8, 200, 0.03, 0.8),
    (100, 2, 10, 0.15, 0.3),
    (100, 4, 100, 0.05, 0.7),
)
_COHORT_SHAPES = ((8, 3, 30, 0.05, 0.8), (30, 2, 100, 0.1, 0.7), (60, 4, 10, 0.05, 0.5))
_OUTCOMES: dict[str, tuple[str, dict[str, Any]]] = {
    "normal": ("normal", {}),
    "skewness 1": ("normal", {"skewness": 1}),
    "probit, prevalence 0.3": ("emrich-piedmonte", {"prevalence": 0.3}),
    "probit, prevalence 0.05": ("emrich-piedmonte", {"prevalence": 0.05}),
    "logit-normal, prevalence 0.05": ("logit-normal", {"prevalence": 0.05}),
    "beta, prevalence 0.05": ("beta-binomial", {"prevalence": 0.05}),
}


def cases() -> Iterator[Case]:
    """Each has two arms, with a mean for each in each period."""
    outcomes = list(_OUTCOMES)
    for design, cells, persistence, more, shapes, kinds in (
        ("periods", "periods", "cac", {}, _SHAPES, outcomes),
        ("cohorts", "periods", "cac", {"iac": 0.4}, _COHORT_SHAPES, outcomes[:4]),
        ("decay", "periods", "decay", {}, _SHAPES[1:4], outcomes[1:5:3]),
        ("sub-clusters", "subclusters", "cac", {}, (_SHAPES[2], (100, 3, 3, 0.2, 0.4)), outcomes[1:5:3]),
    ):
        for (clusters, count, size, icc, share), outcome in product(shapes, kinds):
            generator, fields = _OUTCOMES[outcome]
            sizes = two_arms((size // 2, size + size // 2), clusters)
            name = f"{design}, {outcome}, {clusters} × {count} × {size}, ICC {icc}, {persistence} {share}"
            fields = fields | more | {cells: count, persistence: share}
            yield Case(outcome, design, Scenario(generator, sizes, icc, name=name, **fields))


def study(replicates: int, seed: int, execution: Execution) -> Study:
    listed = list(cases())
    scenarios, quantities = [case.scenario for case in listed], ["icc", "cac", "decay", "iac"]
    robust = tabulate(scenarios, replicates, seed, execution, methods=["robust"], quantities=quantities)
    gee = tabulate(
        scenarios, max(2, replicates // _OTHERS_SHARE), seed, execution, methods=["gee"], intervals=["linear"],
        quantities=["icc"], options={"gee": {"convention": "maee"}},
    )  # fmt: skip
    table = with_labels(pd.concat([robust, gee]), listed, ["design", "outcome"])
    summary = coverage_by(table, ["method", "quantity", "design"], sort=True)
    title = (
        f"The coverage of 95% intervals with periods and sub-clusters, with {replicates:,} data sets a scenario, and a "
        "quarter as many for GEE, which is bias-corrected and has its linear interval."
    )
    summary = summary.sort_values("method", ascending=False, kind="stable", ignore_index=True)
    return Study("periods", title, table, {"Coverage over the scenarios": summary})
