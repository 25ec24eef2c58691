"""The recommended ICC against the usual ones, at the sizes of real trials: its coverage, and the power it leads to."""

import pandas as pd

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate import planned_power
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.studies import trial_scenarios

COUNTED, RARE_CLUSTERS = "trials", "trials, rare clusters"
_MODEL_SHARE = 10  # the Bayesian model is slow at these sizes, so it runs on a tenth as many data sets
PILOT_CLUSTERS = 20
_USUAL = ["credible", "modified-wald", "f"]
_TITLES = {COUNTED: "Trials", RARE_CLUSTERS: "Trials whose variance rests on rare clusters"}


def run(replicates: int, seed: int, execution: Execution) -> pd.DataFrame:
    cases = trial_scenarios.cases()
    scenarios = [case.scenario for case in cases]
    quick = tabulate(scenarios, replicates, seed, execution, methods=["anova", "ancova", "robust"], intervals=_USUAL)
    slow = tabulate(scenarios, max(2, replicates // _MODEL_SHARE), seed, execution, methods=["bayes"])
    labels = pd.DataFrame(
        {
            "scenario": case.scenario.name,
            "outcome": case.scenario.outcome_type,
            "design": case.design,
            "grid": RARE_CLUSTERS if case.rests_on_rare_clusters else COUNTED,
            "shape": case.shape,
            "adjusted_for": case.adjustment,
        }
        for case in cases
    )
    return labels.merge(pd.concat([quick, slow]))


def exhibits(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    found = {}
    for grid, rows in table.groupby("grid"):
        found[f"{_TITLES[grid]}: coverage over the scenarios"] = _coverage(rows[rows["interval"] != "none"])
        found[
            f"{_TITLES[grid]}: true power, planned for {planned_power.TARGET:.0%} from pilots of {PILOT_CLUSTERS} "
            f"clusters or more, and the share under {planned_power.TOO_LITTLE:.0%}"
        ] = _power(rows[rows["n_clusters"] >= PILOT_CLUSTERS])
    robust = table[table["method"] == "robust"]
    by_shape = robust.groupby(["outcome", "shape", "grid"], sort=False)["coverage"].agg(["size", "min", "max"])
    found["The recommended interval's coverage, by the shape of the effects"] = by_shape.reset_index().set_axis(
        ["outcome", "shape", "grid", "scenarios", "lowest", "highest"], axis=1
    )
    return found


def notes(table: pd.DataFrame) -> list[Note]:
    counted = table[(table["method"] == "robust") & (table["grid"] == COUNTED)]
    return [
        Note(
            Code.LOW_COVERAGE,
            f"The recommended interval covers only {row.coverage:.3f} (Monte Carlo error {row.coverage_mcse:.3f}) for "
            f"{row.scenario}.",
            coverage=row.coverage,
            mcse=row.coverage_mcse,
        )
        for row in counted[counted["coverage"] + counted["coverage_mcse"] < 0.92].itertuples()
    ]


def _coverage(rows: pd.DataFrame) -> pd.DataFrame:
    summary = rows.groupby(["method", "interval"], sort=False)["coverage"].agg(
        scenarios="size",
        lowest="min",
        mean="mean",
        highest="max",
        share_at_least_92=lambda coverage: (coverage >= 0.92).mean(),
        mean_distance_from_95=lambda coverage: (coverage - 0.95).abs().mean(),
    )
    return summary.reset_index()


def _power(rows: pd.DataFrame) -> pd.DataFrame:
    summary = (
        rows.drop_duplicates(["scenario", "method"])
        .groupby("method", sort=False)
        .agg(
            scenarios=("power", "size"),
            mean_power=("power", "mean"),
            lowest_power=("power", "min"),
            highest_power=("power", "max"),
            mean_underpowered=("underpowered", "mean"),
            most_underpowered=("underpowered", "max"),
        )
    )
    return summary.reset_index()
