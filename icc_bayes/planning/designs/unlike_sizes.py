"""A parallel trial whose arms have clusters of different sizes. An arm with clusters of one is not clustered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.rough_formula import rough_formula
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.designs.parallel import Parallel, satterthwaite_df
from icc_bayes.planning.outcomes.sizes import sizes_by_arm
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import ARMS

_FEW_DF = 4


@dataclass(frozen=True)
class UnlikeSizes(Parallel):
    """Each arm's variance is estimated on its own, so the test has Satterthwaite's degrees of freedom."""

    is_clustered: tuple[bool, bool]

    keyword = "cluster_size"
    takes_second_look = False
    starting_nodes = (987,)  # each has its own critical value
    equal_sizes_in_words = "Within an arm, clusters are assumed to be of equal size."

    @classmethod
    def is_asked_for(cls, request: PlanRequest) -> bool:
        return sizes_by_arm(request) is not None

    @classmethod
    def read(cls, request: PlanRequest, layout: Layout) -> Self:
        sizes = sizes_by_arm(request)
        assert sizes is not None
        return cls((sizes[0] != 1, sizes[1] != 1))

    def usual_ratios(self, trial: Trial) -> tuple[float, ...]:
        """Those that give the arms as many people."""
        return tuple(1 / trial.size.by_group)

    def share_kept(self, trial: Trial) -> Any:
        """Where there are no clusters, each person is one, and is lost as people are."""
        return 1 - np.where(self.is_clustered, trial.cluster_loss, trial.attrition)

    def analysed_sizes(self, trial: Trial) -> np.ndarray:
        return np.where(self.is_clustered, trial.size.by_group * (1 - trial.attrition), 1)

    def analysed_by_condition(self, trial: Trial) -> np.ndarray:
        return trial.analysed_clusters * self.analysed_sizes(trial)

    def variance_of_mean(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        between, within = self.unexplained_components(trial, values)
        return (1 + trial.cv**2 * np.array(self.is_clustered)) * between + within / self.analysed_sizes(trial)

    def design_effects(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return self.analysed_sizes(trial) * self.variance_of_mean(trial, values)

    def df(self, trial: Trial) -> float:
        """The fewest that the test can have."""
        return float(self._df_by_arm(trial, trial.analysed_clusters).min())

    def df_at(self, trial: Trial, values: CorrelationValues) -> Any:
        return satterthwaite_df(self.arm_variances(trial, values), self._df_by_arm(trial, trial.analysed_clusters))

    def welch_df(self, trial: Trial, values: CorrelationValues) -> float | None:
        return None

    def _df_by_arm(self, trial: Trial, clusters: np.ndarray) -> np.ndarray:
        return clusters - 1 - trial.cluster_covariates * np.array(self.is_clustered)

    def cautions(self, trial: Trial, values: CorrelationValues) -> list[Note]:
        notes = []
        if trial.test == "t" and trial.df < _FEW_DF:
            text = "With so few clusters in one arm, Satterthwaite's degrees of freedom are rough."
            notes.append(rough_formula(text))
        sds = trial.outcome.parameters.get("sd")
        if sds and sds[0] == sds[1] and not all(self.is_clustered):
            arm = self.is_clustered.index(True)
            notes.append(
                Note(
                    Code.TOTAL_SD_ASSUMED,
                    "Both arms were given the same total SD. If the clusters add variance to that of people on their "
                    f"own, the {ARMS[arm]} arm's SD is {sds[arm] / np.sqrt(1 - values.by_arm[arm]):.4g}: give an sd "
                    "for each arm.",
                )
            )
        return notes

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        if all(self.is_clustered):
            return super().counts_in_words(clusters)
        arm = self.is_clustered.index(True)
        return (
            f"{clusters[1 - arm]:,.0f} people in the {ARMS[1 - arm]} arm and {clusters[arm]:,.0f} {ARMS[arm]} clusters"
        )

    @property
    def count_labels(self) -> dict[str, str]:
        units = ["clusters" if is_clustered else "people" for is_clustered in self.is_clustered]
        return {"clusters": f"Control {units[0]}", "treated_clusters": f"Treated {units[1]}"}

    def true_clusters(self, clusters: Sequence[float]) -> float:
        return float(np.dot(clusters, self.is_clustered))

    def introduction(self, size: str, total: str, clusters: Sequence[float], values: CorrelationValues) -> list[str]:
        if all(self.is_clustered):
            return super().introduction(size, total, clusters, values)
        return [
            f"This two-arm randomised trial has clustering in the {ARMS[self.is_clustered.index(True)]} arm alone.",
            f"It will recruit {self.counts_in_words(clusters)}, each of {size}, for a total of {total}.",
        ]

    def test_in_words(self, test: str) -> str:
        return f"{test} test with each arm's own variance"

    def assumptions(self, trial: Trial) -> list[str]:
        sentences = ["The degrees of freedom are Satterthwaite's."] * (trial.test == "t" and trial.stated_df is None)
        if "sd" in trial.outcome.parameters:
            sentences.append("The SD is the total SD, which includes any variation between the arm's clusters.")
        return sentences

    def table_values(self, df: float | None) -> dict[str, float | None]:
        return {"df": df}

    def drawn_units(self, trial: Trial, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        arm = trial.sequence_of_units
        sizes = self.analysed_sizes(trial)[arm].astype(float)
        if trial.cv:
            sizes *= np.where(np.array(self.is_clustered)[arm], rng.gamma(trial.cv**-2, trial.cv**2, len(arm)), 1)
        return sizes, rng.random(len(arm)) < self.share_kept(trial)[arm]

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        if not all(self.is_clustered):
            raise DataError(
                "No `method` lets one arm alone be clustered. Leave it out, to simulate the planned analysis."
            )
        return rows, {}

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        means, variances, clusters = self.simulated_arms(trial, data)
        df = satterthwaite_df(variances, self._df_by_arm(trial, clusters))
        return Analysis(means[:, 1] - means[:, 0], np.sqrt(variances.sum(axis=1)), df)

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return f"{super().simulated_analysis_in_words(trial)} and Satterthwaite's degrees of freedom"
