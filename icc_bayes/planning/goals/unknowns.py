"""What a plan is solved for, and how it then states its answer."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.averaging import Solution
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals import solving
from icc_bayes.planning.goals.cost_search import CERTAIN, Choices, Found, cheapest, most_powerful
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.hypotheses import checked_direction, sign_of
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import money, percent, stated_percent
from icc_bayes.planning.wording.phrases import aim_in_words, power_in_words


class Unknown(ABC):
    @abstractmethod
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution: ...

    @abstractmethod
    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]: ...

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        """The end of a sentence whose subject is the trial's clusters."""
        return f"{'is' if _is_singular(trial) else 'are'} needed for {goal.in_words(trial, icc)}"

    def cautions(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
        return []


class UnknownPower(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        return Solution(trial)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return []

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return f"{'gives' if _is_singular(trial) else 'give'} {percent(power)} {power_in_words(icc)}"


class UnknownClusters(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        solving.refuse_above_ceiling(trial, icc, goal)
        return solving.solve_clusters(
            trial, icc, goal, _stated_ratios(trial, request) or trial.design.usual_ratios(trial)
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
        direction = checked_direction(request.direction or trial.outcome.usual_direction)
        return Solution(solving.solve_difference(trial, icc, goal, direction))

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [
            f"The {trial.outcome.effect_in_words} is {trial.hypothesis.detectable_in_words} that gives "
            f"{goal.in_words(trial, icc)}."
        ]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return f"can {aim_in_words(trial)}, with {goal.in_words(trial, icc)}"

    def cautions(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
        return trial.outcome.falling_power_notes(solving.effect_search(trial, icc, goal, trial.sign))


class CheapestDesign(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        solving.refuse_above_ceiling(trial, icc, goal)
        return _with_limits(self.search(trial, icc, goal, choices_of(trial, request)), request)

    def search(self, trial: Trial, icc: PlanningIcc, goal: Goal, choices: Choices) -> Found:
        return cheapest(trial, icc, goal, choices)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [f"This is the cheapest such design that gives {goal.in_words(trial, icc)}."]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return (
            f"{'is' if _is_singular(trial) else 'are'} the cheapest design with {goal.in_words(trial, icc)}, at a cost "
            f"of {money(trial.cost or 0)}"
        )


class MostPowerfulDesign(CheapestDesign):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        return _with_limits(self.search(trial, icc, goal, choices_of(trial, request)), request)

    def search(self, trial: Trial, icc: PlanningIcc, goal: Goal, choices: Choices) -> Found:
        found = most_powerful(trial, icc, goal, choices)
        if goal.judged_power(found.trial, icc) < CERTAIN:
            return found
        enough = replace(goal, power=CERTAIN)
        if choices.clusters:
            return cheapest(trial, icc, enough, choices)
        return Found(solving.solve_size(trial, icc, enough).trial)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [f"This is the most powerful such design within {_budget_in_words(trial)}."]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return (
            f"{'gives' if _is_singular(trial) else 'give'} {percent(power)} {goal.kind_in_words(trial, icc)}, the most "
            f"for {_budget_in_words(trial)}"
        )

    def cautions(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[Note]:
        if (power := goal.judged_power(trial, icc)) >= CERTAIN:
            text = (
                f"The budget is more than enough, so this is the cheapest design with {stated_percent(CERTAIN)} power."
            )
            return [Note(Code.BUDGET_TO_SPARE, f"{text} Leave the budget out to find the cheapest with the target.")]
        if power >= goal.power:
            return []
        text = f"No design within the budget has {goal.in_words(trial, icc)}."
        return [Note(Code.BUDGET_SHORT, f"{text} Leave the budget out to find what that would cost.", power=power)]


class DifferenceWithinBudget(UnknownDifference):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        """No design detects a smaller difference, if this one is the most powerful at that which it detects."""
        choices, sign = (
            choices_of(trial, request),
            sign_of(checked_direction(request.direction or trial.outcome.usual_direction)),
        )
        trial = replace(
            trial, outcome=trial.outcome.with_effect(sign * (trial.outcome.small_effect - trial.hypothesis.margin))
        )
        tried: set[tuple[Any, ...]] = set()
        while True:
            found = most_powerful(trial, icc, goal, choices)
            trial = super().solve(found.trial, icc, goal, request).trial
            if (trial.clusters, trial.size) in tried:
                return _with_limits(found._replace(trial=trial), request)
            tried.add((trial.clusters, trial.size))

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [
            *super().protocol_sentences(trial, icc, goal),
            f"No such design within {_budget_in_words(trial)} does better.",
        ]


def choices_of(trial: Trial, request: PlanRequest) -> Choices:
    design, ratios = trial.design, _stated_ratios(trial, request)
    if not (design.takes_allocation and design.groups.takes_allocation):
        ratios = design.usual_ratios(trial)
    return Choices(not request.has("clusters"), trial.size.is_left_out(request), ratios)


def _stated_ratios(trial: Trial, request: PlanRequest) -> tuple[float, ...] | None:
    return None if request.allocation is None else trial.design.groups.ratios(request.allocation)


def _with_limits(found: Found, request: PlanRequest) -> Solution:
    trial, notes = found.trial, []
    if not found.is_complete:
        notes.append(
            "There were too many designs of nearly the same cost and power to try them all, so one may be slightly "
            "better."
        )
    largest = trial.size.steps_to_search(trial.attrition)[1] * trial.outcome.size_step
    if trial.size.is_left_out(request) and trial.size.mean > 0.9 * largest:
        notes.append(
            f"No {trial.size.name} above {largest:,.10g} was tried. If larger clusters are possible, give their size."
        )
    return Solution(trial, notes=tuple(Note(Code.SEARCH_LIMIT, text) for text in notes))


def _budget_in_words(trial: Trial) -> str:
    assert trial.costs is not None
    return f"a budget of {money(trial.costs.budget or 0)}"


def _is_singular(trial: Trial) -> bool:
    return set(trial.clusters) == {1}


UNKNOWNS: dict[str, Unknown] = {  # by `Plan.solved_for`
    "power": UnknownPower(),
    "clusters": UnknownClusters(),
    "cluster_size": UnknownSize(),
    "exposure": UnknownSize(),
    "difference": UnknownDifference(),
    "cost": CheapestDesign(),
    "budget": MostPowerfulDesign(),
    "difference_within_budget": DifferenceWithinBudget(),
}
