"""A binary outcome, compared by the difference in proportions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.arguments import finite_number, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.prevalence import prevalence_notes, prevalence_sentences
from icc_bayes.planning.cautions.rough_formula import rough_formula
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.inputs.values import is_several
from icc_bayes.planning.outcomes.base import Interim, Outcome
from icc_bayes.planning.outcomes.clustering import IntraclassCorrelation
from icc_bayes.planning.outcomes.events import Events, approaching
from icc_bayes.planning.outcomes.means import with_pooled_sd
from icc_bayes.planning.outcomes.sizes import People
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation import latent, people
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import four_figures, percent

_CLOSE_ENOUGH = 0.005  # of a simulated correlation
_EDGE, _MANY_AT_THE_EDGE = 1e-6, 0.01


@dataclass(frozen=True)
class Proportions(people.PersonByPerson, Events):
    control: float
    treated: float

    keyword = "proportions"
    clustering = IntraclassCorrelation()
    size_type = People
    mean_name = "proportion"
    variance_name = "unpooled binomial variance"
    adjustment_advice = (
        "The proportions give the unadjusted variance, so the gain from those covariates is only partly counted."
    )
    kind_of_data = "binary"
    data_in_words = "a binary outcome, with two values or with `trials`"
    highest_mean = 1
    events_name = "people with the rarer outcome"

    @classmethod
    def checked_mean(cls, value: object) -> float:
        return probability(cls.keyword, value)

    @classmethod
    def refuse_other_outcomes(cls, request: PlanRequest) -> None:
        if request.has("sd") or (request.has("difference") and is_several(request.proportions)):
            raise DataError.naming(
                "Give <proportions> for a binary outcome, or <difference> with <sd> for a continuous one; not both. "
                "With <difference>, <proportions> is the control arm's alone."
            )

    @classmethod
    def stated_effect(cls, request: PlanRequest) -> Any:
        if not request.has("difference") or is_several(request.proportions):
            return super().stated_effect(request)
        control, difference = cls.checked_mean(request.proportions), finite_number("difference", request.difference)
        if not 0 < control + difference < 1:
            raise DataError.naming(
                f"A <difference> of {difference:g} from {control:.4g} puts the treated arm's proportion outside 0 to "
                "1. Give it as a fraction: 0.1 for ten percentage points."
            )
        return control + difference

    def at(self, inputs: Mapping[str, Any]) -> Self:
        """The difference stays as it is, unless it would take a proportion past 0 or 1."""
        if not inputs:
            return self
        control, treated = np.clip(np.broadcast_arrays(*self._unbounded(inputs)), _EDGE, 1 - _EDGE)
        return replace(self, control=control, treated=treated)

    def _unbounded(self, inputs: Mapping[str, Any]) -> tuple[Any, Any]:
        control = inputs.get("proportions", self.control)
        return control, control + inputs.get("difference", self.effect)

    def cautions(self, trial: Trial, icc: PlanningIcc) -> list[Note]:
        treated = self._unbounded(icc.nodes.inputs)[1]
        if (share := float(np.mean((treated < 0) | (treated > 1)))) <= _MANY_AT_THE_EDGE:
            return []
        return [
            Note(
                Code.PROPORTION_BOUNDED,
                f"Under these priors the treated arm's proportion would pass 0 or 1 with a probability of "
                f"{percent(share)}. It was held at that bound, which makes the difference smaller. Check the priors.",
                share=share,
            )
        ]

    def as_seen(self, interim: Interim, treated_share: float) -> dict[str, Any]:
        control = interim.mean - treated_share * self.effect
        if not 0 < min(control, control + self.effect) <= max(control, control + self.effect) < 1:
            raise DataError(
                f"The interim proportion is {interim.mean:.3g} over all the arms, which leaves no room for the planned "
                f"difference of {self.effect:.3g}. Plan the trial afresh, for a difference that is possible."
            )
        return {"proportions": four_figures(control), "difference": self.effect}

    @property
    def variances(self) -> np.ndarray:
        return np.array([p * (1 - p) for p in self.means]).T

    def with_one_variance(self, weights: np.ndarray) -> Outcome:
        return with_pooled_sd(self, weights)

    @property
    def prevalences(self) -> tuple[float, float]:
        return self.means

    @property
    def scarcer_means(self) -> np.ndarray:
        return np.minimum(self.means, np.subtract(1, self.means))

    def refuse_impossible(self, correlation: float) -> None:
        """Two binary outcomes of unlike proportions can be only so alike (Fréchet's bound)."""
        low, high = sorted(self.means)
        most = np.sqrt(low * (1 - high) / (high * (1 - low)))
        if correlation > most:
            raise DataError.naming(
                f"These correlations make one person's outcomes correlate {correlation:.3g} from control to treated, "
                f"but with proportions of {low:.4g} and {high:.4g} no binary outcome can pass {most:.3g}. Lower <iac>."
            )

    def treated_means(self, null: float, sign: int) -> list[float]:
        # Nearer to 1 than this, a proportion's variance is lost to rounding.
        return np.minimum(approaching(float(sign > 0), null), 1 - 1e-12).tolist()

    def pilot_notes(self, icc: PlanningIcc) -> list[Note]:
        of_another_kind = [
            Note(
                Code.PILOT_OUTCOME_DIFFERS,
                f"The ICC comes from {pilots[0].outcome}, but the plan is for a binary one. An outcome that is cut "
                "in two usually has a lower ICC: estimate that, if the pilot allows.",
            )
            for pilots in (arm.provenance.pilots for arm in icc.arms)
            if pilots and all(pilot.prevalence is None for pilot in pilots)
        ]
        return of_another_kind + prevalence_notes(self.means, icc)

    def pilot_sentences(self, icc: PlanningIcc) -> list[str]:
        return prevalence_sentences(self.means, icc)

    def mixed_model_notes(self, by_arm: np.ndarray) -> list[Note]:
        cv_of_risks = np.sqrt(by_arm * (1 - self.scarcer_means) / self.scarcer_means)
        if cv_of_risks.max() <= 1:
            return []
        return [
            rough_formula(
                "With this ICC, the clusters' true risks of the rarer outcome have an SD above their mean. They are "
                "then very skewed, and the formula is rough."
            )
        ]

    def of_people(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        normal = people.normal_variables(trial, values, latent.binary_mixing(trial, values, self.means), sizes, rng)
        return (normal < people.at_each_place(ndtri(np.array(self.means)), trial, sizes)).astype(float)

    def refuse_simulation(self, trial: Trial) -> None:
        if trial.r2_within or trial.r2_between:
            raise DataError.naming(
                "Covariates of a binary outcome cannot be simulated. Plan without <r2_within> and <r2_between>."
            )

    def simulation_notes(self, trial: Trial, values: CorrelationValues) -> list[Note]:
        if (miss := latent.binary_mixing(trial, values, self.means).miss) <= _CLOSE_ENOUGH:
            return []
        return [
            Note(
                Code.SIMULATED_CORRELATIONS_OFF,
                f"The simulated binary outcomes have the plan's correlations only to within {miss:.3f}.",
                error=miss,
            )
        ]
