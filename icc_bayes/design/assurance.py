"""Power when the ICC, or any other correlation, is uncertain."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.rejection import Rejection
from icc_bayes.design.trial import Trial
from icc_bayes.errors import DataError
from icc_bayes.saving import Record

CRITERIA = ("expected", "median", "chance")


@dataclass(frozen=True)
class Goal(Record):
    """Reach ``power`` on average over the ICC, at its median, or with probability ``chance``."""

    power: float
    criterion: str
    chance: float

    def judged_power(self, trial: Trial, icc: PlanningIcc) -> float:
        """The power that this criterion holds against the target."""
        if self.criterion == "median" or not icc.uncertain:
            return power_at(trial, icc.medians)
        if self.criterion == "expected":
            return expected_power(trial, icc)
        assured = np.interp(1 - self.chance, icc.probabilities, np.sort(trial.noncentrality(icc.nodes)))
        return float(Rejection.of(trial).power(assured))

    def is_met(self, trial: Trial, icc: PlanningIcc) -> bool:
        return self.judged_power(trial, icc) >= self.power


def power_at(trial: Trial, icc: np.ndarray) -> float:
    """The power at one set of correlations."""
    return float(Rejection.of(trial).power(trial.noncentrality(icc)))


def expected_power(trial: Trial, icc: PlanningIcc) -> float:
    return float(Rejection.of(trial).power(trial.noncentrality(icc.nodes)).mean())


def chance_of_power(trial: Trial, icc: PlanningIcc, power: float) -> float:
    """The probability that the ICC is one at which the trial has this power."""
    if not icc.uncertain:
        return float(power_at(trial, icc.medians) >= power)
    test = Rejection.of(trial)
    needed = threshold(lambda shift: bool(test.power(shift) >= power), 0, test.certain)
    shifts = np.sort(trial.noncentrality(icc.nodes))
    return 1 - float(np.interp(needed, shifts, icc.probabilities, left=0, right=1))


def endless(trial: Trial) -> Trial:
    """The same trial with clusters of unlimited size, whose power is the ceiling."""
    return replace(trial, cluster_size=np.inf)


def threshold(holds: Callable[[float], bool], low: float, high: float, figures: int = 10) -> float:
    """Where a condition that holds at ``high`` starts to, to so many figures and on the side where it does."""
    for _ in range(200):
        if abs(high - low) <= 10.0**-figures * abs(high):
            break
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    if not holds(high):
        raise DataError("The search for the target power ended on a value that misses it. Try a less extreme target.")
    return high
