"""What all designs of several periods share. They differ only in their layouts and their names."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.model.structures.decay import Decay
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable
from icc_bayes.model.structures.structure import Correlations, Structure
from icc_bayes.planning.correlations.values import NEARLY_1, CorrelationValues
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.designs.groups import Groups, Sequences
from icc_bayes.planning.designs.least_squares import effect_variance
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.mixed_model import MixedModel
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.correlations import SYMBOLS


@dataclass(frozen=True)
class SeveralPeriods(Design):
    layout: layouts.Layout
    decays: bool = False  # else a cluster's periods are all equally alike, by the CAC
    is_cohort: bool = False

    groups: ClassVar[Groups] = Sequences()
    cell = "period"
    usual_weighting = "optimal"
    takes_icc_by_arm = False
    # Each step of a search costs a matrix inverse at every node.
    search_figures = 6
    starting_nodes = (987, 233)
    design_effect_basis = "against randomising as many measurements one by one"
    priced_unit = "a measurement"
    shows_diagram = True
    counts_in_table = ("clusters", "people", "measurements")

    @classmethod
    def read(cls, request: PlanRequest, layout: layouts.Layout) -> Self:
        return cls(layout)

    def with_correlations(self, names: Collection[str]) -> Self:
        return replace(self, decays="decay" in names, is_cohort="iac" in names)

    def prevalences_for_icc(self, by_condition: tuple[float, float]) -> tuple[float, float]:
        mean = sum(by_condition) / 2
        return mean, mean

    def people_in_place(self, values: CorrelationValues) -> Sequence[float]:
        churn = values.churn if self.is_cohort else 1
        return [1 - churn + churn * periods for periods in self.observed_periods]

    @property
    def structure(self) -> Structure:
        return (Decay if self.decays else NestedExchangeable)(has_persons=self.is_cohort)

    def persistence(self, values: CorrelationValues) -> Any:
        return values.decay if self.decays else values.cac

    def variance(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """That of generalised least squares on the cluster-period means."""
        # It is inversely proportional to the clusters, so solving for them needs it only once.
        fewest = min(trial.clusters)
        shares = replace(trial, clusters=tuple(round(count / fewest, 12) for count in trial.clusters))
        control, treated = trial.outcome_at(values).variances.T
        variance = _least_squares_variance(
            self,
            values,
            clusters=tuple(shares.analysed_clusters),
            sd_ratios=tuple(np.sqrt(treated / control).ravel().tolist()),
            size=trial.analysed_size,
            cv=trial.cv,
            r2_between=trial.r2_between,
            r2_within=trial.r2_within,
        )
        return control * variance / fewest

    def design_effects(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """Both are the effect's variance over that from randomising the measurements one by one to two equal arms."""
        individual = 2 * trial.outcome.variances.sum() / trial.analysed_by_condition.sum()
        return np.full(2, self.variance(trial, values) / individual)

    def uses_mixed_model(self, trial: Trial) -> bool:
        return True

    def cautions(self, trial: Trial, values: CorrelationValues) -> list[Note]:
        if self.persistence(values) != 1:
            return []
        return [
            Note(
                Code.CLUSTER_NEVER_CHANGES,
                f"A {SYMBOLS['decay' if self.decays else 'cac']} of 1 says that a cluster never changes, which is "
                "rarely so, and overstates the power of comparisons within clusters. Try a lower value, or a "
                "distribution.",
            )
        ]

    def changing_share(self, values: CorrelationValues) -> float:
        return 1 - self.persistence(values)

    def correlation_across_conditions(self, values: CorrelationValues) -> float:
        gaps = [gap for sequence in self.layout for gap in _gaps_at_crossings(sequence)]
        if not (self.is_cohort and gaps):
            return 0.0
        icc = values.by_arm[0]
        of_cells = self.structure.between_cells(self.persistence(values), np.array(min(gaps)))
        return float(icc * of_cells + (1 - icc) * values.iac)

    def if_it_decays(self, values: CorrelationValues) -> tuple[Self, CorrelationValues] | None:
        if self.decays or self.periods == 2:
            return None
        return replace(self, decays=True), replace(values, decay=values.cac)

    @property
    @abstractmethod
    def in_words(self) -> str:
        """As a noun, without its article."""

    @property
    def first_sentence(self) -> str:
        return f"This cluster randomised trial is a {self.in_words}."

    def introduction(self, size: str, total: str, clusters: Sequence[float], values: CorrelationValues) -> list[str]:
        return [
            self.first_sentence,
            f"It will recruit {self.counts_in_words(clusters)}, each of {size}, for a total of {total}.",
            f"It measures {self._sampling_in_words(values)}.",
        ]

    def model_in_words(self, trial: Trial) -> str:
        shared = "that decays from period to period" if self.decays else "and one for each of its periods"
        own = "; and one for each person" if self.is_cohort else ""
        return f"a mixed model or GEE with a mean for each period, and a random effect for each cluster {shared}{own}"

    def variance_in_words(self, trial: Trial) -> str:
        return "the variance of generalised least squares on the cluster-period means"

    def headline_subject(self, clusters: str) -> str:
        return f"In a {self.in_words}, {clusters}"

    def size_in_words(self, size: str) -> str:
        return f"{size} a period"

    @property
    def sized_part(self) -> str:
        return "cluster and period"

    def assumptions(self, trial: Trial) -> list[str]:
        returns_to_control = any("10" in sequence.replace(".", "") for sequence in self.layout)
        carry_over = ", with no carry-over into control periods" if returns_to_control else ""
        return [f"The effect is assumed to be immediate and constant{carry_over}."]

    def facts(self, values: CorrelationValues) -> dict[str, str]:
        return {"Sequences": layouts.in_words(self.layout), "Measures": self._sampling_in_words(values)}

    def table_values(self, df: float | None) -> dict[str, float | None]:
        return {"periods": self.periods, "df": df}

    def _sampling_in_words(self, values: CorrelationValues) -> str:
        if not self.is_cohort:
            return "new people in each period (cross-sections)"
        if not values.churn:
            return "the same people in every period (a closed cohort)"
        return f"an open cohort, in which {100 * values.churn:.3g}% of a period's people are not measured in another"

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        person = {"person": "place"} if self.structure.has_persons else {}
        return rows, {"period": "cell", "structure": self.structure.name} | person

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        sequence = trial.sequence_of_units
        return Analysis(*MixedModel(layouts.conditions(self.layout), sequence, data, self.decays).effect())

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return "a linear mixed model of its cluster-period means, fitted by REML"


@lru_cache(maxsize=32)
def _least_squares_variance(
    design: SeveralPeriods,
    values: CorrelationValues,
    *,
    clusters: tuple[float, ...],
    sd_ratios: tuple[float, ...],
    size: float,
    cv: float,
    r2_between: float,
    r2_within: float,
) -> np.ndarray:
    icc = np.minimum(values.by_arm[..., 0], NEARLY_1)
    iac_after_churn = np.minimum(values.iac * (1 - values.churn), NEARLY_1)
    return effect_variance(
        layouts.conditions(design.layout),
        np.array(clusters),
        np.squeeze(sd_ratios),
        design.structure,
        Correlations(icc, design.persistence(values), iac_after_churn),
        size=size,
        cv=cv,
        r2_between=r2_between,
        r2_within=r2_within,
    )


def _gaps_at_crossings(sequence: str) -> list[int]:
    """The periods from each observation to the next, where the condition changes."""
    seen = [period for period, mark in enumerate(sequence) if mark != "."]
    return [later - earlier for earlier, later in pairwise(seen) if sequence[earlier] != sequence[later]]
