"""A parallel trial whose clusters are made of sub-clusters, such as schools of classes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import whole_number
from icc_bayes.data.columns.cells import counted
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial


@dataclass(frozen=True)
class ThreeLevel(Parallel):
    subclusters: int

    keyword = "subclusters"
    cell = "sub-cluster"
    adjective = "three-level parallel"

    @classmethod
    def read(cls, request: PlanRequest, layout: Layout) -> Self:
        return cls(whole_number("subclusters", request.subclusters, 1, MOST))

    @property
    def cells_in_period(self) -> int:
        return self.subclusters

    def unexplained_components(self, trial: Trial, values: CorrelationValues) -> tuple[np.ndarray, np.ndarray]:
        """The share CAC of the variance between sub-clusters is their cluster's, and the rest averages over them."""
        if self.subclusters == 1:  # the CAC then plays no part
            return super().unexplained_components(trial, values)
        icc, cac = values.by_arm, np.asarray(values.cac)[..., None]
        between = icc * (cac + (1 - cac) / self.subclusters) * (1 - trial.r2_between)
        return between, (1 - icc) * (1 - trial.r2_within)

    def size_in_words(self, size: str) -> str:
        return f"{counted(self.subclusters, 'sub-cluster')} of {size}"

    @property
    def sized_part(self) -> str:
        return "sub-cluster" if self.subclusters > 1 else "cluster"

    def table_values(self, df: float | None) -> dict[str, float | None]:
        return {"subclusters": self.subclusters}

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        return rows, {"subcluster": "cell"}

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        of_clusters = data._replace(sizes=data.sizes * self.subclusters, means=data.means.mean(axis=2, keepdims=True))
        return super().analyse(trial, of_clusters)
