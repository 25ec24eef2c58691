"""How often the recommended interval covers, on random designs: python -m benchmarks.sweep.coverage --help."""

import argparse
import warnings
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

import icc_bayes as ib
from benchmarks.sweep.designs import STRUCTURES, random_design
from benchmarks.sweep.robust import is_doubted

_FEW = 12  # clusters


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep.coverage", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--designs", type=int, default=8000, help="each gives one data set")
    parser.add_argument("--workers", type=int, default=-1, help="by default, one for each core")
    parser.add_argument("--out", help="a CSV file, for a row on each design")
    args = parser.parse_args()
    everything = pd.DataFrame(Parallel(args.workers)(delayed(_fit)(args.seed, index) for index in range(args.designs)))
    if args.out:
        everything.to_csv(args.out, index=False)
    fitted = everything.dropna(subset="low")
    fitted = fitted.assign(covers=fitted["truth"].between(fitted["low"], fitted["high"]))
    for column, order in (("structure", STRUCTURES), ("family", sorted(set(fitted["family"])))):
        print(f"| {column.capitalize()} | Under {_FEW} clusters | {_FEW} or more |\n| --- | --- | --- |")
        for name in order:
            part = fitted[fitted[column] == name]
            few, many = (part["covers"][(part["clusters"] < _FEW) == is_few] for is_few in (True, False))
            print(f"| {name.capitalize()} | {few.mean():.3f} ({len(few):,}) | {many.mean():.3f} ({len(many):,}) |")
        print()
    print(
        f"Of {len(everything):,} designs, {len(everything) - len(fitted)} were refused. The rest covered "
        f"{fitted['covers'].mean():.3f}, and {fitted['doubted'].sum()} had a note that doubts the interval."
    )


def _fit(seed: int, index: int) -> dict[str, Any]:
    design = random_design(seed, index)
    row = {name: getattr(design, name) for name in ("name", "family", "structure", "clusters", "truth")}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ib.IccWarning)
            fit = ib.estimate(design.frame, **design.columns, method="robust", quantity=design.quantity)
    except ib.DataError as refusal:
        return row | {"notes": str(refusal)}
    found = {"low": fit.low, "estimate": fit.estimate, "high": fit.high}
    return row | found | {"doubted": is_doubted(fit.notes), "notes": " ".join(fit.notes)}


if __name__ == "__main__":
    main()
