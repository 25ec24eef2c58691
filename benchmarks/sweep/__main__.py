"""Hold each fast path against a slow, plain computation, on random designs: python -m benchmarks.sweep --help."""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed

from benchmarks.sweep.checks import CHECKS, Findings, examine
from benchmarks.sweep.designs import EXTREMES, Design, extreme_design, random_design
from benchmarks.sweep.gaps import TOLERANCE
from benchmarks.sweep.pilots import pilot


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--designs", type=int, default=440, help="how many are drawn at random")
    parser.add_argument("--extremes", type=int, default=len(EXTREMES), help="how many of the extreme ones are added")
    parser.add_argument("--pilots", type=int, default=70, help="how many are cut from the files in --folder")
    parser.add_argument("--folder", type=Path, help="holds the public data sets that docs/performance.md lists")
    parser.add_argument("--only", nargs="+", choices=list(CHECKS), default=list(CHECKS))
    parser.add_argument("--workers", type=int, default=-1, help="by default, one for each core")
    args = parser.parse_args()
    makers = [partial(extreme_design, args.seed, index) for index in range(min(args.extremes, len(EXTREMES)))]
    makers += [partial(pilot, args.folder, args.seed, index) for index in range(args.pilots if args.folder else 0)]
    makers += [partial(random_design, args.seed, index) for index in range(args.designs)]

    everything = []
    for findings in Parallel(args.workers, return_as="generator")(delayed(_run)(make, args.only) for make in makers):
        everything.append(findings)
        _report(findings)
    _summarise(everything)
    sys.exit(any(each.crashes or any(gap.is_silently_wrong for gap in each.gaps) for each in everything))


def _run(make: Callable[[], Design], names: list[str]) -> Findings:
    return examine(make(), names)


def _report(findings: Findings) -> None:
    lines = [f"CRASH {each}" for each in findings.crashes] + [f"refused by {each}" for each in findings.refusals]
    for gap in findings.gaps:
        if gap.noted or gap.share > TOLERANCE:
            verdict = "noted" if gap.noted else "WRONG"
            lines.append(f"{verdict} {gap.path}, {gap.quantity}: {gap.share:.1%} apart, {gap.fast} for {gap.slow}")
    if lines:
        print(findings.design, *lines, sep="\n    ", flush=True)


def _summarise(everything: list[Findings]) -> None:
    rows = [(each.design, gap.path, gap.share, gap.noted) for each in everything for gap in each.gaps]
    gaps = pd.DataFrame(rows, columns=["design", "path", "share", "noted"])
    print("\n| Path | Designs | With a note | Median gap | Largest gap without a note |\n" + "| --- " * 5 + "|")
    for path, part in [*gaps.groupby("path", sort=False), ("All", gaps)]:
        noted, without = part[part["noted"]], part[~part["noted"]].groupby("design")["share"].max()
        counts = f"{part['design'].nunique()} | {noted['design'].nunique()}"
        print(f"| {path} | {counts} | {without.median():.2%} | {without.max():.2%} |")
    refused, crashed = (sum(bool(getattr(each, name)) for each in everything) for name in ("refusals", "crashes"))
    print(f"\nOf {len(everything)} designs, {refused} were refused by some path, and {crashed} crashed.")
    seconds = pd.DataFrame([each.seconds for each in everything]).mean()
    print("Seconds a design:", ", ".join(f"{name} {taken:.1f}" for name, taken in seconds.items()))


if __name__ == "__main__":
    main()
