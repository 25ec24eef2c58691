"""A parallel trial that is sized for the difference between the effect in a subgroup and that in everyone else."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import finite_number, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.rough_formula import rough_formula
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.designs.least_squares import ENDLESS, effective_size
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation import subgroups
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import stated_percent

_UNEVEN = 0.06  # the squared coefficient of variation of an arm's information


@dataclass(frozen=True)
class Subgroup(Parallel):
    share: float
    membership_icc: float  # 0 if every cluster has that share, but for chance; 1 if the subgroup is of whole clusters

    keyword = "subgroup"
    usual_weighting = "optimal"
    takes_second_look = False
    design_effect_basis = "against the same comparison with no clustering"

    @classmethod
    def read(cls, request: PlanRequest, layout: Layout) -> Self:
        request.refuse_unless_continuous("<subgroup>")
        icc = 0.0 if request.subgroup_icc is None else finite_number("subgroup_icc", request.subgroup_icc)
        if not 0 <= icc <= 1:
            raise DataError.about(
                "subgroup_icc", f"runs from 0, if all clusters are alike, to 1 for whole clusters; got {icc:g}."
            )
        return cls(probability("subgroup", request.subgroup), icc)

    @property
    def is_of_whole_clusters(self) -> bool:
        return self.membership_icc == 1

    def variance_of_mean(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        """One over a cluster's information about the subgroup's gap, by generalised least squares.

        With variances b between and w within, a cluster of m has q(1 − q)[(1 − ρₓ)(m − e·b/w) + ρₓ·e]/w, where
        e = m/(1 + m·b/w). With unequal sizes, e is averaged over them.
        """
        between, within = self.unexplained_components(trial, values)
        ratio, size = between / within, min(trial.analysed_size, ENDLESS)
        is_unequal = trial.cv and size < ENDLESS
        effective = effective_size(ratio, size, trial.cv) if is_unequal else size / (1 + ratio * size)
        information = (1 - self.membership_icc) * (size - ratio * effective) + self.membership_icc * effective
        return within / (self.share * (1 - self.share) * information)

    def design_effects(self, trial: Trial, values: CorrelationValues) -> np.ndarray:
        return self.share * (1 - self.share) * super().design_effects(trial, values)

    def degrees_of_freedom(self, units: Any, cluster_covariates: int) -> Any:
        return units - (4 if self.is_of_whole_clusters else 2) - cluster_covariates

    def uses_mixed_model(self, trial: Trial) -> bool:
        return True

    def needs_mixed_model_checks(self, trial: Trial) -> bool:
        return self.is_of_whole_clusters

    def welch_df(self, trial: Trial, values: CorrelationValues) -> float | None:
        return None

    def cautions(self, trial: Trial, values: CorrelationValues) -> list[Note]:
        notes = []
        if not self.is_of_whole_clusters:
            notes.append(
                Note(
                    Code.SUBGROUP_GAP_CONSTANT,
                    "The plan takes the subgroup's gap from the others as the same in every cluster of an arm. If it "
                    "varies, this analysis rejects too often, and one that allows for that needs more clusters.",
                )
            )
        if self._unevenness(trial) > _UNEVEN:
            text = "So few clusters hold both the subgroup and the others that chance can leave an arm short of one."
            notes.append(rough_formula(text))
        return notes

    def _unevenness(self, trial: Trial) -> float:
        """Roughly how much an arm's information varies from trial to trial, as a squared coefficient of variation."""
        clusters, rarer, icc = trial.analysed_clusters.min(), min(self.share, 1 - self.share), self.membership_icc
        if self.is_of_whole_clusters:  # their number is fixed, so only its rounding matters
            return 0.5 / max(rarer * clusters, 1e-9) ** 2
        of_membership = icc + (1 - icc) / trial.analysed_size
        return float((of_membership * (1 - rarer) / rarer + trial.cv**2 / 2) / clusters)

    def headline_subject(self, clusters: str) -> str:
        return f"For the difference between subgroups, {clusters}"

    def effect_in_words(self, effect: str) -> str:
        subgroup = f"{stated_percent(self.share)} of the {'clusters' if self.is_of_whole_clusters else 'people'}"
        return f"a difference between the effect in a subgroup ({subgroup}) and that in the rest, given as {effect}"

    def model_in_words(self, trial: Trial) -> str:
        return "a linear mixed model with a random effect for each cluster, and an interaction of arm and subgroup"

    def variance_in_words(self, trial: Trial) -> str:
        return "the variance of the interaction by generalised least squares"

    def assumptions(self, trial: Trial) -> list[str]:
        if self.is_of_whole_clusters:
            return ["Each arm is assumed to have that share of its clusters in the subgroup."]
        return [
            f"Membership of the subgroup is assumed to have an ICC of {self.membership_icc:g}, and the subgroup's gap "
            "from the rest to be the same in every cluster of an arm."
        ]

    def table_values(self, df: float | None) -> dict[str, float | None]:
        return {"subgroup": self.share, "subgroup_icc": self.membership_icc, "df": df}

    def generate(self, trial: Trial, values: CorrelationValues, rng: np.random.Generator) -> Summary:
        return subgroups.generate(trial, values, self.share, self.membership_icc, rng)

    def as_trial_data(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
        raise DataError("No `method` estimates an interaction. Leave it out, to simulate the planned analysis.")

    def analyse(self, trial: Trial, data: Summary) -> Analysis:
        return subgroups.interaction(trial.sequence_of_units, data)

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return "a linear mixed model with an interaction of arm and subgroup, fitted by REML"
