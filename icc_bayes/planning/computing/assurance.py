"""Power when the ICC, or any other correlation, is uncertain."""

import numpy as np

from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.computing.searches import threshold
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.trial import Trial


def power_at(trial: Trial, values: CorrelationValues) -> float:
    """The power at one set of correlations, or its mean over several."""
    return float(Rejection.of(trial).power(trial.noncentrality(values)).mean())


def expected_power(trial: Trial, icc: PlanningIcc) -> float:
    return power_at(trial, icc.nodes)


def chance_of_power(trial: Trial, icc: PlanningIcc, power: float) -> float:
    """The probability that the ICC is one at which the trial has this power."""
    if not icc.uncertain:
        return float(power_at(trial, icc.at_medians) >= power)
    test = Rejection.of(trial)
    needed = threshold(lambda shift: bool(test.power(shift) >= power), 0, test.certain)
    shifts = np.sort(trial.noncentrality(icc.nodes))
    return 1 - float(np.interp(needed, shifts, icc.probabilities, left=0, right=1))


def endless(trial: Trial) -> Trial:
    """The same trial with clusters of unlimited size, whose power is the ceiling."""
    return trial.with_size(np.inf)
