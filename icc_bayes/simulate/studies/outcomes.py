"""Our own study of counts, rates and ordinal outcomes: the coverage of what is recommended, and of the model."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.studies.cases import Case, coverage_by, two_arms, with_labels
from icc_bayes.simulate.study import Study

_CLUSTERS = (12, 30, 100)
_KS = (0.1, 0.4, 0.8)
_RANK_ICCS = (0.01, 0.05, 0.25)
_MODEL_SHARE = 4  # the mixed model runs on a quarter as many data sets
_UNEQUAL = (5, 60, 15, 30, 10, 40)
_COUNT_DESIGNS: dict[str, tuple[tuple[int, ...], dict[str, Any]]] = {
    "a row a cluster, 8 events": ((1,), {"rate": 0.02, "exposure": 400, "exposure_cv": 0.5}),
    "a row a cluster, 200 events": ((1,), {"rate": 0.02, "exposure": 10_000, "exposure_cv": 0.5}),
    "20 people, unequal follow-up": ((20,), {"rate": 0.5, "exposure": 1, "exposure_cv": 0.5}),
    "5 to 60 people, mean 3": (_UNEQUAL, {"rate": 3}),
}
_SHARES = {"even": (0.2,) * 5, "nine in ten lowest": (0.9, 0.06, 0.03, 0.01), "a ceiling": (0.05, 0.1, 0.25, 0.6)}


def cases() -> Iterator[Case]:
    """Each has two arms, which are adjusted for."""
    for (design, (sizes, fields)), overdispersion in product(_COUNT_DESIGNS.items(), (0, 1)):
        if overdispersion and sizes == (1,):
            continue  # with a row for each cluster, overdispersion is the same thing as k
        outcome = "overdispersed count" if overdispersion else "count"
        fields = fields | {"rate": (fields["rate"], 0.7 * fields["rate"]), "overdispersion": overdispersion}
        for generator, clusters, k in product(("gamma-rates", "log-normal-rates"), _CLUSTERS, _KS):
            name = f"{outcome}, {design}, {generator}, {clusters} clusters, k {k}"
            yield Case(outcome, design, Scenario(generator, two_arms(sizes, clusters), k=k, name=name, **fields))
    for (design, shares), clusters, icc in product(_SHARES.items(), _CLUSTERS, _RANK_ICCS):
        name = f"ordinal, {design}, {clusters} clusters, ICC {icc}"
        scenario = Scenario("cumulative-logit", two_arms(_UNEQUAL, clusters), icc, shares=shares, name=name)
        yield Case("ordinal", design, scenario)


def study(replicates: int, seed: int, execution: Execution) -> Study:
    listed = list(cases())
    scenarios = [case.scenario for case in listed]
    robust = tabulate(scenarios, replicates, seed, execution, methods=["robust"])
    model = tabulate(scenarios, max(2, replicates // _MODEL_SHARE), seed, execution, methods=["mixed"])
    table = with_labels(pd.concat([robust, model]), listed, ["outcome", "design"])
    summary = coverage_by(table, ["method", "quantity", "outcome", "design"], sort=False)
    title = (
        f"The coverage of 95% intervals for counts, rates and ordinal outcomes, with {replicates:,} data sets a "
        "scenario, and a quarter as many for the mixed model."
    )
    summary = summary.sort_values(["method", "quantity"], ascending=False, kind="stable", ignore_index=True)
    return Study("outcomes", title, table, {"Coverage over the scenarios": summary})
