"""A parallel trial of pairs of clusters, with one of each pair in each arm."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.simulation.weighted_mean import weighted_mean
from icc_bayes.planning.trial import Trial


@dataclass(frozen=True)
class Matched(Parallel):
    keyword = "matching"
    clusters_in_unit = 2
    takes_r2_between = False
    takes_allocation = False
    takes_second_look = False
    adjective = "pair-matched"
    size_link = "with"

    def refuse_clusters(self, clusters: Sequence[float]) -> None:
        if len(set(clusters)) > 1:
            raise DataError.naming(
                "With <matching>, the arms have as many clusters as there are pairs. Give <clusters> as one number."
            )

    def persistence(self, values: CorrelationValues) -> Any:
        return values.matching

    def variance(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """That of an unmatched trial, less twice the covariance of the arms' means."""
        sds_between = np.sqrt(trial.outcome_at(values).variances * values.by_arm)
        covariance_of_pair = values.matching * sds_between.prod(axis=-1)
        return np.maximum(super().variance(trial, values) - 2 * covariance_of_pair / trial.analysed_clusters[0], 0)

    def design_effects(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return trial.analysed_size * (self.variance_of_mean(trial, values) - values.matching * values.by_arm)

    def degrees_of_freedom(self, units: Any, cluster_covariates: int) -> Any:
        return units - 1

    def welch_df(self, trial: Trial, values: CorrelationValues) -> float | None:
        return None

    def remedy_for_unequal_sizes(self, cv: float) -> str:
        return "Pairs are planned for equal sizes, so keep them alike, or add pairs."

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        return f"{clusters[0]:,.0f} pairs of clusters"

    def size_in_words(self, size: str) -> str:
        return f"{size} a cluster"

    def test_in_words(self, test: str) -> str:
        return f"paired {test} test"

    def loss_in_words(self, losses: str, cluster_loss: float) -> str:
        return f"{losses}, a lost cluster taking its pair out of the analysis" if cluster_loss else losses

    @cached_property
    def cell_conditions(self) -> np.ndarray:
        return np.array([[0, 1]])

    def sequence_of_units(self, clusters: Sequence[float]) -> np.ndarray:
        return np.zeros(int(clusters[0]), dtype=int)

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        return rows.assign(member=2 * rows["unit"] + rows["cell"]), {"cluster": "member", "strata": "unit"}

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        mean, variance = weighted_mean(data.means[..., 1] - data.means[..., 0], data.is_kept.astype(float))
        return Analysis(mean, np.sqrt(variance))

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return "the differences between its pairs' means"
