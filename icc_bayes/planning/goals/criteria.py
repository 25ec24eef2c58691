"""The power to reach, and how it is judged when the correlations are uncertain."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from icc_bayes.core.arguments import one_of, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.planning.computing.assurance import chance_of_power, expected_power, power_at, power_with_chance
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import percent, stated_percent
from icc_bayes.planning.wording.phrases import unknowns

_USUAL_CHANCE = 0.8


@dataclass(frozen=True)
class Goal(Record, ABC):
    """Reach ``power`` on average over the ICC, at its median, or with probability ``chance``."""

    criterion: ClassVar[str]
    needs_distribution: ClassVar[bool] = False
    takes_chance: ClassVar[bool] = False

    power: float
    chance: float

    def judged_power(self, trial: Trial, icc: PlanningIcc) -> float:
        """The power that this criterion holds against the target."""
        return self._power_if_uncertain(trial, icc) if icc.uncertain else power_at(trial, icc.at_medians)

    def is_met(self, trial: Trial, icc: PlanningIcc) -> bool:
        return self.judged_power(trial, icc) >= self.power

    def in_words(self, trial: Trial, icc: PlanningIcc) -> str:
        return f"{stated_percent(self.power)} {self.kind_in_words(trial, icc)}"

    def kind_in_words(self, trial: Trial, icc: PlanningIcc) -> str:
        return self._words_if_uncertain(trial, icc) if icc.uncertain else "power"

    def cautions(self, trial: Trial, icc: PlanningIcc) -> list[Note]:
        return []

    def is_within(self, ceiling: float) -> bool:
        """Whether some trial could meet it, if the effect is a benefit with only this probability."""
        return True

    @abstractmethod
    def _power_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> float: ...

    @abstractmethod
    def _words_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> str: ...


class ExpectedPower(Goal):
    criterion = "expected"

    def _power_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> float:
        return expected_power(trial, icc)

    def _words_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> str:
        return "expected power"

    def is_within(self, ceiling: float) -> bool:
        return self.power < ceiling


class PowerAtMedian(Goal):
    criterion = "median"

    def _power_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> float:
        return power_at(trial, icc.at_medians)

    def _words_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> str:
        return f"power at the median {unknowns(trial, icc)}"

    def cautions(self, trial: Trial, icc: PlanningIcc) -> list[Note]:
        if not icc.uncertain:
            return []
        return [
            Note(
                Code.SIZED_AT_MEDIAN,
                f"Sizing at the median {unknowns(trial, icc)} ignores {'their' if icc.others or icc.inputs else 'its'} "
                f"uncertainty: the chance of reaching {stated_percent(self.power)} power is "
                f"{percent(chance_of_power(trial, icc, self.power))}.",
            )
        ]


class PowerWithChance(Goal):
    criterion = "chance"
    needs_distribution = True
    takes_chance = True

    def _power_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> float:
        return power_with_chance(trial, icc, self.chance)

    def _words_if_uncertain(self, trial: Trial, icc: PlanningIcc) -> str:
        return f"power with probability {stated_percent(self.chance)}"

    def is_within(self, ceiling: float) -> bool:
        return self.chance < ceiling


CRITERIA: dict[str, type[Goal]] = {
    "expected": ExpectedPower,
    "median": PowerAtMedian,
    "chance": PowerWithChance,
}


def checked_goal(name: str, request: PlanRequest, alpha: float) -> Goal:
    """``name`` is the keyword of the target."""
    power = probability(name, request.power)
    kind = CRITERIA[one_of("criterion", request.criterion, CRITERIA)]
    chance = probability("chance", _USUAL_CHANCE if request.chance is None else request.chance)
    if not alpha < power <= 0.99999:
        raise DataError.naming(
            f"<{name}> must be above <alpha> ({alpha:g}) and at most 0.99999; got {power!r}. Try 0.8."
        )
    if not 0.001 <= chance <= 0.999:
        raise DataError.about(
            "chance", f"must be from 0.001 to 0.999, as no prior is known further out; got {chance:g}."
        )
    if request.chance is not None and not kind.takes_chance:
        raise DataError.naming(
            f"<chance> has no effect when <criterion> is {kind.criterion!r}. Set <criterion> to 'chance'."
        )
    return kind(power, chance)
