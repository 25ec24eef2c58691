"""How a plan's power changes with its clusters, its cluster size and its correlations."""

from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.design.assurance import chance_of_power, expected_power, power_at
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.rejection import Rejection
from icc_bayes.design.trial import Trial

_POINTS = 40


def size_name(trial: Trial) -> str:
    return "exposure" if trial.rates else "cluster_size"


def main_name(trial: Trial) -> str:
    return "k" if trial.rates else "icc"


def against_clusters(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    rows, first = [], trial.clusters[0]
    for count in _whole_numbers_around(first, trial.fewest_clusters):
        each = replace(trial, clusters=tuple(int(np.ceil(count * other / first - 1e-9)) for other in trial.clusters))
        if each.has_enough_clusters:
            rest = {"treated_clusters": each.clusters[1]} if trial.has_arms else {"total_clusters": sum(each.clusters)}
            rows.append({"clusters": each.clusters[0], **rest, **_powers(each, icc, target)})
    return pd.DataFrame(rows)


def against_size(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    if trial.rates:
        sizes = (trial.cluster_size * np.arange(1, _POINTS + 1) / 16).tolist()
    else:
        sizes = _whole_numbers_around(trial.cluster_size, trial.smallest_size)
    return pd.DataFrame(
        {size_name(trial): size, **_powers(replace(trial, cluster_size=size), icc, target)} for size in sizes
    )


def against_correlation(trial: Trial, icc: PlanningIcc, name: str) -> pd.DataFrame:
    """With the rest at their medians."""
    columns = _columns(trial, name)
    values = np.union1d(np.linspace(0, _highest(trial, icc, name), 2 * _POINTS), icc.medians[columns])
    sets = np.tile(icc.medians, (len(values), 1))
    sets[:, columns] = values[:, None]
    return pd.DataFrame({name: values, "power": [power_at(trial, each) for each in sets]})


def over_two(trial: Trial, icc: PlanningIcc, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values of the ICC, values of another correlation, and the power with a row for each of the second."""
    points = _POINTS if icc.n_nodes > 500 else _POINTS // 3
    lowest = np.clip(np.quantile(trial.other(name, icc.nodes), 0.005) - 0.3, 0, 0.5)
    iccs, others = np.linspace(0, _highest(trial, icc, "icc"), points), np.linspace(lowest, 1, points)
    sets = np.tile(icc.medians, (points, points, 1))
    sets[..., :2], sets[..., _columns(trial, name)] = iccs[:, None], others[:, None, None]
    return iccs, others, Rejection.of(trial).power(trial.noncentrality(sets))


def _columns(trial: Trial, name: str) -> list[int]:
    return [2 + trial.others.index(name)] if name in trial.others else [0, 1]


def _highest(trial: Trial, icc: PlanningIcc, name: str) -> float:
    if name in trial.others:
        return 0.99 if name == "iac" else 1
    highest = max(3 * icc.medians[:2].max(), np.quantile(icc.nodes[:, :2], 0.99), 0.1 if trial.rates else 0.02)
    return highest if trial.rates else min(highest, 0.99)


def _whole_numbers_around(planned: float, least: int) -> list[float]:
    """From ``least`` to well past the planned value, which is among them."""
    spread = np.linspace(least, max(2.5 * planned, least + 10), _POINTS).round().astype(int)
    return sorted({planned, *spread.tolist()})


def _powers(trial: Trial, icc: PlanningIcc, target: float) -> dict[str, float]:
    return {
        "power_at_median": power_at(trial, icc.medians),
        "expected_power": expected_power(trial, icc),
        "chance_of_target": chance_of_power(trial, icc, target),
    }
