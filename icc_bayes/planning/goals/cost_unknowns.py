"""What a plan with costs is solved for: the cheapest design, or the best within a budget."""

from dataclasses import replace
from typing import Any

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.averaging import Solution
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.goals import solving
from icc_bayes.planning.goals.cost_search import CERTAIN, Choices, Found, cheapest, most_powerful
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.goals.hypotheses import sign_of
from icc_bayes.planning.goals.unknowns import Unknown, UnknownDifference, direction_of, is_singular, stated_ratios
from icc_bayes.planning.outcomes.base import Undetectable
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import money, percent, stated_percent


class CheapestDesign(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        solving.refuse_above_ceiling(trial, icc, goal)
        return _with_limits(cheapest(trial, icc, goal, choices_of(trial, request)), request)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [f"This is the cheapest such design that gives {goal.in_words(trial, icc)}."]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return (
            f"{'is' if is_singular(trial) else 'are'} the cheapest design with {goal.in_words(trial, icc)}, at a cost "
            f"of {money(trial.cost or 0)}"
        )


class MostPowerfulDesign(Unknown):
    def solve(self, trial: Trial, icc: PlanningIcc, goal: Goal, request: PlanRequest) -> Solution:
        choices, enough = choices_of(trial, request), replace(goal, power=CERTAIN)
        found = most_powerful(trial, icc, goal, choices)
        if not enough.is_met(found.trial, icc):
            return _with_limits(found, request)
        if choices.clusters:
            return _with_limits(cheapest(trial, icc, enough, choices), request)
        return Solution(solving.solve_size(trial, icc, enough).trial)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [f"This is the most powerful such design within {_budget_in_words(trial)}."]

    def answer_in_words(self, trial: Trial, icc: PlanningIcc, goal: Goal, power: float) -> str:
        return (
            f"{'gives' if is_singular(trial) else 'give'} {percent(power)} {goal.kind_in_words(trial, icc)}, the most "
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
        choices, sign = choices_of(trial, request), sign_of(direction_of(trial, request))
        near_null = sign * (trial.outcome.small_effect - trial.hypothesis.margin)
        trial = replace(trial, outcome=trial.outcome.with_effect(near_null))
        tried: set[tuple[Any, ...]] = set()
        while True:
            found = most_powerful(trial, icc, goal, choices)
            if (found.trial.clusters, found.trial.size) in tried:
                return _with_limits(found._replace(trial=super().solve(found.trial, icc, goal, request).trial), request)
            tried.add((found.trial.clusters, found.trial.size))
            try:
                outcome = found.trial.outcome.detectable(solving.effect_search(found.trial, icc, goal, sign))
            except Undetectable as failure:  # near the null every design has about the same power, so any may win
                outcome = failure.closest
            trial = replace(found.trial, outcome=outcome)

    def protocol_sentences(self, trial: Trial, icc: PlanningIcc, goal: Goal) -> list[str]:
        return [
            *super().protocol_sentences(trial, icc, goal),
            f"No such design within {_budget_in_words(trial)} does better.",
        ]


def choices_of(trial: Trial, request: PlanRequest) -> Choices:
    design, ratios = trial.design, stated_ratios(trial, request)
    if not (design.takes_allocation and design.groups.takes_allocation):
        ratios = design.usual_ratios(trial)
    return Choices(not request.has("clusters"), trial.size.is_left_out(request), ratios)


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
