"""A count over person-time, compared by the difference in rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.inputs.values import checked_positive
from icc_bayes.planning.outcomes.base import Interim, Outcome
from icc_bayes.planning.outcomes.clustering import VariationOfRates
from icc_bayes.planning.outcomes.events import Events, approaching
from icc_bayes.planning.outcomes.sizes import PersonTime
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Summary
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import four_figures

_MOST_EVENTS = 1e12  # expected in a cluster


@dataclass(frozen=True)
class Rates(Events):
    control: float
    treated: float

    keyword = "rates"
    clustering = VariationOfRates()
    size_type = PersonTime
    mean_name = "rate"
    variance_name = "Poisson variance"
    takes_r2 = False
    kind_of_data = "rate"
    data_in_words = "a rate, which needs `exposure`"
    highest_mean = np.inf
    events_name = "events"

    @classmethod
    def checked_mean(cls, value: object) -> float:
        return checked_positive(cls.keyword, value)

    @classmethod
    def refuse_other_outcomes(cls, request: PlanRequest) -> None:
        if request.has("proportions") or request.has("difference") or request.has("sd"):
            raise DataError.naming(
                "Give <rates> for a count, <proportions> for a binary outcome, or <difference> with <sd>; not two."
            )

    @property
    def variances(self) -> np.ndarray:
        return np.array(self.means)

    def variance_components(self, by_arm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A cluster's rate over an exposure y has the variance k²λ² + λ/y, and these are over λ."""
        return by_arm**2 * np.array(self.means), np.ones(2)

    def with_one_variance(self, weights: np.ndarray) -> Outcome:
        """A model of counts never takes them as equal."""
        return self

    @property
    def scarcer_means(self) -> np.ndarray:
        return np.array(self.means)

    @property
    def largest_size(self) -> float:
        return _MOST_EVENTS / max(self.means)

    @property
    def size_step(self) -> float:
        """A power of ten in which at most a hundredth of an event is expected."""
        return float(10 ** np.floor(np.log10(0.01 / max(self.means))))

    def as_seen(self, interim: Interim, treated_share: float) -> dict[str, Any]:
        """The rates keep their ratio."""
        factor = interim.mean / np.average(self.means, weights=[1 - treated_share, treated_share])
        return {"rates": tuple(four_figures(factor * rate) for rate in self.means)}

    def blinding_variance(self, treated_share: float) -> float:
        """To k²."""
        return super().blinding_variance(treated_share) / float(np.mean(self.means))

    def treated_means(self, null: float, sign: int) -> list[float]:
        if sign > 0:
            return [null, *(null + self.control * np.geomspace(0.1, 1e9, 31)).tolist()]
        return approaching(0.0, null).tolist()

    def furthest_in_words(self, mean: float, sign: int) -> str:
        return "the largest increase" if sign > 0 else super().furthest_in_words(mean, sign)

    def generate_rows(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        exposures, is_kept, rates, *_ = self.generate(trial, values, sizes, is_kept, rng)
        rows = {"y": np.round(rates[:, 0] * exposures), "exposure": exposures, "unit": np.arange(len(sizes)), "cell": 0}
        return pd.DataFrame(rows)[is_kept].copy(), {"exposure": "exposure"}

    def generate(
        self, trial: Trial, values: CorrelationValues, sizes: np.ndarray, is_kept: np.ndarray, rng: np.random.Generator
    ) -> Summary:
        """Poisson counts, at gamma rates."""
        arm = trial.design.cell_conditions[trial.sequence_of_units, 0]
        k, exposures = np.maximum(values.by_arm[arm], 1e-8), np.maximum(sizes, 1e-9 * trial.analysed_size)
        events = rng.poisson(exposures * np.array(self.means)[arm] * rng.gamma(k**-2, k**2))
        return Summary(exposures, is_kept, (events / exposures)[:, None], events.sum() / exposures.sum(), np.zeros(()))
