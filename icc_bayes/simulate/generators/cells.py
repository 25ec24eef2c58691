"""A scenario whose clusters are made of periods or sub-clusters: checking it, and laying out its data."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.arguments import finite_number, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.model.families import FAMILIES
from icc_bayes.simulate.generators.generator import Generators

if TYPE_CHECKING:
    from icc_bayes.simulate.scenario import Scenario


def checked_levels(scenario: "Scenario") -> dict[str, Any]:
    """The fields that describe the levels, checked against each other and against the rest."""
    counts = {name: value for name in ("periods", "subclusters") if (value := getattr(scenario, name)) is not None}
    shares = {name: value for name in ("cac", "decay", "iac") if (value := getattr(scenario, name)) is not None}
    if not counts and not shares:
        return {}
    if len(counts) != 1 or ("cac" in shares) == ("decay" in shares):
        raise DataError("Give one of `periods` and `subclusters`, with one of `cac` and `decay`.")
    if "subclusters" in counts and set(shares) != {"cac"}:
        raise DataError("`decay` and `iac` are for `periods`. With `subclusters`, give `cac` alone.")
    ways = {name: way for family in FAMILIES.values() for name, way in Generators.of(family).in_cells.items()}
    able = [name for name, way in ways.items() if set(shares) <= set(way.correlations)]
    if scenario.generator not in able:
        given = " and ".join(f"`{name}`" for name in shares)
        raise DataError(f"The generator {scenario.generator!r} cannot give {given}. These can: {', '.join(able)}.")
    if scenario.cluster_effects or scenario.individual_effects:
        raise DataError("Covariates are simulated for one level of clusters only. Leave out their effects.")
    for name, value in shares.items():
        if not 0 <= finite_number(f"`{name}`", value) <= 1 or (name, value) == ("iac", 1):
            raise DataError(f"`{name}` must be from 0 to 1{', and below 1' * (name == 'iac')}; got {value!r}.")
    ((name, count),) = counts.items()
    most = min(limits.PERIODS, limits.SIMULATED_PEOPLE // sum(map(sum, scenario.sizes)))
    return {name: whole_number(f"With these sizes, `{name}`", count, 2, most)} | {
        k: float(v) for k, v in shares.items()
    }


def frame_with_cells(scenario: "Scenario", rng: np.random.Generator) -> pd.DataFrame:
    """A row for each measurement."""
    frames, cells, first = [], scenario.n_cells, 1
    for arm, sizes in enumerate(scenario.sizes):
        cluster = np.repeat(np.arange(len(sizes)), sizes)
        y = Generators.of(scenario.family).in_cells[scenario.generator].simulate(scenario, arm, cluster, rng)
        person = np.arange(len(cluster)) - np.searchsorted(cluster, cluster)
        columns = {"y": y.ravel(), "cluster": np.repeat(first + cluster, cells), "arm": arm}
        columns["period" if scenario.periods else "subcluster"] = np.tile(np.arange(1, cells + 1), len(cluster))
        frames.append(pd.DataFrame(columns | {"person": np.repeat(person + 1, cells)}))
        first += len(sizes)
    return pd.concat(frames, ignore_index=True)[list(scenario.columns.values())]
