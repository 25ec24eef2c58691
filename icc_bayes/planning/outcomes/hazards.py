"""A time to an event, compared by the marginal hazard ratio of a Cox model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import NOT_SAVED
from icc_bayes.planning.cautions.rough_formula import rough_formula
from icc_bayes.planning.computing.searches import first_crossing, threshold
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.inputs.values import checked_positive, is_several, two
from icc_bayes.planning.outcomes.base import EffectSearch, Interim, Outcome, Undetectable
from icc_bayes.planning.outcomes.clustering import Clustering, IccOfResiduals, VariationOfRates
from icc_bayes.planning.outcomes.events import few_events_notes
from icc_bayes.planning.outcomes.sizes import People
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation import survival
from icc_bayes.planning.simulation.summary import Analysis
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import by_arm, four_figures, proportion

TO_SOLVE = "detectable"
_LOG_RATIOS = np.geomspace(0.02, np.log(1000), 30)  # that are scanned for a detectable one
_FAR_FROM_IMPLIED, _OTHER_FOLLOW_UP = 1.15, 1.5  # ratios of two chances of an event
_STRONG = 2.5  # a hazard ratio, or its inverse
_UNEVEN_EVENTS = 1.13  # the variance from each arm's own events, over that of the formula


@dataclass(frozen=True)
class Hazards(Outcome):
    """The effect is the log hazard ratio, with variance D(1/K₀ + 1/K₁)/(m·p), where p is the chance of an event."""

    hazard_ratio: float
    control: float  # the chance of a seen event
    stated_treated: float | None = None
    treated_share: float = field(default=0.5, metadata=NOT_SAVED)  # of the two arms' people

    keyword = "hazard_ratio"
    clustering: ClassVar[Clustering] = IccOfResiduals()
    size_type = People
    mean_name = "hazard ratio"
    variance_name = "variance"
    takes_r2 = False
    kind_of_data = "survival"
    data_in_words = "a time to an event, which needs `status`"
    usual_direction = "decrease"
    model_in_words = "a Cox model, with a robust variance that allows for the clusters"
    effect_name = "hazard_ratio"
    effect_in_words = "effect"

    @classmethod
    def stated_effect(cls, request: PlanRequest) -> Any:
        return (
            None if isinstance(request.hazard_ratio, str) and request.hazard_ratio == TO_SOLVE else request.hazard_ratio
        )

    @classmethod
    def read(cls, request: PlanRequest, hypothesis: Hypothesis) -> Self:
        if not request.has("proportions"):
            raise DataError.naming(
                "<hazard_ratio> needs <proportions>: the chance that a person in the control arm is seen to have the "
                "event during follow-up, or that of each arm."
            )
        given = request.proportions if is_several(request.proportions) else (request.proportions, None)
        control, treated = two("proportions", given)
        if cls.stated_effect(request) is None:
            if treated is not None:
                raise DataError.naming("To solve for <hazard_ratio>, give as <proportions> the control arm's alone.")
            return cls(1.0, probability("proportions", control))
        if (ratio := checked_positive("hazard_ratio", request.hazard_ratio)) == 1:
            raise DataError.naming("<hazard_ratio> is 1, which no trial can detect. Give it as treated over control.")
        return cls(
            ratio, probability("proportions", control), None if treated is None else probability("proportions", treated)
        )

    @property
    def effect(self) -> Any:
        return np.log(self.hazard_ratio)

    @property
    def shown_effect(self) -> float:
        return self.hazard_ratio

    def with_effect(self, effect: float) -> Self:
        return replace(self, hazard_ratio=float(np.exp(effect)), stated_treated=None)

    def at(self, inputs: Mapping[str, Any]) -> Self:
        if not inputs:
            return self
        ratio, control = inputs.get("hazard_ratio", self.hazard_ratio), inputs.get("proportions", self.control)
        return replace(self, hazard_ratio=ratio, control=control)

    def allocated(self, clusters: Sequence[float]) -> Self:
        return replace(self, treated_share=clusters[1] / sum(clusters))

    @property
    def implied_treated(self) -> Any:
        """With the same follow-up in both arms."""
        return -np.expm1(self.hazard_ratio * np.log1p(-self.control))

    @property
    def chances(self) -> tuple[Any, Any]:
        return self.control, self.implied_treated if self.stated_treated is None else self.stated_treated

    @property
    def overall_chance(self) -> np.ndarray:
        """With a last axis for the arms, which share it."""
        control, treated = self.chances
        return np.asarray((1 - self.treated_share) * control + self.treated_share * treated)[..., None] * np.ones(2)

    @property
    def variances(self) -> np.ndarray:
        return 1 / self.overall_chance

    def with_one_variance(self, weights: np.ndarray) -> Outcome:
        return self

    def detectable(self, search: EffectSearch) -> Outcome:
        def power(distance: float) -> float:
            return search.power(self.with_effect(search.sign * distance))

        below, best = first_crossing(power, search.target, [0, *_LOG_RATIOS])
        if power(best) < search.target:
            closest = self.with_effect(search.sign * best)
            raise Undetectable(closest, "a hazard ratio of 1", f"a hazard ratio of {closest.hazard_ratio:.3g}")
        return self.with_effect(search.sign * threshold(lambda at: power(at) >= search.target, below, best))

    def as_seen(self, interim: Interim, treated_share: float) -> dict[str, Any]:
        def is_enough(control: float) -> bool:
            return bool(Hazards(self.hazard_ratio, control, None, treated_share).overall_chance[0] >= seen)

        seen = min(interim.mean, 0.999)
        return {
            "hazard_ratio": self.hazard_ratio,
            "proportions": min(four_figures(threshold(is_enough, 0, 1 - 1e-16)), 0.9999),
        }

    @property
    def in_words(self) -> str:
        return (
            f"a marginal hazard ratio of {self.hazard_ratio:.3g}, where the chance of an event during follow-up is "
            f"{by_arm(*(f'{chance:.3g}' for chance in self.chances))}"
        )

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        control, treated = self.chances
        return {"proportion": (float(control), float(treated))}

    def method_in_words(self, variance: str) -> str:
        return "Schoenfeld's variance of the log hazard ratio multiplied by the design effect"

    def cautions(self, trial: Trial, icc: PlanningIcc) -> list[Note]:
        notes = [
            Note(
                Code.MARGINAL_HAZARD_RATIO,
                "The hazard ratio was taken as marginal, as a Cox model that ignores the clusters gives it. One from a "
                "frailty model is further from 1, and would overstate the power.",
            )
        ]
        if abs(np.log(self.chances[1] / self.implied_treated)) > np.log(_FAR_FROM_IMPLIED):
            notes.append(
                Note(
                    Code.EVENTS_AT_ODDS,
                    f"With the same follow-up in both arms, this hazard ratio gives the treated arm a chance of "
                    f"{proportion(self.implied_treated)}, not {proportion(self.chances[1])}. Check that it is treated "
                    "over control, or give the control arm's chance alone.",
                    implied=self.implied_treated,
                )
            )
        # The formula counts the events of both arms alike, which flatters a small arm that has few of them.
        clusters, chances = np.array(trial.clusters), np.array(self.chances)
        own = (1 / (clusters * chances)).sum() * (clusters @ chances) / clusters.sum() / (1 / clusters).sum()
        if own > _UNEVEN_EVENTS or abs(self.effect) > np.log(_STRONG):
            text = "The formula is rough for so strong an effect, or for arms with such unlike numbers of events."
            notes.append(rough_formula(text))
        return notes

    def pilot_notes(self, icc: PlanningIcc) -> list[Note]:
        notes, planned = [], float(self.overall_chance[0])
        for pilots in filter(None, (arm.provenance.pilots for arm in icc.arms)):
            if not (shares := [pilot.event_share for pilot in pilots if pilot.event_share]):
                text = (
                    f"The ICC comes from {pilots[0].outcome or 'a binary outcome'}, but the plan needs that of a time "
                    "to an event, which is usually higher than the ICC of having the event. Estimate it with status."
                )
                notes.append(Note(Code.PILOT_OUTCOME_DIFFERS, text))
            elif min(abs(np.log(planned / np.array(shares)))) > np.log(_OTHER_FOLLOW_UP):
                text = (
                    f"In the pilot the chance of a seen event was {proportion(shares[0])}, and here it is "
                    f"{proportion(planned)}. The ICC grows with follow-up, so it does not carry over. Plan with k."
                )
                notes.append(Note(Code.PILOT_PREVALENCE_DIFFERS, text, pilot=shares[0], planned=planned))
        return notes

    def few_events_notes(self, sizes: np.ndarray, design_effects: np.ndarray, group: str) -> list[Note]:
        return few_events_notes(np.array(self.chances) * sizes / design_effects, group, "events")

    def frailty_variances(self, by_arm: np.ndarray) -> np.ndarray:
        return np.array([survival.frailty_variance(*each) for each in zip(by_arm.tolist(), self.chances, strict=True)])

    def generate(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> survival.Times:
        condition = trial.design.cell_conditions[trial.sequence_of_units, 0]
        by_condition = np.array([(1, self.hazard_ratio), self.chances, self.frailty_variances(values.by_arm)])
        hazard, chance, frailty_variance = by_condition[:, condition]
        return survival.generate(hazard, chance, frailty_variance, sizes, is_kept, rng)

    def generate_rows(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        unit, time, is_event, _ = self.generate(trial, values, sizes, is_kept, rng)
        return pd.DataFrame({"y": time, "status": 1 * is_event, "unit": unit, "cell": 0}), {"status": "status"}

    def kept_of_cell(self, size: float) -> float:
        return size

    def analyse(self, trial: Trial, generated: Sequence[Any]) -> Analysis:
        fits = [survival.cox_contrasts(each, trial.sequence_of_units, trial.design.contrasts) for each in generated]
        estimate, error = map(np.array, zip(*fits, strict=True))
        return Analysis(estimate, error)

    def simulated_analysis_in_words(self, trial: Trial) -> str:
        return "a Cox model, with a robust variance that is corrected for each cluster's leverage"


@dataclass(frozen=True)
class HazardsWithK(Hazards):
    """With the clustering given as k, the coefficient of variation of the clusters' hazards."""

    clustering = VariationOfRates()

    @classmethod
    def is_asked_for(cls, request: PlanRequest) -> bool:
        return request.has("hazard_ratio") and request.has("k")

    def variance_components(self, by_arm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ICC of the residuals is about k²p/(1 + k²p)."""
        odds = by_arm**2 * self.overall_chance
        return odds / (1 + odds), 1 / (1 + odds)

    def pilot_notes(self, icc: PlanningIcc) -> list[Note]:
        return []

    def frailty_variances(self, by_arm: np.ndarray) -> np.ndarray:
        return by_arm**2
