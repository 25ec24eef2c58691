"""The type I error and the power of trials that are sized again halfway: ``python -m benchmarks.second_look_checks``.

Each is planned at half its true ICC. The final analysis is the t test of all the clusters' means.
"""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import icc_bayes as ib

_ICC, _SIZE, _PREVALENCE = 0.05, 30, 0.3


def first_plan(is_binary: bool, clusters: int) -> ib.Plan:
    known = {"icc": _ICC / 2, "cluster_size": _SIZE} | ({"proportions": _PREVALENCE} if is_binary else {"sd": 1})
    return ib.sample_size(**known, difference=ib.sample_size(**known, clusters=clusters // 2).difference * 1.001)


def one_trial(plan: ib.Plan, effect: float, is_blind: bool, seed: int) -> tuple[bool, int]:
    """Whether it rejects, and its clusters."""
    rng = np.random.default_rng(seed)

    def people(count: int) -> np.ndarray:
        """By arm, cluster and person."""
        shift = np.array([0, effect])[:, None, None]
        if plan.proportions is None:
            between, within = rng.normal(size=(2, count, 1)), rng.normal(size=(2, count, _SIZE))
            return shift + np.sqrt(_ICC) * between + np.sqrt(1 - _ICC) * within
        mean, total = _PREVALENCE + shift, 1 / _ICC - 1
        return 1.0 * (rng.random((2, count, _SIZE)) < rng.beta(mean * total, (1 - mean) * total, (2, count, 1)))

    first = people(max(plan.clusters[0] // 2, 3))
    cluster = np.arange(first.size) // _SIZE
    interim = pd.DataFrame({"y": first.ravel(), "cluster": cluster, "arm": cluster // first.shape[1]})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ib.IccWarning)
        final = plan.reestimate(interim, outcome="y", cluster="cluster", arm=None if is_blind else "arm").clusters[0]
    means = np.hstack([first, people(final - first.shape[1])]).mean(axis=2)
    return stats.ttest_ind(*means).pvalue < 0.05, 2 * final


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2500, help="with no effect; a fifth as many have one")
    parser.add_argument("--unblinded", action="store_true")
    args = parser.parse_args()
    print("| Outcome | First planned | Type I error | Power | Median clusters |\n" + "| --- " * 5 + "|")
    for is_binary, clusters in product((False, True), (12, 40)):
        plan = first_plan(is_binary, clusters)
        null, real = (
            np.array(Parallel(-1)(delayed(one_trial)(plan, effect, not args.unblinded, seed) for seed in range(count)))
            for effect, count in ((0, args.replicates), (plan.difference, args.replicates // 5))
        )
        figures = f"{null[:, 0].mean():.3f} | {real[:, 0].mean():.2f} | {np.median(real[:, 1]):.0f}"
        print(f"| {'Binary' if is_binary else 'Continuous'} | {clusters} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
