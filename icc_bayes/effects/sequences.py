"""How each cluster was randomised: its stratum, and its arm in each period."""

import numpy as np
import pandas as pd

from icc_bayes.data import ClusteredData
from icc_bayes.effects.arms import Arms
from icc_bayes.model.structures.cells import owners


def sequences_of(data: ClusteredData, arms: Arms) -> tuple[np.ndarray, bool]:
    """(clusters, periods), with one column if the arm never switches; and whether any gap had to be filled."""
    if not arms.switches or data.levels is None:
        return owners(arms.of_row, data.cluster)[:, None], False
    table = np.full((data.n_clusters, len(data.levels.summary.periods)), np.nan)
    table[data.cluster, data.levels.cell] = arms.of_row
    return pd.DataFrame(table).ffill(axis=1).bfill(axis=1).to_numpy(int), bool(np.isnan(table).any())


def strata_of(data: ClusteredData) -> np.ndarray:
    return owners(data.strata.per_row, data.cluster) if data.strata else np.zeros(data.n_clusters, dtype=int)
