"""Our own study: the coverage and width of every interval on offer."""

from itertools import product

import pandas as pd

from icc_bayes.comparison.methods import ANALYTIC_INTERVALS
from icc_bayes.simulate import wu
from icc_bayes.simulate.execution import Execution
from icc_bayes.simulate.result import Study
from icc_bayes.simulate.runner import tabulate
from icc_bayes.simulate.scenario import Scenario

DESIGNS = {"30 clusters": wu.SIZES, "10 clusters": (20, 40) * 5, "350 families": (1,) * 200 + (2,) * 100 + (3,) * 50}
_THIRTY_FAMILIES = (1,) * 17 + (2,) * 9 + (3,) * 4
_ICCS = (0.001, 0.01, 0.05, 0.25)
_BOOTSTRAP_SHARE, _RESAMPLES = 4, 1000  # the bootstrap runs on a quarter of the data sets


def grids() -> dict[tuple[str, str], list[Scenario]]:
    """The scenarios, by (outcome, design). Only the normal ones come from a model that is fitted."""
    found = {("binary", "Wu's 20"): wu.scenarios()}
    for design, sizes in (DESIGNS | {"30 families": _THIRTY_FAMILIES}).items():
        found["binary", design] = [
            Scenario("beta-binomial", sizes, icc, p, name=f"beta-binomial, {design}, ICC {icc}, prevalence {p}")
            for icc, p in product(_ICCS, (0.1, 0.5))
        ]
    for outcome, skewness in (("normal", 0.0), ("skewed", 1.0)):
        for design, sizes in ({"Wu's 20": wu.SIZES} | DESIGNS).items():
            found[outcome, design] = [
                Scenario("normal", sizes, icc, skewness=skewness, name=f"{outcome}, {design}, ICC {icc}")
                for icc in (wu.ICCS if design == "Wu's 20" else _ICCS)
            ]
    return found


def study(replicates: int, seed: int, execution: Execution) -> Study:
    labelled = [(scenario, *key) for key, scenarios in grids().items() for scenario in scenarios]
    scenarios, scales = [scenario for scenario, _, _ in labelled], ["observed", "latent"]
    fewer = max(2, replicates // _BOOTSTRAP_SHARE)
    direct = tabulate(
        scenarios, replicates, seed, execution, intervals=[*ANALYTIC_INTERVALS, "credible", "hdi"], scales=scales
    )
    resampled = tabulate(
        scenarios, fewer, seed, execution, intervals=["bca", "percentile"], scales=scales, resamples=_RESAMPLES,
        methods=["anova", "ancova", "fleiss-cuzick", "pearson", "gee", "mixed"],
    )  # fmt: skip
    labels = pd.DataFrame([(s.name, *key) for s, *key in labelled], columns=["scenario", "outcome", "design"])
    table = labels.merge(pd.concat([direct, resampled]).query("interval != 'none'"))
    exhibits = {
        f"Coverage, lowest to highest over the scenarios (and mean width): {outcome} outcome": _ranges(rows)
        for outcome, rows in table.groupby("outcome", sort=False)
    }
    best = table.query("method == 'bayes' and scale == 'observed' and interval == 'credible'")
    short = best[best["coverage"] < 0.92 - 2 * best["coverage_mcse"]]
    on_wu = best[(best["design"] == "Wu's 20") & (best["outcome"] == "binary")]["coverage"]
    notes = (
        f"On Wu's 20 scenarios the recommended interval's coverage is on average {(on_wu - 0.95).abs().mean():.3f} "
        "from 0.95.",
        *(
            f"It covers only {row.coverage:.3f} (Monte Carlo error {row.coverage_mcse:.3f}) for {row.scenario}."
            for row in short.itertuples()
        ),
    )
    title = (
        f"The coverage of every 95% interval, with {replicates:,} data sets a scenario; "
        f"for the bootstrap, {fewer:,} with {_RESAMPLES:,} resamples each."
    )
    return Study("coverage", title, table, exhibits, notes)


def _ranges(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["method", "scale", "interval"]
    cells = rows.groupby([*keys, "design"], sort=False).apply(
        lambda cell: f"{cell['coverage'].min():.2f}-{cell['coverage'].max():.2f} ({cell['width'].mean():.2f})",
        include_groups=False,
    )
    return cells.unstack("design", sort=False).reset_index().rename_axis(columns=None)
