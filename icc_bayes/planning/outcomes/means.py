"""A continuous outcome, compared by the difference in means."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.searches import threshold
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.inputs.values import checked_pair, checked_positive
from icc_bayes.planning.outcomes.base import EffectSearch, Interim, Outcome
from icc_bayes.planning.outcomes.clustering import IntraclassCorrelation
from icc_bayes.planning.outcomes.sizes import People
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation import latent, people
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import by_arm, four_figures


@dataclass(frozen=True)
class Means(people.PersonByPerson, Outcome):
    difference: float
    sd: tuple[float, float]

    keyword = "difference"
    clustering = IntraclassCorrelation()
    size_type = People
    mean_name = "proportion"  # someone who gave no effect may have a binary outcome in mind
    variance_name = "variance"
    outcome_type = kind_of_data = "continuous"
    data_in_words = "a continuous outcome"
    adjustment_advice = "The SD should be the one that is left after the same adjustment."

    @classmethod
    def stated_effect(cls, request: PlanRequest) -> Any:
        return request.difference

    @classmethod
    def read(cls, request: PlanRequest, hypothesis: Hypothesis) -> Self:
        if request.sd is None:
            raise DataError.naming(
                "Describe the outcome: <proportions> (control, treated) if it is binary, <rates> if it is a count, or "
                "<difference> with <sd> if it is continuous. For a standardised difference, <sd> is 1."
            )
        difference = 0.0 if request.difference is None else finite_number("difference", request.difference)
        if request.has("difference") and difference == 0 and not hypothesis.margin:
            raise DataError.naming(
                "<difference> is 0, which no trial can detect. Give the smallest difference that matters, or for "
                "non-inferiority a <margin>."
            )
        return cls(difference, checked_pair("sd", request.sd, checked_positive))

    @property
    def effect(self) -> float:
        return self.difference + 0.0  # never printed as -0

    def with_effect(self, effect: float) -> Self:
        return replace(self, difference=effect)

    def at(self, inputs: Mapping[str, Any]) -> Self:
        if not inputs:
            return self
        sd = (inputs["sd"],) * 2 if "sd" in inputs else self.sd
        return replace(self, difference=inputs.get("difference", self.difference), sd=sd)

    @property
    def variances(self) -> np.ndarray:
        return np.square(self.sd).T

    def as_seen(self, interim: Interim, treated_share: float) -> dict[str, Any]:
        """Unequal SDs keep their ratio."""
        factor = interim.sd / np.sqrt(np.average(self.variances, weights=[1 - treated_share, treated_share]))
        sd = tuple(four_figures(factor * each) for each in self.sd)
        return {"difference": self.difference, "sd": sd[0] if sd[0] == sd[1] else sd}

    def with_one_variance(self, weights: np.ndarray) -> Outcome:
        return with_pooled_sd(self, weights)

    def detectable(self, search: EffectSearch) -> Outcome:
        """The difference leaves the variance as it is, so the power rises with it."""

        def at(distance: float) -> Outcome:
            return self.with_effect(search.sign * (distance - search.margin))

        def works(distance: float) -> bool:
            return search.power(at(distance)) >= search.target

        # Power depends on the distance only through its ratio to the SD, so the search may start anywhere.
        high = max(self.sd)
        while not works(high):
            high *= 2
        return at(threshold(works, 0, high))

    @property
    def in_words(self) -> str:
        return f"a difference in means of {self.effect:.4g} with SD {by_arm(*(f'{sd:.4g}' for sd in self.sd))}"

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        return {"sd": self.sd}

    def pilot_notes(self, icc: PlanningIcc) -> list[Note]:
        return [
            Note(Code.PILOT_OUTCOME_DIFFERS, f"The ICC comes from {kind}, but the plan is for a continuous one.")
            for pilots in (arm.provenance.pilots for arm in icc.arms)
            for kind, mark in (("a binary outcome", "prevalence"), ("a time to an event", "event_share"))
            if pilots and all(getattr(pilot, mark) is not None for pilot in pilots)
        ]

    def of_people(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        normal = people.normal_variables(trial, values, latent.normal_mixing(trial, values), sizes, rng)
        means, sds = np.array([0, self.effect]) / self.simulated_unit, np.array(self.sd) / self.simulated_unit
        return people.at_each_place(means, trial, sizes) + people.at_each_place(sds, trial, sizes) * normal

    @property
    def simulated_unit(self) -> float:
        return self.sd[0]


def with_pooled_sd(outcome: Outcome, weights: np.ndarray) -> Means:
    sd = float(np.sqrt(np.average(outcome.variances, weights=weights)))
    return Means(outcome.effect, (sd, sd))
