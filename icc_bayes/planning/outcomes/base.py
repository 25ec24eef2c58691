"""What a plan asks of its outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.outcomes.clustering import Clustering
from icc_bayes.planning.outcomes.sizes import ClusterSize
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Summary

if TYPE_CHECKING:
    from icc_bayes.planning.trial import Trial


class EffectSearch(NamedTuple):
    """A search from the null hypothesis, in the direction ``sign``, for the effect with the ``target`` power."""

    power: Callable[["Outcome"], float]
    target: float
    sign: int
    margin: float
    figures: int


class Undetectable(Exception):
    """No effect has the power. ``start`` is the control arm's mean in words, and ``change`` the closest effect."""

    def __init__(self, closest: "Outcome", start: str, change: str) -> None:
        self.closest, self.start, self.change = closest, start, change


class Outcome(Record, ABC):
    """A frozen dataclass of the outcome's distribution under (control, treated)."""

    keyword: ClassVar[str]  # that states its effect
    clustering: ClassVar[Clustering]
    size_type: ClassVar[type[ClusterSize]]
    mean_name: ClassVar[str]  # in the advice to give "the treated arm's ..."
    variance_name: ClassVar[str]
    adjustment_advice: ClassVar[str] = ""  # if the ICC is adjusted for covariates
    takes_r2: ClassVar[bool] = True

    # Reading

    @classmethod
    @abstractmethod
    def stated_effect(cls, request: PlanRequest) -> Any:
        """The difference, or the treated arm's mean, as given; None if it is left out."""

    @classmethod
    @abstractmethod
    def read(cls, request: PlanRequest, hypothesis: Hypothesis) -> Self:
        """An effect that is left out is 0."""

    # Effect and variance

    @property
    @abstractmethod
    def effect(self) -> float:
        """Treated less control."""

    @abstractmethod
    def with_effect(self, effect: float) -> Self: ...

    @property
    @abstractmethod
    def variances(self) -> np.ndarray:
        """By condition, of one person's outcome, or of the count in one unit of exposure at the arm's rate."""

    def variance_components(self, by_arm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Between clusters and within them, over `variances`, at each arm's ICC."""
        return by_arm, 1 - by_arm

    @abstractmethod
    def with_one_variance(self, weights: np.ndarray) -> "Outcome":
        """As an analysis would see it that takes the conditions' variances as equal. ``weights`` are their sizes."""

    @property
    def prevalences(self) -> tuple[float, float] | None:
        """At which a latent ICC can be converted."""
        return None

    def refuse_impossible(self, correlation: float) -> None:
        """That of one person's outcomes under the two conditions."""

    # Solving

    @property
    def largest_size(self) -> float:
        return MOST

    @abstractmethod
    def detectable(self, search: EffectSearch) -> "Outcome":
        """With the effect nearest the null hypothesis that has the power. May raise `Undetectable`."""

    def falling_power_notes(self, search: EffectSearch) -> list[Note]:
        """If the largest effect that there can be would not have the power."""
        return []

    # Wording

    @property
    @abstractmethod
    def in_words(self) -> str: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, tuple[float, float]]:
        """Those that each arm has, under their names in a plan's table."""

    def pilot_notes(self, icc: PlanningIcc) -> list[Note]:
        """Where it is unlike the outcome that the ICC came from."""
        return []

    def pilot_sentences(self, icc: PlanningIcc) -> list[str]:
        """The same, for a protocol."""
        return []

    def few_events_notes(self, sizes: np.ndarray, design_effects: np.ndarray, group: str) -> list[Note]:
        """The arrays are by condition, and ``group`` is what to call one."""
        return []

    def mixed_model_notes(self, by_arm: np.ndarray) -> list[Note]:
        """Where the formula for a mixed model is rough for this outcome, at these ICCs."""
        return []

    # Simulation

    @abstractmethod
    def generate(
        self,
        trial: "Trial",
        values: CorrelationValues,
        sizes: np.ndarray,
        is_kept: np.ndarray,
        rng: np.random.Generator,
    ) -> Summary:
        """One trial's data, given each randomised unit's size and whether it is kept."""

    @property
    def simulated_unit(self) -> float:
        """That in which `generate` gives it."""
        return 1

    def refuse_simulation(self, trial: "Trial") -> None:
        """If it cannot be generated for this trial."""

    def simulation_notes(self, trial: "Trial", values: CorrelationValues) -> list[Note]:
        return []
