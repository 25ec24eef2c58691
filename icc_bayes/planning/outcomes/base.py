"""What a plan asks of its outcome."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.data import ClusteredData
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.outcomes.clustering import Clustering
from icc_bayes.planning.outcomes.sizes import ClusterSize
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.simulation.summary import Analysis, Summary

if TYPE_CHECKING:
    from icc_bayes.planning.trial import Trial


class EffectSearch(NamedTuple):
    """A search from the null hypothesis, in the direction ``sign``, for the effect with the ``target`` power."""

    power: Callable[["Outcome"], float]
    target: float
    sign: int
    margin: float
    figures: int


class Interim(NamedTuple):
    """What interim data say of the outcome, over all the arms together."""

    mean: float  # a proportion, a rate, or the share with a seen event
    sd: float  # about each arm's own mean, if the arms are known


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
    usual_direction: ClassVar[str] = "increase"  # of an effect that is solved for
    model_in_words: ClassVar[str] = ""  # if a plain comparison of the arms' means will not do
    effect_name: ClassVar[str] = "difference"  # as a keyword
    outcome_type: ClassVar[str | None] = None  # as data of it are read
    kind_of_data: ClassVar[str]  # as `ClusteredData.kind` has it
    data_in_words: ClassVar[str]
    effect_in_words: ClassVar[str] = "difference"

    # Reading

    @classmethod
    def is_asked_for(cls, request: PlanRequest) -> bool:
        return request.has(cls.keyword)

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

    def at(self, inputs: Mapping[str, Any]) -> Self:
        """With these values of its uncertain parameters, by keyword. They are numbers, or arrays of one length."""
        return self

    def allocated(self, clusters: Sequence[float]) -> Self:
        """If its variance depends on how the clusters are shared between the arms."""
        return self

    @property
    @abstractmethod
    def variances(self) -> np.ndarray:
        """By condition, on the last axis: of one person's outcome, or of the count in one unit of exposure."""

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
    def size_step(self) -> float:
        """Between the cluster sizes that are tried for the cheapest design."""
        return 1

    @property
    def small_effect(self) -> float:
        """In size: one that is possible, and that a search can start from."""
        return 0.01 * float(np.sqrt(self.variances.min()))

    @property
    def largest_size(self) -> float:
        return MOST

    @abstractmethod
    def detectable(self, search: EffectSearch) -> "Outcome":
        """With the effect nearest the null hypothesis that has the power. May raise `Undetectable`."""

    def falling_power_notes(self, search: EffectSearch) -> list[Note]:
        """If the largest effect that there can be would not have the power."""
        return []

    # A second look

    def refuse_interim(self, data: ClusteredData) -> None:
        """Data that hold another kind of outcome."""
        if (kind := data.kind) != self.kind_of_data:
            raise DataError(
                f"The plan is for {self.data_in_words}, but column {data.outcome_name!r} was read as a {kind} outcome."
            )

    @abstractmethod
    def as_seen(self, interim: Interim, treated_share: float) -> dict[str, Any]:
        """The keywords that state it again with the same effect, and its other parameters from interim data."""

    def blinding_variance(self, treated_share: float) -> float:
        """What ignoring the arm adds to the variance between clusters, over the outcome's variance."""
        return treated_share * (1 - treated_share) * self.effect**2 / float(self.variances.mean())

    # Wording

    @property
    @abstractmethod
    def in_words(self) -> str: ...

    @property
    @abstractmethod
    def parameters(self) -> dict[str, tuple[float, float]]:
        """Those that each arm has, under their names in a plan's table."""

    @property
    def shown_effect(self) -> float:
        """As the keyword of ``effect_name`` takes it."""
        return self.effect

    def method_in_words(self, variance: str) -> str:
        """The variance that the power rests on, from the design's words for it."""
        return variance

    def cautions(self, trial: "Trial", icc: PlanningIcc) -> list[Note]:
        return []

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
    ) -> Any:
        """One trial's data, given each randomised unit's size and whether it is kept."""

    @abstractmethod
    def generate_rows(
        self,
        trial: "Trial",
        values: CorrelationValues,
        sizes: np.ndarray,
        is_kept: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The same as a table of ``y``, ``unit`` and ``cell``; and any data keywords that the outcome needs."""

    def kept_of_cell(self, size: float) -> float:
        """How many numbers those data hold for a cell of this size."""
        return 1

    def analyse(self, trial: "Trial", generated: Sequence[Any]) -> Analysis:
        return trial.design.analyse(trial, Summary(*map(np.array, zip(*generated, strict=True))))

    def simulated_analysis_in_words(self, trial: "Trial") -> str:
        return trial.design.simulated_analysis_in_words(trial)

    @property
    def simulated_unit(self) -> float:
        """That in which `generate` gives it."""
        return 1

    def refuse_simulation(self, trial: "Trial") -> None:
        """If it cannot be generated for this trial."""

    def simulation_notes(self, trial: "Trial", values: CorrelationValues) -> list[Note]:
        return []
