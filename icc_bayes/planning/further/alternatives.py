"""The best design at each of a range of cluster sizes, as the best of them all is usually not much better."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.planning.further.again import request_of
from icc_bayes.planning.goals.cost_search import cheapest, most_powerful
from icc_bayes.planning.goals.cost_unknowns import choices_of

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan

NEARLY_AS_CHEAP, NEARLY_AS_POWERFUL = 0.05, 0.02
_FACTORS = 2.0 ** np.array([-2, -1.5, -1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1, 1.5, 2])


def by_cluster_size(plan: "Plan") -> pd.DataFrame:
    trial, icc, goal = plan.trial, plan.icc, plan.goal
    if trial.costs is None or not plan.has_alternatives:
        raise DataError.naming(
            "Alternatives need a plan whose clusters were chosen by <cluster_cost> or <person_cost>."
        )
    asked = choices_of(trial, request_of(plan))
    choices, step = replace(asked, size=False), trial.outcome.size_step
    least = trial.size.steps_to_search(trial.attrition)[0]
    sizes = {
        float(f"{step * max(round(trial.size.mean * factor / step), least):.12g}") for factor in _FACTORS if factor != 1
    }
    rows, search = [], most_powerful if trial.costs.budget else cheapest
    for size in sorted(sizes | {trial.size.mean}):
        try:
            found = trial if size == trial.size.mean else search(trial.with_size(size), icc, goal, choices).trial
            if trial.costs.budget and asked.size:  # what is left over buys larger clusters
                found = most_powerful(found, icc, goal, replace(choices, clusters=False, size=True)).trial
        except DataError:  # no design of that size will do
            continue
        clusters = trial.design.groups.curve_columns(found.clusters)
        rows.append(
            {
                trial.size.keyword: found.size.mean,
                **clusters,
                "cost": found.cost,
                "power": goal.judged_power(found, icc),
            }
        )
    table = pd.DataFrame(rows).drop_duplicates().sort_values(trial.size.keyword, ignore_index=True)
    if trial.costs.budget:
        return table.assign(nearly_as_good=table["power"] >= plan.power - NEARLY_AS_POWERFUL)
    return table.assign(nearly_as_good=table["cost"] <= (1 + NEARLY_AS_CHEAP) * (plan.cost or 0))
