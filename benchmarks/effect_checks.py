"""How often each method of `effect` rejects a true null: ``python -m benchmarks.effect_checks --folder DIR``.

The arms of real trials are dealt out again at random, so that there is no effect, and all else is as it was. Each trial
is taken whole, and cut to 8 clusters that are chosen afresh each time. A stepped wedge has its sequences dealt out.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.effects.analysis import EffectAnalysis, EffectOptions
from icc_bayes.effects.arms import Arms
from icc_bayes.effects.choosing import fitted
from icc_bayes.effects.measures import ODDS_RATIO
from icc_bayes.effects.methods import BAYES, EFFECT_METHODS, MIXED

TRIALS: dict[str, dict[str, Any]] = {
    "mkvtrial": {"outcome": "know", "cluster": "community", "arm": "arm"},
    "share": {"outcome": "kscore", "cluster": "school", "arm": "arm"},
    "hpv_current": {"outcome": "y", "cluster": "cl", "arm": "x"},
    "pneumovac": {"outcome": "episodes", "cluster": "area", "arm": "vaccine", "outcome_type": "count"},
    "tvsfp_binary": {"outcome": "thksbin", "cluster": "school", "arm": "cc"},
    "ppact": {"outcome": "pegs", "cluster": "cluster", "arm": "arm"},
    "tvsfp_onset": {"outcome": "wave", "status": "smoked", "cluster": "school", "arm": "cc"},
    "tb_xpert": {"outcome": "confirmed", "trials": "patients", "cluster": "lab", "period": "month", "arm": "xpert"},
    "cict_tracing": {
        "outcome": "gave_symptoms",
        "trials": "cases",
        "cluster": "zip",
        "period": "period",
        "arm": "automated",
    },
}
_CHUNK = 50


def _read(folder: Path, name: str) -> pd.DataFrame:
    columns = TRIALS[name]
    frame = pd.read_csv(folder / f"{name}.csv")
    return frame[[column for key, column in columns.items() if key != "outcome_type"]].dropna()


def dealt_again(
    frame: pd.DataFrame, columns: dict[str, Any], kept: int | None, rng: np.random.Generator
) -> pd.DataFrame:
    """With ``kept`` clusters, half of which are treated if there are no periods."""
    cluster, arm, period = columns["cluster"], columns["arm"], columns.get("period")
    if kept:
        frame = frame[frame[cluster].isin(rng.choice(frame[cluster].unique(), kept, replace=False))]
    code, labels = pd.factorize(frame[cluster])
    if period is None:
        arms = np.arange(kept) % 2 if kept else frame[arm].groupby(code).first().to_numpy()
        return frame.assign(**{arm: rng.permutation(arms)[code]})
    time = pd.factorize(frame[period], sort=True)[0]
    sequences = frame[arm].groupby([code, time]).first().unstack().ffill(axis=1).bfill(axis=1).to_numpy(int)
    return frame.assign(**{arm: sequences[rng.permutation(len(labels))][code, time]})


def rejections(frame: pd.DataFrame, columns: dict[str, Any], seed: int, names: list[str]) -> list[dict[str, Any]]:
    """For each method and measure: whether it rejects at 5%, and whether it has the note that it may too often."""
    data = prepare(frame, **columns)
    analysis, found = EffectAnalysis(data, Arms.of(data), EffectOptions(permutations=1000, seed=seed)), []
    for method in (EFFECT_METHODS[name] for name in names):
        for measure in method.measures(analysis):
            if measure is ODDS_RATIO and method is not MIXED:
                continue
            try:
                (row,) = fitted(analysis, method, measure)
            except ib.DataError:
                continue
            is_noted = any(note.code == Code.REJECTS_TOO_OFTEN for note in row.notes)
            what = f"{method.name}{', ratio' * (measure.is_ratio and method is not MIXED)}"
            found.append({"method": what, "rejects": row.p <= 0.05, "is_noted": is_noted, "df": row.df})
    return found


def _chunk(folder: Path, name: str, kept: int | None, seeds: range, names: list[str]) -> list[dict[str, Any]]:
    warnings.simplefilter("ignore", ib.IccWarning)
    whole, columns, found = _read(folder, name), TRIALS[name], []
    for seed in seeds:
        try:
            found += rejections(dealt_again(whole, columns, kept, np.random.default_rng(seed)), columns, seed, names)
        except ib.DataError:  # as when the 8 clusters all have one sequence
            continue
    return [row | {"trial": name, "clusters": kept or whole[columns["cluster"]].nunique()} for row in found]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--method", action="append", help="by default all but bayes, which has no test")
    parser.add_argument("--trial", action="append", choices=TRIALS)
    parser.add_argument("--out", type=Path, help="a CSV file for every replicate")
    args = parser.parse_args()
    names, first = args.method or [name for name in EFFECT_METHODS if name != BAYES.name], args.seed * args.replicates
    chunks = [
        range(start, min(start + _CHUNK, first + args.replicates))
        for start in range(first, first + args.replicates, _CHUNK)
    ]
    jobs = [(name, kept, seeds) for name in args.trial or TRIALS for kept in (None, 8) for seeds in chunks]
    found = pd.DataFrame(
        [row for rows in Parallel(-1)(delayed(_chunk)(args.folder, *job, names) for job in jobs) for row in rows]
    )
    if args.out:
        found.to_csv(args.out, index=False)
    summary = found.groupby(["trial", "clusters", "method"], sort=False).agg(
        rate=("rejects", "mean"), noted=("is_noted", "mean"), count=("rejects", "size")
    )
    shown = summary["rate"].map("{:.3f}".format) + np.where(summary["noted"] > 0.5, ", note", "")
    print(shown.unstack(sort=False).fillna("").to_string())
    print(f"The fewest replicates that a method could analyse: {summary['count'].min():,}")


if __name__ == "__main__":
    main()
