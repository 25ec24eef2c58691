"""The cheapest design, and the most powerful within a budget, against an exhaustive search on random problems.

Run it as ``python -m benchmarks.cost_checks``. The search here shares no code with the package.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import icc_bayes as ib

PROBLEMS = 200
_POINTS = 4181  # of a prior


class Problem(NamedTuple):
    keywords: dict[str, Any]
    iccs: np.ndarray
    variances: tuple[float, float]
    effect: float


def at_random(seed: int) -> Problem:
    rng = np.random.default_rng(seed)

    def log_uniform(low: float, high: float) -> float:
        return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.2g}")

    def cost(low: float, high: float) -> tuple[float, float]:
        control = log_uniform(low, high)
        return control, control if rng.random() < 0.4 else log_uniform(control / 2, 8 * control)

    keywords: dict[str, Any] = {"cluster_cost": cost(50, 5000), "person_cost": cost(2, 200)}
    keywords |= {"icc": (icc := log_uniform(0.002, 0.4)), "power": rng.choice([0.8, 0.9])}
    keywords |= {"cv": rng.choice([0, 0, 0.6]), "arms": int(rng.choice([2, 2, 2, 3, 5])), "multiplicity": "bonferroni"}
    iccs = np.array([icc])
    if rng.random() < 0.15:
        keywords["icc"] = ib.priors.beta(2, 2 / icc)
        iccs = stats.beta.ppf((np.arange(_POINTS) + 0.5) / _POINTS, 2, 2 / icc)
    fixed = [{}, {}, {}, {"allocation": rng.choice([1, 2, 1.5, 0.7])}, {"cluster_size": int(log_uniform(3, 100))}]
    keywords |= fixed[rng.integers(len(fixed))]
    if rng.random() < 0.5:
        effect = log_uniform(0.2, 1)
        return Problem(keywords | {"difference": effect, "sd": 1}, iccs, (1, 1), effect)
    control = log_uniform(0.05, 0.5)
    treated = control + log_uniform(0.08, 0.3)
    variances = (control * (1 - control), treated * (1 - treated))
    return Problem(keywords | {"proportions": (control, treated)}, iccs, variances, treated - control)


def most_power(problem: Problem, budget: float, at_least: float) -> float:
    """Of every design that costs no more. Any whose z test has under ``at_least`` is left out, as t has less."""
    given = problem.keywords
    (c0, c1), (s0, s1), treated_arms = given["cluster_cost"], given["person_cost"], given["arms"] - 1
    k0, k1 = (each.ravel() for each in np.mgrid[2 : budget // (c0 + s0) + 1, 2 : budget // (c1 + s1) + 1])
    if ratio := given.get("allocation"):
        smaller, larger = (k0, k1) if ratio >= 1 else (k1, k0)
        in_ratio = larger == np.ceil(smaller * max(ratio, 1 / ratio) - 1e-9)
        k0, k1 = k0[in_ratio], k1[in_ratio]
    largest = np.floor((budget - k0 * c0 - treated_arms * k1 * c1) / (k0 * s0 + treated_arms * k1 * s1) + 1e-9)
    size = np.full(len(k0), given["cluster_size"]) if "cluster_size" in given else np.maximum(largest, 1)
    k0, k1, size = (each[size <= largest, None] for each in (k0, k1, size))
    tail = 0.025 / treated_arms

    def shifts(rows: Any, iccs: np.ndarray) -> np.ndarray:
        design_effect = 1 + ((1 + given["cv"] ** 2) * size[rows] - 1) * iccs
        variance = design_effect / size[rows] * (problem.variances[0] / k0[rows] + problem.variances[1] / k1[rows])
        return problem.effect / np.sqrt(variance)

    def t_power(rows: np.ndarray, iccs: np.ndarray) -> np.ndarray:
        df, shift = k0[rows] + treated_arms * k1[rows] - given["arms"], shifts(rows, iccs)
        critical = stats.t.isf(tail, df)
        return (stats.nct.sf(critical, df, shift) + np.nan_to_num(stats.nct.cdf(-critical, df, shift))).mean(axis=1)

    # A prior's every 37th point sifts the designs, with a wide margin, and those that are left get all the points.
    rough = problem.iccs[min(18, len(problem.iccs) - 1) :: 37]
    by_z = np.mean([stats.norm.sf(stats.norm.isf(tail) - shifts(..., icc)[:, 0]) for icc in rough], axis=0)
    rows = np.flatnonzero(by_z > at_least - 0.01)
    if not rows.size:
        return 0.0
    by_t = t_power(rows, rough)
    return float(t_power(rows[by_t > by_t.max() - 0.0005], problem.iccs).max())


def faults(seed: int) -> list[str]:
    problem = at_random(seed)
    target, cheapest = problem.keywords["power"], ib.sample_size(**problem.keywords)
    budget = 0.8 * cheapest.cost
    found = {
        "no design at its cost has the power": most_power(problem, cheapest.cost * (1 + 1e-12), target) < target - 1e-6,
        "a cheaper design has the power": most_power(problem, cheapest.cost * (1 - 1e-9), target) > target + 1e-6,
    }
    try:
        power = ib.sample_size(**problem.keywords, budget=budget).power
    except ib.DataError:  # too small for any design
        power = 0
    found["another design within the budget has other power"] = abs(most_power(problem, budget, power) - power) > 1e-5
    return [fault for fault, is_there in found.items() if is_there]


def main() -> None:
    warnings.simplefilter("ignore", ib.IccWarning)
    wrong = {seed: found for seed in range(PROBLEMS) if (found := faults(seed))}
    print(f"{PROBLEMS - len(wrong)} of {PROBLEMS} problems agree.", *wrong.items(), sep="\n")


if __name__ == "__main__":
    main()
