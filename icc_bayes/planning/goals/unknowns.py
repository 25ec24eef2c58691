"""What a plan is solved for, and how it then states its answer."""

from abc import ABC, abstractmethod

from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.averaging import Solution
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals import solving
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.hypotheses import checked_direction
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import percent
from icc_bayes.planning.wording.phrases import aim_in_words, power_in_words


class Unknown(ABC):
    @abstractmethod
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution: ...

    @abstractmethod
    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]: ...

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        """The end of a sentence whose subject is the trial's clusters."""
        return f"{'is' if is_singular(trial) else 'are'} needed for {goal.in_words(trial, icc)}"

    def cautions(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
        return []


class UnknownPower(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        return Solution(trial)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return []

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return f"{'gives' if is_singular(trial) else 'give'} {percent(power)} {power_in_words(icc)}"


class UnknownClusters(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        solving.refuse_above_ceiling(trial, icc, goal)
        return solving.solve_clusters(
            trial, icc, goal, stated_ratios(trial, request) or trial.design.usual_ratios(trial)
        )

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        number = "number of clusters, in this ratio,"
        if len(set(trial.clusters)) == 1:
            number = trial.design.groups.number_in_words
        return [f"The {number} is the smallest that gives {goal.in_words(trial, icc)}."]


class UnknownSize(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        solving.refuse_above_ceiling(trial, icc, goal)
        return solving.solve_size(trial, icc, goal)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [f"The {trial.size.name} is the smallest that gives {goal.in_words(trial, icc)}."]


class UnknownDifference(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        return Solution(solving.solve_difference(trial, icc, goal, direction_of(trial, request)))

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [
            f"The {trial.outcome.effect_in_words} is {trial.hypothesis.detectable_in_words} that gives "
            f"{goal.in_words(trial, icc)}."
        ]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return f"can {aim_in_words(trial)}, with {goal.in_words(trial, icc)}"

    def cautions(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
        return trial.outcome.falling_power_notes(solving.effect_search(trial, icc, goal, trial.sign))


def stated_ratios(trial: Trial, request: PlanRequest) -> tuple[float, ...] | None:
    return None if request.allocation is None else trial.design.groups.ratios(request.allocation)


def direction_of(trial: Trial, request: PlanRequest) -> str:
    """Of an effect that is solved for."""
    return checked_direction(trial.outcome.usual_direction if request.direction is None else request.direction)


def is_singular(trial: Trial) -> bool:
    return set(trial.clusters) == {1}
