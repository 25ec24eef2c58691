"""The two simulation studies of Wu, Crespi and Wong (2012), Contemporary Clinical Trials 33:869."""

from importlib.resources import files
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.running import tabulate
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.study import Study

SIZES = (5, 10, 15) * 10
ICCS, PREVALENCES = (0.02, 0.05, 0.1, 0.25), (0.1, 0.2, 0.3, 0.4, 0.5)
METHODS = ("anova", "fleiss-cuzick", "pearson", "gee", "mixed")
AS_PUBLISHED: dict[str, Any] = {
    "scales": ["latent"],
    "options": {"gee": {"convention": "geepack"}, "mixed": {"nodes": 1}},
}
_PUBLISHED_REPLICATES, _ROUNDING = 2000, 0.0005
_GEE_REASON = "the paper used geepack's standard error, not the textbook sandwich"
_OTHER_REASON = "more than Monte Carlo error; the paper does not give its settings in full"


def scenarios(arms: int = 1) -> list[Scenario]:
    """The 20 scenarios of Study 1."""
    return [
        Scenario("emrich-piedmonte", [SIZES] * arms, icc, p, name=f"{30 * arms} clusters, ICC {icc}, prevalence {p}")
        for icc, p in product(ICCS, PREVALENCES)
    ]


def study_1(replicates: int, seed: int, execution: Execution) -> Study:
    """Table 5: the mean of each estimator, and the coverage of each interval."""
    means = tabulate(scenarios(2), replicates, seed, execution, methods=METHODS, intervals=["none"], **AS_PUBLISHED)
    kinds = ["modified-wald", "linear"]
    coverage = tabulate(scenarios(1), replicates, seed, execution, methods=METHODS[:4], intervals=kinds, **AS_PUBLISHED)
    table = pd.concat([_beside_published(means, "5A"), _beside_published(coverage, "5B")], ignore_index=True)
    apart = table[~table["agrees"] | ((table["table"] == "5B") & (table["method"] == "gee"))]
    exhibits = {
        "Table 5A. Mean estimate, ours (published); the logistic model's is on the latent scale": _wide(table, "5A"),
        "Table 5B. Coverage of 95% intervals, ours (published)": _wide(table, "5B"),
        "Cells marked * differ by more than four standard errors plus rounding. They and 5B's GEE column": apart[
            ["table", "icc", "prevalence", "method", "interval", "ours", "published", "tolerance", "agrees", "reason"]
        ],
    }
    checked = table[(table["table"] == "5A") | (table["method"] != "gee")]
    notes = (
        Note(
            Code.AGAINST_THE_PAPER,
            f"{checked['agrees'].sum()} of the {len(checked)} cells of Table 5A and of Table 5B's closed forms agree.",
        ),
        Note(
            Code.AGAINST_THE_PAPER,
            "Table 5A does not follow from the 30 clusters that the paper states, but from 60 in two like arms, with "
            "arm in the GEE and the logistic model (Laplace). Table 5B follows from 30 clusters, if a negative "
            "variance counts as a miss. GEE uses geepack's convention, as the paper did.",
        ),
        Note(
            Code.AGAINST_THE_PAPER,
            "geepack's standard error is larger than the textbook sandwich used here when the outcome is rare and the "
            "ICC high, so the published GEE intervals cover more often there.",
        ),
    )
    return Study(
        "wu-1", f"Wu et al. (2012), Study 1, with {replicates:,} data sets a scenario.", table, exhibits, notes
    )


def study_2(replicates: int, seed: int, execution: Execution) -> Study:
    """Figures 2 to 4: one ICC for two arms that differ in ICC, in prevalence, or in both."""
    levels = (0.1, 0.2, 0.5)
    figures = {
        2: product(zip(levels, levels, strict=True), combinations(ICCS, 2)),
        3: product(combinations(levels, 2), zip(ICCS, ICCS, strict=True)),
        4: product(combinations(levels, 2), permutations(ICCS, 2)),
    }
    settings = pd.DataFrame(
        [(figure, *p, *icc) for figure, pairs in figures.items() for p, icc in pairs],
        columns=["figure", "prevalence_1", "prevalence_2", "icc_1", "icc_2"],
    )
    settings["scenario"] = [
        f"prevalences {r[1]} and {r[2]}, ICCs {r[3]} and {r[4]}" for r in settings.itertuples(index=False)
    ]
    designs = [
        Scenario("emrich-piedmonte", SIZES, r[3:5], r[1:3], name=r.scenario) for r in settings.itertuples(index=False)
    ]
    table = settings.merge(
        tabulate(designs, replicates, seed, execution, methods=METHODS, intervals=["none"], **AS_PUBLISHED)
    )
    titles = {2: "same prevalence, different ICCs", 3: "different prevalences, same ICC", 4: "both different"}
    exhibits = {
        f"Figure {figure}. Mean estimate: {title}. The mixed model's is on the latent scale": table[
            table["figure"] == figure
        ]
        .pivot_table(index=list(settings.columns[1:5]), columns="method", values="mean")[list(METHODS)]
        .reset_index()
        .rename_axis(columns=None)
        for figure, title in titles.items()
    }
    bias = table.query("figure == 3 and prevalence_1 == 0.1 and prevalence_2 == 0.5").groupby("method")["bias"].mean()
    notes = (
        Note(
            Code.AGAINST_THE_PAPER,
            "With prevalences of 0.1 and 0.5 and a common ICC, the mean bias is "
            + ", ".join(f"{bias[method]:+.3f} for {method}" for method in METHODS[:4])
            + ".",
        ),
        Note(
            Code.AGAINST_THE_PAPER,
            "The paper gives this study as figures only, and names the values but not their pairings; all are run "
            "here.",
        ),
    )
    return Study(
        "wu-2", f"Wu et al. (2012), Study 2, with {replicates:,} data sets a scenario.", table, exhibits, notes
    )


def _beside_published(table: pd.DataFrame, part: str) -> pd.DataFrame:
    with files("icc_bayes.simulate.studies").joinpath("wu_table_5.csv").open() as stream:
        published = pd.read_csv(stream).set_index(["icc", "prevalence"])
    prefix = table["interval"].map({"none": "mean", "modified-wald": "wald", "linear": "linear"})
    column = prefix + "_" + table["method"].replace({"mixed": "latent", "fleiss-cuzick": "fleiss_cuzick"})
    theirs = np.array(
        [published.loc[key[:2], key[2]] for key in zip(table["icc"], table["prevalence"], column, strict=True)]
    )
    ours = table["mean" if part == "5A" else "coverage"]
    share = (ours * table["replicates"] + theirs * _PUBLISHED_REPLICATES) / (
        table["replicates"] + _PUBLISHED_REPLICATES
    )
    variance = table["sd"] ** 2 if part == "5A" else share * (1 - share)
    tolerance = 4 * np.sqrt(variance * (1 / table["replicates"] + 1 / _PUBLISHED_REPLICATES)) + _ROUNDING
    agrees, is_gee_interval = (ours - theirs).abs() <= tolerance, (part == "5B") & (table["method"] == "gee")
    reason = np.where(is_gee_interval, _GEE_REASON, np.where(agrees, "", _OTHER_REASON))
    return table.assign(table=part, ours=ours, published=theirs, tolerance=tolerance, agrees=agrees, reason=reason)


def _wide(table: pd.DataFrame, part: str) -> pd.DataFrame:
    rows = table[table["table"] == part]
    cells = [f"{r.ours:.3f} ({r.published:.3f}){'' if r.agrees else '*'}" for r in rows.itertuples()]
    heads = rows["method"] if part == "5A" else rows["method"] + " " + rows["interval"].replace("modified-wald", "Wald")
    wide = rows.assign(cell=cells, head=heads).pivot(index=["icc", "prevalence"], columns="head", values="cell")
    return wide[list(dict.fromkeys(heads))].reset_index().rename_axis(columns=None)
