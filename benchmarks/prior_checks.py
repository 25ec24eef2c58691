"""How well `priors.update` and the check for conflict do: ``python -m benchmarks.prior_checks [--folder DIR]``.

An update is held against fitting again, on the sweep's random designs and on pilots cut from the real trials in DIR.
The check for conflict is tried on pilots whose ICC is drawn from the prior.
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import icc_bayes as ib
from benchmarks.sweep.designs import Design, random_design
from benchmarks.sweep.pilots import pilot
from icc_bayes.core.note_codes import Code

LIMITS = [0.025, 0.5, 0.975]
OUTCOMES = {"Continuous": None, "Binary, prevalence 0.3": 0.3, "Binary, prevalence 0.08": 0.08}
_DOUBTS = (Code.INTEGRATION_ERROR, Code.BEYOND_THE_DRAWS)


def is_flagged(prevalence: float | None, clusters: int, seed: int) -> bool | None:
    """A pilot that agrees with a random prior, in unequal clusters of about 10 to 100. None if it is refused."""
    warnings.simplefilter("ignore", ib.IccWarning)
    rng = np.random.default_rng([seed, clusters])
    shape, mean, size = rng.uniform(1.5, 8), 10 ** rng.uniform(-2, -0.8), 10 ** rng.uniform(1, 2)
    prior = ib.priors.beta(shape, shape * (1 - mean) / mean)
    sizes = np.maximum(rng.gamma(4, size / 4, clusters).round(), 2).astype(int).tolist()
    outcome = {"prevalence": prevalence} if prevalence else {}
    scenario = ib.simulate.Scenario(
        "beta-binomial" if prevalence else "normal", sizes, prior.draws(1, rng)[0], **outcome
    )
    try:
        result = ib.posterior(scenario.generate(seed), outcome="y", cluster="cluster", method="robust")
    except ib.DataError:
        return None
    return any(note.code == Code.PRIOR_DATA_CONFLICT for note in ib.priors.update(prior, result).notes)


def gap_from_refit(make: Callable[[], Design], seed: int) -> dict[str, object] | None:
    """Under a random prior, which as often as not conflicts with the data."""
    warnings.simplefilter("ignore", ib.IccWarning)
    design, rng = make(), np.random.default_rng(seed)
    fit = partial(ib.posterior, design.frame, **design.columns, method="robust", progress=False)
    try:
        result = fit()
        prior = ib.priors.logit_normal(rng.uniform(-6, 0), rng.uniform(0.2, 1.5), scale=result.as_prior().scale)
        again = fit(prior=prior)
    except ib.DataError:
        return None
    updated, refitted = ib.priors.update(prior, result), again.as_prior().quantile(LIMITS)
    return {
        "structure": "One level" if design.structure == "one level" else "Several correlations",
        "gap": np.abs(updated.quantile(LIMITS) - refitted).max() / np.ptp(refitted),
        "is_doubted": any(note.code in _DOUBTS for note in (*updated.notes, *again.notes)),
        "design": design.name,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--designs", type=int, default=400)
    parser.add_argument("--pilots", type=int, default=2000, help="for each entry of the table of conflicts")
    args = parser.parse_args()
    makers = [partial(random_design, args.seed, index) for index in range(args.designs)]
    makers += [partial(pilot, args.folder, args.seed, index) for index in range(70 if args.folder else 0)]
    found = Parallel(-1)(delayed(gap_from_refit)(make, seed) for seed, make in enumerate(makers))
    gaps = pd.DataFrame(filter(None, found))
    for name, rows in gaps.groupby("structure"):
        plain = rows[~rows["is_doubted"]]
        worst = plain.loc[plain["gap"].idxmax()]
        print(
            f"{name}: {len(rows)} designs, {len(rows) - len(plain)} with a note; median gap {rows['gap'].median():.2%}"
        )
        print(f"  {(plain['gap'] > 0.03).sum()} over 3% without one; the largest {worst['gap']:.1%}: {worst['design']}")
    for (name, prevalence), clusters in product(OUTCOMES.items(), (8, 15, 30)) if args.pilots else ():
        seeds = range(args.seed * args.pilots, (args.seed + 1) * args.pilots)
        flags = Parallel(-1)(delayed(is_flagged)(prevalence, clusters, seed) for seed in seeds)
        print(f"{name}, {clusters} clusters: {np.mean([flag for flag in flags if flag is not None]):.1%}", flush=True)


if __name__ == "__main__":
    main()
