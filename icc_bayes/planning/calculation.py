"""From a request to a plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.cautions.general import cautions
from icc_bayes.planning.computing import assurance
from icc_bayes.planning.computing.averaging import Solution, with_enough_nodes
from icc_bayes.planning.correlations.assumed import ArmIcc, PlanningIcc
from icc_bayes.planning.goals.criteria import Goal, checked_goal
from icc_bayes.planning.goals.registry import UNKNOWNS
from icc_bayes.planning.inputs.left_out import refuse_anything_left_out, the_unknown
from icc_bayes.planning.inputs.reading import Assumptions, read_request
from icc_bayes.planning.inputs.values import is_several
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.wording.names import Names


class Answer(NamedTuple):
    plan: Plan
    doubts: list[Note]  # those of its notes to warn of


def find_power(request: PlanRequest, caller: Callable[..., Plan]) -> Answer:
    """``caller`` is the public function, whose name and keywords are the plan's settings."""
    assumed = read_request(request, is_solving=False)
    refuse_anything_left_out(assumed.request)
    goal = checked_goal("target_power", request, assumed.trial.alpha)
    assumed.trial.refuse_impossible(assumed.icc.at_medians)
    return _answer(assumed, goal, "power", caller)


def find_size(request: PlanRequest, caller: Callable[..., Plan]) -> Answer:
    """As `find_power`, for whichever of the clusters, their size and the difference is left out."""
    assumed = read_request(request, is_solving=True)
    solved_for = the_unknown(assumed.request)
    goal = checked_goal("power", request, assumed.trial.alpha)
    if goal.needs_distribution and not assumed.icc.uncertain:
        raise DataError.naming(
            f"<criterion> {goal.criterion!r} needs a distribution for <{assumed.trial.clustering.keyword}>: a prior, a "
            "posterior or a comparison."
        )
    return _answer(assumed, goal, solved_for, caller)


def _answer(assumed: Assumptions, goal: Goal, solved_for: str, caller: Callable[..., Plan]) -> Answer:
    unknown, names = UNKNOWNS[solved_for], Names.read(assumed.request)

    def solve(icc: PlanningIcc) -> Solution:
        return unknown.solve(assumed.trial, icc, goal, assumed.request)

    (trial, unrounded, of_search), icc, rough = with_enough_nodes(solve, assumed.icc, goal)
    trial.refuse_impossible(icc.at_medians)
    doubts = cautions(trial, icc, goal) + rough + unknown.cautions(trial, icc, goal) + list(of_search)
    plan = Plan(
        trial,
        icc,
        goal,
        solved_for,
        unrounded,
        power=goal.judged_power(trial, icc),
        power_at_median=assurance.power_at(trial, icc.at_medians),
        expected_power=assurance.expected_power(trial, icc),
        chance_of_target=assurance.chance_of_power(trial, icc, goal.power),
        ceiling=assurance.expected_power(assurance.endless(trial), icc),
        notes=tuple(dict.fromkeys(assumed.notes + doubts)),
        settings=_settings(assumed, names, caller),
        names=names,
    )
    return Answer(plan, doubts)


def _settings(assumed: Assumptions, names: Names, caller: Callable[..., Plan]) -> dict[str, Any]:
    """The keywords, as plain values that can be saved."""
    request, trial, icc, _ = assumed

    def stated(each: ArmIcc) -> float | str:
        return each.value.label if isinstance(each.value, Prior) else each.value

    arms = tuple(map(stated, icc.arms))
    plain: dict[str, Any] = {trial.clustering.keyword: arms if icc.independent else arms[0]}
    plain |= {name: stated(other) for name, other in icc.others.items() if request.has(name)}
    plain |= {name: prior.label for name, prior in icc.inputs.items()}
    plain |= {"names": names.words or None, "sources": names.sources or None}
    keywords = replace(request, design=trial.design.setting, **plain).keywords_of(caller)
    saved = {name: tuple(value) if is_several(value) else value for name, value in keywords.items()}
    return {"function": caller.__name__} | saved
