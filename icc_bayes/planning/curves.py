"""How a plan's power changes with its clusters, its cluster size and its correlations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.planning.computing.assurance import chance_of_power, expected_power, power_at, powers
from icc_bayes.planning.computing.searches import rounded_up, whole_numbers_around
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial

_POINTS = 40


def against_clusters(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    rows, first, groups = [], trial.clusters[0], trial.design.groups
    for count in whole_numbers_around(first, groups.fewest_clusters, _POINTS):
        each = replace(trial, clusters=tuple(rounded_up(count * other / first) for other in trial.clusters))
        if each.has_enough_clusters:
            rows.append(groups.curve_columns(each.clusters) | _powers(each, icc, target))
    return pd.DataFrame(rows)


def against_size(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    sizes = trial.size.curve_points(trial.attrition, _POINTS)
    return pd.DataFrame({trial.size.keyword: size, **_powers(trial.with_size(size), icc, target)} for size in sizes)


def against_correlation(trial: Trial, icc: PlanningIcc, name: str) -> pd.DataFrame:
    """With the rest at their medians."""
    medians = icc.at_medians
    if name in icc.others:
        points = np.union1d(np.linspace(0, 0.99 if name == "iac" else 1, 2 * _POINTS), getattr(medians, name))
        sets = [replace(medians, **{name: point}) for point in points]
    else:
        points = np.union1d(np.linspace(0, _highest_clustering(trial, icc), 2 * _POINTS), medians.by_arm)
        sets = [replace(medians, by_arm=np.full(2, point)) for point in points]
    return pd.DataFrame({name: points, "power": [power_at(trial, each) for each in sets]})


def over_two(trial: Trial, icc: PlanningIcc, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Values of the ICC, values of another correlation, and the power with a row for each of the second."""
    points = _POINTS if icc.n_nodes > 500 else _POINTS // 3
    lowest = np.clip(np.quantile(getattr(icc.nodes, name), 0.005) - 0.3, 0, 0.5)
    iccs, others = np.linspace(0, _highest_clustering(trial, icc), points), np.linspace(lowest, 1, points)
    icc_grid, other_grid = np.meshgrid(iccs, others)
    grids: dict[str, Any] = {"by_arm": np.stack([icc_grid, icc_grid], axis=-1), name: other_grid}
    sets = replace(icc.at_medians, **grids)
    return iccs, others, powers(trial, sets)


def _highest_clustering(trial: Trial, icc: PlanningIcc) -> float:
    least, most = trial.clustering.curve_ends
    return min(max(3 * icc.at_medians.by_arm.max(), np.quantile(icc.nodes.by_arm, 0.99), least), most)


def _powers(trial: Trial, icc: PlanningIcc, target: float) -> dict[str, float]:
    return {
        "power_at_median": power_at(trial, icc.at_medians),
        "expected_power": expected_power(trial, icc),
        "chance_of_target": chance_of_power(trial, icc, target),
    }
