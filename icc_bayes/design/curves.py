"""How a plan's power changes with its clusters, its cluster size and the ICC."""

from dataclasses import replace

import numpy as np
import pandas as pd

from icc_bayes.design.assurance import chance_of_power, expected_power, power_at
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial

_POINTS = 40


def against_clusters(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    control, treated = trial.clusters
    counts = _whole_numbers_around(control, 2)
    trials = [replace(trial, clusters=(count, int(np.ceil(count * treated / control - 1e-9)))) for count in counts]
    return pd.DataFrame(
        {"clusters": each.clusters[0], "treated_clusters": each.clusters[1], **_powers(each, icc, target)}
        for each in trials
        if each.has_enough_clusters
    )


def against_cluster_size(trial: Trial, icc: PlanningIcc, target: float) -> pd.DataFrame:
    return pd.DataFrame(
        {"cluster_size": size, **_powers(replace(trial, cluster_size=size), icc, target)}
        for size in _whole_numbers_around(trial.cluster_size, trial.smallest_size)
    )


def against_icc(trial: Trial, icc: PlanningIcc) -> pd.DataFrame:
    highest = min(max(3 * icc.medians.max(), np.quantile(icc.nodes, 0.99), 0.02), 0.99)
    values = np.union1d(np.linspace(0, highest, 2 * _POINTS), icc.medians)
    return pd.DataFrame({"icc": values, "power": [power_at(trial, np.full(2, value)) for value in values]})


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
