"""Real data as populations: how often each interval holds their ICC, and the power of trials planned from it.

Run it as ``python -m benchmarks.real_pilots --folder DIR``. A pilot is drawn from a file's clusters with replacement,
so the population is those clusters in equal shares, and its ICC is known. ``--constants`` compares the robust
posterior with itself, less each of its tuned constants in turn.
"""

import argparse
import warnings
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import icc_bayes as ib
from icc_bayes.inference.robust import corrected_likelihood
from icc_bayes.simulate import planned_power

PILOT_CLUSTERS = (10, 30)
# The whole file is repeated up to this many clusters, at which the methods' small-sample corrections vanish.
POPULATION_CLUSTERS = 2000
METHODS = {
    "Robust": {"method": "robust"},
    "Bayesian model": {"method": "bayes", "engine": "quadrature"},
    "Mixed model, profile": {"method": "mixed", "scale": "observed"},
    "ANOVA, its default": {"method": "anova"},
    "ANOVA, BCa": {"method": "anova", "interval": "bca", "resamples": 1000},
    "GEE, linear": {"method": "gee", "interval": "linear"},
}
BINARY_METHODS = {
    "Beta-binomial, profile": {"method": "beta-binomial"},
    "Fleiss-Cuzick, modified Wald": {"method": "fleiss-cuzick"},
    "Pearson, modified Wald": {"method": "pearson"},
}
WITHOUT_CONSTANTS = {
    "Robust": {"method": "robust"},
    "No allowance for few clusters": {"method": "robust", "constants": {"FEW_CLUSTERS_DF": 0}},
    "No further widening": {"method": "robust", "constants": {"WIDENING_BELOW": 0, "WIDENING_ABOVE": 0}},
    "No cap on kappa": {"method": "robust", "constants": {"KAPPA_CAP": np.inf}},
    "No correction": {"method": "robust", "constants": {"corrected": lambda log_likelihood, *_: log_likelihood}},
    "A uniform prior": {"method": "robust", "prior": ib.priors.beta(1, 1)},
}


@dataclass(frozen=True)
class Population:
    name: str
    file: str
    outcome: str
    cluster: str
    is_binary: bool
    more_columns: dict[str, str] = field(default_factory=dict)
    rows: str | None = None  # a query that picks them

    def clusters(self, folder: Path) -> list[pd.DataFrame]:
        frame = _read(folder / self.file).dropna(subset=self.outcome)
        frame = frame.query(self.rows) if self.rows else frame
        return [rows[[self.outcome, *self.more_columns.values()]] for _, rows in frame.groupby(self.cluster)]


POPULATIONS = (
    Population("Contraception", "contraception.csv", "uses", "district", True),
    Population("Repeating a grade", "thaieduc.sav", "REPEAT", "SCHOOLID", True),
    Population("Immunisation", "guimmun.csv", "immunised", "community", True),
    Population("Stunting", "washb_laz_year2.csv", "lazminus2", "clusterid", True),
    Population("Deaths", "ghana_bednet.csv", "died", "cluster", True),
    Population("Screening", "hhn_smoking.csv", "screened", "practice", True, {"trials": "patients"}, "period == 1"),
    Population("Mathematics", "star_grade1.csv", "math", "school", False),
    Population("Length for age", "washb_laz_year2.csv", "laz", "clusterid", False),
    Population("Pain", "ppact.csv", "pegs", "cluster", False),
)
_read = cache(ib.read_data)


def stacked(clusters: list[pd.DataFrame]) -> pd.DataFrame:
    """A cluster that was drawn twice counts as two."""
    labels = np.repeat(np.arange(len(clusters)), list(map(len, clusters)))
    return pd.concat(clusters, ignore_index=True).assign(drawn=labels)


def analysed(population: Population, data: pd.DataFrame, keywords: dict, seed: int) -> tuple[float, ...]:
    """The estimate, its 95% limits, and the clusters per arm of the trial that it leads to; NaN where there is none."""
    columns = {"outcome": population.outcome, "cluster": "drawn", "rng": seed} | population.more_columns
    keywords = dict(keywords)
    try:
        if keywords["method"] in ("robust", "bayes"):
            with patch.dict(vars(corrected_likelihood), keywords.pop("constants", {})):
                draws = ib.posterior(data, **columns, **keywords, progress=False).draws(scale="observed")
            return *np.quantile(draws, [0.5, 0.025, 0.975]), planned_power.clusters_over(draws)
        fit = ib.estimate(data, **columns, **keywords)
    except ib.DataError:
        return (np.nan,) * 4
    return fit.estimate, fit.low, fit.high, planned_power.clusters_at(np.array([fit.estimate]))[0]


def study(population: Population, folder: Path, pilots: int, seed: int, constants: bool = False) -> pd.DataFrame:
    """A row for each pilot and method. ``truth`` is the population's ICC by ANOVA, and ``own_truth`` by the method."""
    warnings.simplefilter("ignore", ib.IccWarning)
    methods = WITHOUT_CONSTANTS if constants else METHODS | (BINARY_METHODS if population.is_binary else {})
    clusters = population.clusters(folder)
    whole = stacked(clusters * int(np.ceil(POPULATION_CLUSTERS / len(clusters))))
    own_truths = {name: analysed(population, whole, how, seed)[0] for name, how in methods.items()}
    rng, rows = np.random.default_rng([seed, *population.name.encode()]), []
    for size in PILOT_CLUSTERS:
        for index in range(pilots):
            pilot = stacked([clusters[drawn] for drawn in rng.integers(len(clusters), size=size)])
            for name, how in methods.items():
                rows.append((size, name, own_truths[name], *analysed(population, pilot, how, index)))
    table = pd.DataFrame(rows, columns=["clusters", "method", "own_truth", "estimate", "low", "high", "planned"])
    truth = analysed(population, whole, {"method": "anova"}, seed)[0]
    power = planned_power.true_power(table["planned"].to_numpy(), truth)
    return table.assign(
        population=population.name,
        truth=truth,
        covers=(table["low"] <= truth) & (truth <= table["high"]),
        covers_own=(table["low"] <= table["own_truth"]) & (table["own_truth"] <= table["high"]),
        width=table["high"] - table["low"],
        power=power,
        underpowered=np.where(np.isnan(power), np.nan, power < planned_power.TOO_LITTLE),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.real_pilots", description=__doc__)
    parser.add_argument("--folder", type=Path, required=True, help="holds the public data sets")
    parser.add_argument("--pilots", type=int, default=200, help="of each size, from each population")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--constants", action="store_true")
    args = parser.parse_args()
    work = (delayed(study)(each, args.folder, args.pilots, args.seed, args.constants) for each in POPULATIONS)
    table = pd.concat(Parallel(args.workers)(work))
    measures = ["truth", "own_truth", "estimate", "covers", "covers_own", "width", "power", "underpowered"]
    each = table.groupby(["clusters", "method", "population"], sort=False)[measures].mean()
    by_method = each.groupby(["clusters", "method"], sort=False)
    overall = by_method[measures[3:]].mean().assign(worst=by_method["covers"].min())
    print(each.sort_index().round(4).to_string(), overall.round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
