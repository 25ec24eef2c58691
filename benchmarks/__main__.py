"""Time icc_bayes and its peers side by side: python -m benchmarks --help."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

from benchmarks import (
    app,
    bayes,
    comparisons,
    effects,
    levels,
    many_periods,
    raters,
    resample_checks,
    resampling,
    scaling,
    studies,
)
from benchmarks.datasets import Dataset, Sources
from benchmarks.timing import Absent

CASES = {
    "gee": resampling.gee,
    "logistic": resampling.logistic,
    "gee-small-clusters": resampling.gee_small_clusters,
    "continuous": resampling.continuous,
    "counts": resampling.counts,
    "ordinal": resampling.ordinal,
    "exact-refits": resample_checks.against_exact_refits,
    "levels": levels.against_r,
    "levels-scaling": levels.scaling,
    "levels-plain": levels.against_plain_models,
    "levels-pymc": bayes.periods_against_bambi,
    "pymc": bayes.against_bambi,
    "quadrature": bayes.quadrature,
    "comparisons": comparisons.whole_comparisons,
    "scaling": scaling.million_rows,
    "many-periods": many_periods.against_a_real_wedge,
    "outcomes": scaling.many_outcomes,
    "effects": effects.against_r,
    "effects-scaling": effects.million_rows,
    "study": studies.wu_study,
    "plan": studies.plan,
    "raters": raters.against_peers,
    "raters-scaling": raters.scaling,
    "app": app.changed_input,
    "app-memory": app.memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"by default all: {', '.join(CASES)}")
    parser.add_argument("--folder", type=Path, help="holds the public data sets that docs/performance.md lists")
    parser.add_argument("--file", type=Path, help="your own data, used wherever its type of outcome fits")
    for column in ("--outcome", "--cluster", "--arm"):
        parser.add_argument(column)
    parser.add_argument("--covariate", action="append", default=[])
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"unknown cases: {', '.join(unknown)}")
    own = Dataset.read(args.file, args.outcome, args.cluster, args.arm, args.covariate) if args.file else None
    sources = Sources(args.folder, own)

    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "pymc", "nutpie", "statsmodels"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}\n")
    print("| Work | Ours | Against | Its figure | Ratio |\n| --- | --- | --- | --- | --- |", flush=True)
    for name in args.cases or CASES:
        try:
            for row in CASES[name](sources):
                print("| " + " | ".join(row) + " |", flush=True)
        except Absent as absent:
            print(f"| {name} | | skipped: {absent} | | |", flush=True)


if __name__ == "__main__":
    main()
