"""Several treated arms, each compared with one shared control."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.arguments import one_of, whole_number
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.intervals.multiplicity import MULTIPLICITIES, Comparisons
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.designs.more_arms import MoreArms
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import in_words, percent

_METHODS = {"dunnett": "Dunnett's method", "bonferroni": "Bonferroni's method"}
_TOO_LIBERAL = 1.1  # a type I error over its level


@dataclass(frozen=True)
class SeveralArms(MoreArms):
    arms: int  # with the control
    multiplicity: str

    keyword = "arms"

    @classmethod
    def is_asked_for(cls, request: PlanRequest) -> bool:
        return checked_arms(request)[0] > 2

    @classmethod
    def read(cls, request: PlanRequest, layout: Layout) -> Self:
        return cls(*checked_arms(request))

    @property
    def copies(self) -> tuple[int, ...]:
        return 1, self.arms - 1

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        return rows.assign(arm=rows["sequence"]), {}

    @property
    def contrasts(self) -> np.ndarray:
        return np.column_stack([-np.ones(self.arms - 1), np.eye(self.arms - 1)])

    def comparisons(self, clusters: Sequence[float]) -> Comparisons:
        return Comparisons(self.arms - 1, self.multiplicity, clusters[1] / sum(clusters))

    def correlation_of_comparisons(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        variances = self.arm_variances(trial, values)
        return variances[..., 0] / np.maximum(variances.sum(axis=-1), 1e-300)

    def cautions(self, trial: Trial, values: CorrelationValues) -> list[Note]:
        """An SD or an ICC for each arm makes the arms unlike even with no effect, which Dunnett's test rules out."""
        if self.multiplicity != "dunnett":
            return []
        null = replace(trial, outcome=trial.outcome.with_effect(trial.hypothesis.null_effect(trial.outcome.effect)))
        (alpha, sides), family = trial.level_and_sides, self.comparisons(trial.clusters)
        understated = np.sqrt(self.variance_if_pooled(null, values) / max(self.variance(null, values), 1e-300))
        critical = family.critical(alpha, sides, trial.df) * understated
        level = float(family.chance_of_any(critical, sides, trial.df, 0, self.correlation_of_comparisons(null, values)))
        if level <= _TOO_LIBERAL * alpha:
            return []
        return [
            Note(
                Code.LEVEL_NOT_HELD,
                f"Dunnett's test takes the arms' variances as equal. With these, its type I error would be about "
                f"{percent(level)}. Use multiplicity 'bonferroni', with each arm's own variance.",
                type_i_error=level,
            )
        ]

    @property
    def kind_in_words(self) -> str:
        return f"parallel {in_words(self.arms)}-arm"

    def headline_subject(self, clusters: str) -> str:
        return f"For each comparison in a trial of {in_words(self.arms)} arms, {clusters}"

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        if clusters[0] == clusters[1]:
            return super().counts_in_words(clusters)
        return f"{clusters[0]:,.0f} clusters in the control arm and {clusters[1]:,.0f} in each treated arm"

    @property
    def count_labels(self) -> dict[str, str]:
        return super().count_labels | {"treated_clusters": "Clusters in each treated arm"}

    @property
    def level_in_words(self) -> str:
        if self.multiplicity == "none":
            return " for each comparison, with no adjustment for multiplicity"
        return f" for the {in_words(self.arms - 1)} comparisons together, by {_METHODS[self.multiplicity]}"

    def assumptions(self, trial: Trial) -> list[str]:
        return [f"Each of the {in_words(self.arms - 1)} treated arms will be compared with the one control arm."]

    def table_values(self, df: float | None) -> dict[str, float | None]:
        return {"arms": self.arms, "df": df}


def checked_arms(request: PlanRequest) -> tuple[int, str]:
    """The arms and the multiplicity."""
    arms = whole_number("<arms>, with the control,", 2 if request.arms is None else request.arms, 2, limits.ARMS)
    return arms, one_of(
        "multiplicity", "dunnett" if request.multiplicity is None else request.multiplicity, MULTIPLICITIES
    )
