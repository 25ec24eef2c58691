"""A binary outcome, compared by the difference in proportions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.arguments import probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.prevalence import prevalence_notes, prevalence_sentences
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.outcomes.base import Outcome
from icc_bayes.planning.outcomes.clustering import IntraclassCorrelation
from icc_bayes.planning.outcomes.events import Events, approaching
from icc_bayes.planning.outcomes.means import with_pooled_sd
from icc_bayes.planning.outcomes.sizes import People
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation import latent, people
from icc_bayes.planning.simulation.summary import Summary
from icc_bayes.planning.trial import Trial

_CLOSE_ENOUGH = 0.005  # of a simulated correlation


@dataclass(frozen=True)
class Proportions(Events):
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
    highest_mean = 1
    events_name = "people with the rarer outcome"

    @classmethod
    def checked_mean(cls, value: object) -> float:
        return probability(cls.keyword, value)

    @classmethod
    def refuse_other_outcomes(cls, request: PlanRequest) -> None:
        if request.has("difference") or request.has("sd"):
            raise DataError.naming(
                "Give <proportions> for a binary outcome, or <difference> with <sd> for a continuous one; not both."
            )

    @property
    def variances(self) -> np.ndarray:
        return np.array([p * (1 - p) for p in self.means])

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
            Note(
                Code.FORMULA_OPTIMISTIC,
                "With this ICC, the clusters' true risks of the rarer outcome have an SD above their mean. They are "
                "then very skewed, and the formula is rough. Check the power by simulation.",
            )
        ]

    def generate(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> Summary:
        return people.generate(self.of_people, trial, values, sizes, is_kept, rng)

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
