"""How many points stand in for a plan's uncertain correlations, and checking that they were enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.computing.assurance import chance_of_power, expected_power
from icc_bayes.planning.correlations.assumed import STRIDES, PlanningIcc
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.goals.criteria import Goal
from icc_bayes.planning.trial import Trial

_USUAL_WORK, _MOST_WORK = 3e7, 6e8  # nodes times the cubes of the matrices to invert at each
_POWER_TOLERANCE, _CHANCE_TOLERANCE = 0.002, 0.01


class Solution(NamedTuple):
    trial: Trial
    unrounded: float | None = None
    notes: tuple[Note, ...] = ()


def starting_nodes(trial: Trial) -> int:
    return next((count for count in trial.design.starting_nodes if count * _work(trial) <= _USUAL_WORK), min(STRIDES))


def with_enough_nodes(
    solve: Callable[[PlanningIcc], Solution], icc: PlanningIcc, goal: Goal
) -> tuple[Solution, PlanningIcc, list[Note]]:
    """Solve again on more points, until about four times as many give the same figures; or else say so."""
    solution = solve(icc)
    if not icc.uncertain:
        return solution, icc, []
    counts = [count for count in sorted(STRIDES) if count > icc.n_nodes and count * _work(solution.trial) <= _MOST_WORK]
    doubt = "more would be too slow to check them against"
    for count in counts:
        finer = replace(icc, n_nodes=count)
        *of_power, of_chance = np.abs(_figures(solution.trial, finer, goal) - _figures(solution.trial, icc, goal))
        if max(of_power) <= _POWER_TOLERANCE and of_chance <= _CHANCE_TOLERANCE:
            return solution, icc, []
        doubt = f"the last increase moved the power by {max(of_power):.1%} and the chance by {of_chance:.1%}"
        solution, icc = solve(finer), finer
    note = Note(
        Code.AVERAGING_ROUGH,
        f"The {'inputs' if icc.inputs else 'correlations'} were averaged over {icc.n_nodes:,} points, and {doubt}. So "
        "the power and the chance of the target are rougher than usual: leave a margin.",
        points=icc.n_nodes,
    )
    return solution, icc, [note]


def _figures(trial: Trial, icc: PlanningIcc, goal: Goal) -> np.ndarray:
    return np.array(
        [goal.judged_power(trial, icc), expected_power(trial, icc), chance_of_power(trial, icc, goal.power)]
    )


def _work(trial: Trial) -> int:
    patterns = np.unique(layouts.conditions(trial.design.layout) >= 0, axis=0)
    return int((patterns.sum(axis=1) ** 3).sum() + trial.periods**3)
