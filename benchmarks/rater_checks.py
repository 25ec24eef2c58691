"""How often the intervals for raters cover, and whether plans keep their promise: python -m benchmarks.rater_checks."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import icc_bayes as ib
from icc_bayes.core.formatting import text_table
from icc_bayes.core.note_codes import Code
from icc_bayes.raters.analysis import jobs_for
from icc_bayes.raters.cautions import cautions
from icc_bayes.raters.data.design_checks import checked_design
from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.request import ReliabilityRequest
from icc_bayes.raters.rows import row_of

KINDS = ("continuous", "five-point", "binary")
_LOOK_AGAIN_BELOW = 0.925
PLANS = [
    {"icc": 0.8, "raters": 3, "above": 0.6, "rater_share": 0.1},
    {"icc": 0.8, "raters": 2, "above": 0.6, "rater_share": 0.3, "fixed_raters": True},
    {"icc": 0.85, "raters": 6, "above": 0.7, "rater_share": 0.4},
    {"icc": 0.6, "raters": 12, "above": 0.4, "rater_share": 0.6},
    {"icc": 0.9, "raters": 2, "above": 0.5, "rater_share": 0.15},
    {"icc": 0.7, "raters": 4, "width": 0.25, "rater_share": 0.1},
    {"icc": 0.9, "raters": 5, "width": 0.15, "rater_share": 0.3, "fixed_raters": True, "power": 0.9},
    {"icc": 0.4, "raters": 3, "width": 0.3, "rater_share": 0.05, "power": 0.6},
    {"icc": ib.priors.beta(32, 8), "raters": 5, "above": 0.6, "rater_share": 0.2},
]


def random_design(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    """The keywords of `simulate.ratings`."""
    raters = int(rng.choice([2, 2, 3, 3, 4, 5, 6, 8, 12]))
    cuts = {
        "continuous": (),
        "five-point": rng.uniform(0.6, 1.1) * np.array([-1.5, -0.5, 0.5, 1.5]) + rng.uniform(-0.5, 0.5),
        "binary": [ndtri(rng.uniform(0.5, 0.85))],
    }
    return {
        "subjects": int(np.exp(rng.uniform(np.log(10), np.log(200)))),
        "raters": raters,
        "icc": rng.uniform(0.2, 0.95),
        "rater_share": rng.uniform(0, 0.8),
        "gaps": rng.choice([0, rng.uniform(0, 0.15 if raters == 2 else 0.4)]),
        "skewness": rng.choice([0, rng.uniform(0, 2)]),
        "replicates": 1 + int(rng.random() < 0.03),
        "interaction_share": rng.uniform(0, 0.6),
        "cuts": cuts[kind],
    }


def coverage_of(kind: str, data_sets: int, seed: tuple[int, ...]) -> dict[str, Any]:
    """A design that looks poor may only have been unlucky, so it is given three times as many fresh data sets."""
    design = random_design(kind, rng := np.random.default_rng(seed))
    first = _shares(design, data_sets, rng)
    closer = _shares(design, 3 * data_sets, rng) if first["robust"] < _LOOK_AGAIN_BELOW else first
    return {"kind": kind, **design, "cuts": len(design["cuts"]), **first, "robust again": closer["robust"]}


def _shares(design: dict[str, Any], data_sets: int, rng: np.random.Generator) -> dict[str, Any]:
    """Among the data sets that are not refused, as when the raters happen to agree perfectly."""
    found = []
    for _ in range(data_sets):
        table = ib.simulate.ratings(**design, rng=rng)
        subject, rater = (np.unique(table[name], return_inverse=True)[1] for name in ("subject", "rater"))
        labels = tuple(map(str, range(rater.max() + 1)))
        try:
            ratings = checked_design(Ratings(subject, rater, table["score"].to_numpy(float), labels, ""), {})[0]
            job = jobs_for(ratings, ReliabilityRequest(form="agreement"), 0)[0]
        except ib.DataError:
            continue
        fit, truth = RATER_METHODS["robust"].fit(job), table.attrs["agreement"]
        robust, (F, modified, *_) = fit.found[0], RATER_METHODS["anova"].fit(job).found
        consistency = next(each.icc for each in fit.found if each.form.name == "consistency")
        covers = {"robust": robust.icc, "F": F.icc, "MLS": modified.icc}
        one = {name: icc.low <= truth <= icc.high for name, icc in covers.items()}
        one |= {f"{name} width": icc.high - icc.low for name, icc in covers.items()}
        one |= {f"{name} too high": icc.low > truth for name, icc in covers.items()}
        one["consistency"] = consistency.low <= table.attrs["consistency"] <= consistency.high
        one["SEM"] = np.nan if len(design["cuts"]) else robust.sem.low**2 <= 1 - truth <= robust.sem.high**2
        codes = [note.code for note in cautions(job, row_of("robust", robust, 1, ()))]
        found.append(one | {"noted": Code.COARSE_AND_BIASED in codes, "rough": bool(fit.notes)})
    return {"refused": 1 - len(found) / data_sets, **pd.DataFrame(found).astype(float).mean().to_dict()}


def power_of(studies: int, keywords: dict[str, Any]) -> list[str]:
    """Whole tables, given to `reliability` itself."""
    warnings.simplefilter("ignore", ib.IccWarning)
    plan, rng, met = ib.reliability_plan(**keywords, progress=False), np.random.default_rng(1), []
    n, k, share, is_fixed = plan.subjects, plan.raters, keywords["rater_share"], keywords.get("fixed_raters", False)
    for _ in range(studies):
        icc = keywords["icc"].draws(1, rng)[0] if isinstance(keywords["icc"], ib.Prior) else keywords["icc"]
        biases = rng.standard_normal(k)
        biases = (biases / biases.std(ddof=1) if is_fixed else biases) * np.sqrt((1 - icc) * share)
        table = rng.normal(0, icc**0.5, (n, 1)) + biases + rng.normal(0, np.sqrt((1 - icc) * (1 - share)), (n, k))
        level = 0.9 if "above" in keywords else 0.95
        result = ib.reliability(pd.DataFrame(table), raters=range(k), fixed_raters=is_fixed, level=level)
        met.append(
            result.low > keywords["above"] if "above" in keywords else result.high - result.low <= keywords["width"]
        )
    asked = ", ".join(f"{name} {getattr(value, 'label', value)}" for name, value in keywords.items())
    return [asked, f"{n:,}", f"{plan.power:.3f}", f"{np.mean(met):.3f}"]


def summary(found: pd.DataFrame) -> str:
    groups = {"continuous or five-point": found[found["kind"] != "binary"], **dict(list(found.groupby("kind")))}
    rows = []
    for name, group in groups.items():
        for interval in ("robust", "F", "MLS", "consistency", "SEM"):
            if len(covers := group[interval].dropna()):
                again = group.get(f"{interval} again", covers)
                figures = [covers.mean(), (again >= 0.9).mean(), again.min()]
                figures += [group.get(f"{interval} {each}", covers * np.nan).mean() for each in ("too high", "width")]
                rows.append([name, str(len(covers)), interval, *(f"{each:.3f}" for each in figures)])
    header = ["Ratings", "Designs", "Interval", "Mean", "At least 0.90", "Worst", "Lower limit too high", "Width"]
    return text_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.rater_checks", description=__doc__)
    parser.add_argument("what", choices=["coverage", "plans"])
    parser.add_argument("--designs", type=int, default=150, help="of each kind of rating, and a third as many binary")
    parser.add_argument("--data-sets", type=int, default=150, help="for each design or plan")
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--out", type=Path, help="a CSV file with a row for each design")
    args = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if args.what == "plans":
            rows = pool.map(partial(power_of, args.data_sets), PLANS)
            print(text_table(["Plan", "Subjects", "Promised", "Simulated"], list(rows)))
            return
        kinds = [kind for kind in KINDS for _ in range(args.designs // (3 if kind == "binary" else 1))]
        seeds = [(args.seed, place) for place in range(len(kinds))]
        found = pd.DataFrame(pool.map(coverage_of, kinds, [args.data_sets] * len(kinds), seeds))
    print(summary(found))
    if args.out:
        found.to_csv(args.out, index=False)


if __name__ == "__main__":
    main()
