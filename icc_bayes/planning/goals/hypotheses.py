"""What the trial is to show: a difference, or non-inferiority."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from icc_bayes.core.arguments import finite_number, one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.saving import Record
from icc_bayes.planning.inputs.values import checked_positive
from icc_bayes.planning.request import PlanRequest


class Hypothesis(Record, ABC):
    """The null hypothesis is that the effect, treated less control, is ``-sign * margin``."""

    margin: float

    @abstractmethod
    def sign(self, effect: float) -> int:
        """Of the direction in which the test looks."""

    @abstractmethod
    def level_and_sides(self, alpha: float, sides: int) -> tuple[float, int]:
        """Of the test, from those that were stated."""

    @abstractmethod
    def aim_in_words(self, effect: str) -> str:
        """As a verb."""

    @property
    @abstractmethod
    def detectable_in_words(self) -> str:
        """Which difference is solved for."""

    @property
    def table_values(self) -> dict[str, float]:
        return {}

    def refuse_hopeless(self, effect: float) -> None:
        """An effect at which no trial could show this. An outcome refuses one of 0 itself, in its own terms."""

    def null_effect(self, effect: float) -> float:
        return -self.sign(effect) * self.margin


@dataclass(frozen=True)
class Superiority(Hypothesis):
    margin = 0

    def sign(self, effect: float) -> int:
        return 1 if effect > 0 else -1

    def level_and_sides(self, alpha: float, sides: int) -> tuple[float, int]:
        return alpha, sides

    def aim_in_words(self, effect: str) -> str:
        return f"detect {effect}"

    @property
    def detectable_in_words(self) -> str:
        return "the smallest"


@dataclass(frozen=True)
class NonInferiority(Hypothesis):
    margin: float
    direction: str  # which way is better

    def sign(self, effect: float) -> int:
        return sign_of(self.direction)

    def level_and_sides(self, alpha: float, sides: int) -> tuple[float, int]:
        return alpha / sides, 1

    def aim_in_words(self, effect: str) -> str:
        better = "higher" if self.direction == "increase" else "lower"
        return (
            f"show non-inferiority within a margin of {self.margin:.4g}, {better} values being better, given {effect}"
        )

    @property
    def detectable_in_words(self) -> str:
        return "the least favourable"

    @property
    def table_values(self) -> dict[str, float]:
        return {"margin": self.margin}

    def refuse_hopeless(self, effect: float) -> None:
        if self.sign(effect) * effect + self.margin <= 1e-12 * self.margin:
            better = "an increase" if self.direction == "increase" else "a decrease"
            raise DataError.naming(
                f"The difference of {effect:.4g} is at or beyond the margin of {self.margin:g} when {better} is "
                "better, so no trial can show non-inferiority. Check <direction>, and that the difference is treated "
                "less control."
            )


def read_hypothesis(request: PlanRequest) -> Hypothesis:
    if request.margin is None:
        return Superiority()
    if finite_number("margin", request.margin) <= 0:
        raise DataError.naming(
            "<margin> is how much worse the treated arm may be, and must be above 0; got {value!r}. If lower values "
            "are better, set <direction> to 'decrease'.",
            value=request.margin,
        )
    return NonInferiority(checked_positive("margin", request.margin), checked_direction(request.direction))


def checked_direction(direction: object) -> str:
    return one_of("direction", "increase" if direction is None else direction, ("increase", "decrease"))


def sign_of(direction: str) -> int:
    return 1 if direction == "increase" else -1
