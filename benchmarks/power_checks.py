"""The formula's power against that of simulated trials, for each design, on harder cases, and on plans at random.

Run it as ``python -m benchmarks.power_checks``. It takes about 25 minutes of two cores; ``--further`` runs only
the further kinds of plan.
"""

import sys
import warnings
from contextlib import suppress
from typing import Any

import numpy as np

import icc_bayes as ib
from icc_bayes.core.note_codes import Code

REPLICATES = 4000
WEDGE = {"design": "stepped-wedge", "sequences": 4}
DESIGNS: dict[str, dict[str, Any]] = {
    "Parallel": {},
    "Parallel, cv 0.7": {"cv": 0.7},
    "Parallel, cv 0.7, optimal": {"cv": 0.7, "weighting": "optimal"},
    "Baseline": {"design": "baseline", "cac": 0.8},
    "Baseline, closed cohort": {"design": "baseline", "cac": 0.8, "iac": 0.4},
    "Crossover": {"design": "crossover", "cac": 0.8},
    "Stepped wedge": WEDGE | {"cac": 0.8},
    "Stepped wedge, decay": WEDGE | {"decay": 0.8},
    "Stepped wedge, transition": WEDGE | {"cac": 0.8, "transition": 1},
    "Stepped wedge, open cohort": WEDGE | {"cac": 0.8, "iac": 0.4, "churn": 0.3},
    "Stepped wedge, cv 0.7": WEDGE | {"cac": 0.8, "cv": 0.7},
    "Staircase, decay": {"design": "01.../.01../..01./...01", "decay": 0.8},
    "Three levels": {"subclusters": 3, "cac": 0.6},
    "Matched pairs": {"matching": 0.5},
    "Non-inferiority": {"margin": True},
}
OUTCOMES: dict[str, dict[str, Any]] = {"continuous": {"sd": 1}, "binary": {"proportions": 0.3}}
_FALLING = {"direction": "decrease"}
_RATES = {"rates": 0.05, "k": 0.3} | _FALLING
_BINARY = {"cac": 0.8, "proportions": 0.05}
HARDER: dict[str, dict[str, Any]] = {
    "Stepped wedge, risk 0.05": WEDGE | _BINARY,
    "Stepped wedge, risk 0.05 falling, cells of 200": WEDGE | _BINARY | _FALLING | {"cluster_size": 200, "icc": 0.005},
    "Baseline, risk 0.05": _BINARY | {"design": "baseline"},
    "Baseline, risk 0.15 falling": _BINARY | {"design": "baseline", "proportions": 0.15, "direction": "decrease"},
    "Crossover, risk 0.05": _BINARY | {"design": "crossover"},
    "Stepped wedge, SDs 1 and 2": WEDGE | {"cac": 0.8, "sd": (1, 2)},
    "Baseline, SDs 2 and 1": {"design": "baseline", "cac": 0.8, "sd": (2, 1)},
    "Stepped wedge, cv 1.5": WEDGE | {"cac": 0.8, "sd": 1, "cv": 1.5},
    "Crossover, cv 1.5": {"design": "crossover", "cac": 0.8, "sd": 1, "cv": 1.5},
    "Parallel, cv 1.5": {"sd": 1, "cv": 1.5},
    "Parallel, cv 1.5, optimal": {"sd": 1, "cv": 1.5, "weighting": "optimal"},
    "Three levels, cv 0.7": {"sd": 1, "cv": 0.7, "subclusters": 3, "cac": 0.6},
    "Stepped wedge, CAC 0.98, ICC 0.2": WEDGE | {"cac": 0.98, "icc": 0.2, "sd": 1},
    "Stepped wedge, ICC 0.002": WEDGE | {"cac": 0.8, "icc": 0.002, "sd": 1},
    "Parallel, ICC 0.002, cv 0.7, optimal": {"sd": 1, "cv": 0.7, "weighting": "optimal", "icc": 0.002},
    "Stepped wedge, a fifth of clusters lost": WEDGE | {"cac": 0.8, "sd": 1, "cluster_loss": 0.2},
    "Matched pairs, a fifth of clusters lost": {"matching": 0.5, "sd": 1, "cluster_loss": 0.2},
    "Rates, k 0.3": _RATES,
    "Rates, k 0.3, cv 0.7": _RATES | {"cv": 0.7},
    "Rates, k 0.3, cv 0.7, optimal": _RATES | {"cv": 0.7, "weighting": "optimal"},
    "Rates, k 0.8": _RATES | {"k": 0.8},
}
_MEANS, _RISKS = OUTCOMES.values()
_TIMES = {"hazard_ratio": "detectable", "proportions": 0.4}
FURTHER: dict[str, dict[str, Any]] = {
    "Three arms": _MEANS | {"arms": 3},
    "Three arms, binary": _RISKS | {"arms": 3},
    "Four arms, Bonferroni, cv 0.5": _MEANS | {"arms": 4, "multiplicity": "bonferroni", "cv": 0.5},
    "Three arms, rates": _RATES | {"arms": 3},
    "Factorial": _MEANS | {"design": "factorial"},
    "Factorial, binary": _RISKS | {"design": "factorial"},
    "Factorial, the interaction": _MEANS | {"design": "factorial-interaction"},
    "Clustering in one arm": _MEANS | {"cluster_size": (1, 10)},
    "Clustering in one arm, binary": _RISKS | {"cluster_size": (1, 10)},
    "Clustering in one arm, with loss": _MEANS | {"cluster_size": (1, 10), "attrition": 0.2, "cv": 0.4},
    "Clusters of 30 and of 10": _MEANS | {"cluster_size": (30, 10)},
    "Time to event": _TIMES,
    "Time to event, a rise, cv 0.5": _TIMES | {"direction": "increase", "cv": 0.5},
    "Time to event, by k": _TIMES | {"icc": None, "k": 0.3, "proportions": 0.2},
    "Time to event, three arms": _TIMES | {"arms": 3, "proportions": 0.7},
    "Subgroup": _MEANS | {"subgroup": 0.3},
    "Subgroup, membership ICC 0.25, cv 0.5": _MEANS | {"subgroup": 0.4, "subgroup_icc": 0.25, "cv": 0.5},
    "Subgroup of whole clusters": _MEANS | {"subgroup": 0.5, "subgroup_icc": 1},
    "Assurance: effect, SD and ICC": {"sd": ib.priors.log_normal(0, 0.2), "icc": ib.priors.beta(2, 38), "spread": 0.3},
    "Assurance: effect and proportion": {"proportions": ib.priors.beta(12, 28), "spread": 0.3},
    "Assurance, stepped wedge": WEDGE | {"cac": 0.8, "proportions": ib.priors.beta(12, 28), "spread": 0.3},
    "Assurance, time to event": _TIMES | {"spread": 0.3},
}
WARNINGS = (Code.FORMULA_OPTIMISTIC, Code.VARIANCES_UNEQUAL, Code.FEW_EVENTS, Code.SMALL_TRIAL)


def further_plan(clusters: int, keywords: dict[str, Any]) -> ib.Plan:
    """As `planned`. With ``spread``, the effect then gets a prior whose SD is that share of it."""
    keywords = ({"exposure": 500} if "rates" in keywords else {"icc": 0.05, "cluster_size": 30}) | keywords
    arms = 4 if "factorial" in keywords.get("design", "") else keywords.get("arms") or keywords.get("sequences", 2)
    keywords["clusters"] = (10 * clusters, clusters) if keywords.get("cluster_size") == (1, 10) else clusters // arms
    spread = keywords.pop("spread", None)
    plan = ib.sample_size(**keywords)
    if spread is None:
        return plan
    name, prior = ("hazard_ratio", ib.priors.log_normal) if plan.hazard_ratio else ("difference", ib.priors.normal)
    return ib.power(**keywords | {name: prior(plan.difference, spread * abs(plan.difference))})


def further_cell(clusters: int, keywords: dict[str, Any]) -> str:
    plan = further_plan(clusters, keywords)
    found, warns = plan.simulate(REPLICATES, rng=1, progress=False), any(note.code in WARNINGS for note in plan.notes)
    return f"{found.power - found.formula_power:+.3f} ({found.type_i_error:.3f}){' note' * warns}"


def planned(clusters: int, keywords: dict[str, Any]) -> ib.Plan:
    """With the effect, or the margin, that the formula gives 80% power."""
    sequences = keywords.get("sequences") or keywords.get("design", "").count("/") + 1
    sizes = {"exposure": 500} if "rates" in keywords else {"icc": 0.05, "cluster_size": 30}
    keywords = sizes | keywords | {"clusters": clusters // max(sequences, 2)}
    if not keywords.pop("margin", None):
        return ib.sample_size(**keywords)
    return ib.sample_size(margin=ib.sample_size(**keywords, direction="decrease").difference * -1, **keywords)


def cell(clusters: int, keywords: dict[str, Any]) -> str:
    try:
        plan = planned(clusters, keywords)
    except ib.DataError:
        return "none"
    found = plan.simulate(REPLICATES, rng=1)
    return f"{found.power:.3f} ({found.type_i_error:.3f}){' note' * bool(plan.notes)}"


def at_random(seed: int) -> tuple[int, dict[str, Any]]:
    rng = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    if rng.random() < 0.7:
        wedge = {"design": "stepped-wedge", "sequences": pick(3, 6)}
        design = pick({"design": "baseline"}, {"design": "crossover"}, {"design": "01../.01./..01"}, wedge, wedge)
        design |= {pick("cac", "decay"): pick(0.4, 0.8, 0.95), "cv": pick(0, 0, 0, 0.7)}
        design |= pick({}, {}, {"iac": 0.3}, {"iac": 0.4, "churn": 0.4})
    else:
        optimal, three_levels = {"cv": pick(0.4, 0.9), "weighting": "optimal"}, {"subclusters": 4, "cac": 0.5}
        design = pick(optimal, three_levels, {"matching": pick(0.3, 0.8)})
    design |= {"icc": pick(0.002, 0.01, 0.03, 0.1, 0.25), "cluster_size": pick(8, 25, 80)}
    design |= pick({"sd": 1}, {"proportions": pick(0.1, 0.3, 0.5), "direction": pick("increase", "decrease")})
    return pick(12, 12, 18, 24, 36), design | {"cluster_loss": pick(0, 0, 0, 0.1)}


def further_at_random(seed: int) -> ib.Plan:
    rng = np.random.default_rng(seed)

    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    either_way = {"direction": pick("increase", "decrease")}
    risks, times = (
        {"proportions": pick(0.1, 0.3, 0.6)} | either_way,
        _TIMES | {"proportions": pick(0.1, 0.4, 0.9)} | either_way,
    )
    clusters, (first, second) = pick(12, 24, 40), pick((1, 1), (1, 1), (1, 2), (2, 1))
    two = {"clusters": (clusters * first // (first + second), clusters * second // (first + second))}
    arms, size = pick(3, 4), pick(8, 25, 60)
    keywords = pick(
        pick(_MEANS, risks, times) | {"arms": arms, "clusters": clusters // arms},
        pick(_MEANS, risks) | {"design": "factorial", "clusters": clusters // 4},
        pick(_MEANS, risks) | {"cluster_size": (1, size), "clusters": (pick(5, 10) * clusters, clusters)},
        times | two,
        times | two,
        _MEANS | two | {"subgroup": pick(0.15, 0.5), "subgroup_icc": pick(0, 0.1, 0.5, 1)},
    )
    shared = {"icc": pick(0.005, 0.03, 0.1, 0.25), "cluster_size": size, "cv": pick(0, 0, 0.6)}
    return ib.sample_size(**shared | keywords, cluster_loss=pick(0, 0, 0, 0.1))


def random_further_plans(seeds: range = range(100, 200)) -> None:
    """None of these was used to set the notes' thresholds."""
    gaps: dict[bool, list[float]] = {True: [], False: []}
    for seed in seeds:
        with suppress(ib.DataError):
            plan = further_at_random(seed)
            found = plan.simulate(REPLICATES // 2, rng=seed, progress=False)
            gaps[any(note.code in WARNINGS for note in plan.notes)].append(found.formula_power - found.power)
    for warns, found_gaps in gaps.items():
        short = sum(gap > 0.03 for gap in found_gaps)
        print(
            f"{len(found_gaps)} with{'out' * (not warns)} a note: {short} over 0.03 short, the worst "
            f"{max(found_gaps):.3f}"
        )


def random_plans() -> None:
    """None of these was used to set the notes' thresholds."""
    powers: dict[bool, list[float]] = {True: [], False: []}
    for seed in range(150, 300):
        with suppress(ib.DataError):
            plan = planned(*at_random(seed))
            powers[bool(plan.notes)].append(plan.simulate(REPLICATES, rng=seed).power)
    for has_note, found in powers.items():
        short = sum(power < 0.77 for power in found)
        print(f"{len(found)} with{'out' * (not has_note)} a note: {short} under 0.77, the lowest {min(found):.3f}")


def main() -> None:
    warnings.simplefilter("ignore", ib.IccWarning)
    for name, design in FURTHER.items():
        print("|", " | ".join([name, *(further_cell(clusters, design) for clusters in (12, 40))]), "|", flush=True)
    random_further_plans()
    if "--further" in sys.argv:
        return
    for name, design in DESIGNS.items():
        cells = [cell(clusters, design | outcome) for outcome in OUTCOMES.values() for clusters in (12, 40)]
        print("|", " | ".join([name, *cells]), "|", flush=True)
    for name, design in HARDER.items():
        print("|", " | ".join([name, *(cell(clusters, design) for clusters in (12, 40))]), "|", flush=True)
    random_plans()


if __name__ == "__main__":
    main()
