"""Our own study: the recommended ICC at the sizes of real trials, and every interval on offer in small ones."""

from itertools import product

import pandas as pd

from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.studies import trial_sizes, wu
from icc_bayes.simulate.studies.cases import Case, with_labels
from icc_bayes.simulate.study import Study

DESIGNS = {"30 clusters": wu.SIZES, "10 clusters": (20, 40) * 5, "350 families": (1,) * 200 + (2,) * 100 + (3,) * 50}
_THIRTY_FAMILIES = (1,) * 17 + (2,) * 9 + (3,) * 4
_ICCS = (0.001, 0.01, 0.05, 0.25)
_BOOTSTRAP_SHARE, _RESAMPLES = 4, 1000  # the bootstrap runs on a quarter of the data sets


def grids() -> dict[tuple[str, str], list[Scenario]]:
    """The small designs' scenarios, by (outcome, design). Only the normal ones come from a model that is fitted."""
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
    trials, small = trial_sizes.run(replicates, seed, execution), _small_designs(replicates, seed, execution)
    exhibits = trial_sizes.exhibits(trials) | {
        f"Small designs: coverage, lowest to highest (and mean width), {outcome} outcome": _ranges(rows)
        for outcome, rows in small.groupby("outcome", sort=False)
    }
    title = (
        f"The coverage of 95% intervals, with {replicates:,} data sets a scenario; a quarter as many for the "
        f"bootstrap, with {_RESAMPLES:,} resamples each, and a tenth for the Bayesian model in the trials."
    )
    table = pd.concat([small.assign(grid="small designs"), trials], ignore_index=True)
    return Study("coverage", title, table, exhibits, tuple(trial_sizes.notes(trials)))


def _small_designs(replicates: int, seed: int, execution: Execution) -> pd.DataFrame:
    cases = [Case(*key, scenario) for key, scenarios in grids().items() for scenario in scenarios]
    scenarios, scales = [case.scenario for case in cases], ["observed", "latent"]
    fewer = max(2, replicates // _BOOTSTRAP_SHARE)
    direct = tabulate(
        scenarios, replicates, seed, execution, intervals=[*ANALYTIC_INTERVALS, "credible", "hdi"], scales=scales
    )
    resampled = tabulate(
        scenarios, fewer, seed, execution, intervals=["bca", "percentile"], scales=scales, resamples=_RESAMPLES,
        methods=["anova", "ancova", "fleiss-cuzick", "pearson", "gee", "mixed"],
    )  # fmt: skip
    return with_labels(pd.concat([direct, resampled]).query("interval != 'none'"), cases, ["outcome", "design"])


def _ranges(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["method", "scale", "interval"]
    cells = rows.groupby([*keys, "design"], sort=False).apply(
        lambda cell: f"{cell['coverage'].min():.2f}-{cell['coverage'].max():.2f} ({cell['width'].mean():.2f})",
        include_groups=False,
    )
    return cells.unstack("design", sort=False).reset_index().rename_axis(columns=None)
