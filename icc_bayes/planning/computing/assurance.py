"""Power when the ICC, or any other input, is uncertain."""

from dataclasses import replace

import numpy as np

from icc_bayes.numerics.algebra import block_slices
from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.computing.searches import threshold
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.trial import Trial

_BLOCK = 500  # sets of values, each of which needs a double integral


def powers(trial: Trial, values: CorrelationValues) -> np.ndarray:
    """At each set of values."""
    return Rejection.of(trial, values).power(trial.noncentrality(values))


def power_at(trial: Trial, values: CorrelationValues) -> float:
    """The power at one set of correlations, or its mean over several."""
    return float(powers(trial, values).mean())


def expected_power(trial: Trial, icc: PlanningIcc) -> float:
    return power_at(trial, icc.nodes)


def chance_of_power(trial: Trial, icc: PlanningIcc, power: float) -> float:
    """The probability that the ICC is one at which the trial has this power."""
    if not icc.uncertain:
        return float(power_at(trial, icc.at_medians) >= power)
    test, shifts = Rejection.of(trial, icc.nodes), trial.noncentrality(icc.nodes)
    if np.ndim(test.df):  # the power is then not a function of the noncentrality alone
        return 1 - float(np.interp(power, np.sort(test.power(shifts)), icc.probabilities, left=0, right=1))
    needed = threshold(lambda shift: bool(test.power(shift) >= power), 0, test.certain)
    return 1 - float(np.interp(needed, np.sort(shifts), icc.probabilities, left=0, right=1))


def power_with_chance(trial: Trial, icc: PlanningIcc, chance: float) -> float:
    """The power that the trial reaches with this probability."""
    test, shifts = Rejection.of(trial, icc.nodes), trial.noncentrality(icc.nodes)
    if np.ndim(test.df):
        return float(np.interp(1 - chance, icc.probabilities, np.sort(test.power(shifts))))
    return float(test.power(np.interp(1 - chance, icc.probabilities, np.sort(shifts))))


def power_for_any_and_all(trial: Trial, icc: PlanningIcc) -> tuple[float, float]:
    """The expected chance that at least one comparison is significant, and that every one is."""
    test, shifts = Rejection.of(trial, icc.nodes), trial.noncentrality(icc.nodes)
    family, correlations = test.comparisons, trial.design.correlation_of_comparisons(trial, icc.nodes)
    of_any = of_all = 0.0
    for block in block_slices(len(shifts), _BLOCK):
        arguments = (test.critical, test.tails, test.df, shifts[block], correlations[block])
        of_any += family.chance_of_any(*arguments).sum()
        of_all += family.chance_of_all(*arguments).sum()
    return float(of_any / len(shifts)), float(of_all / len(shifts))


def chance_of_benefit(trial: Trial, icc: PlanningIcc) -> float:
    """That the effect lies on the side of the null hypothesis that the test looks for. No assurance can pass it."""
    return float(np.mean(trial.distance_at(icc.nodes) > 0))


def endless(trial: Trial) -> Trial:
    """The same trial with clusters of unlimited size, whose power is the ceiling."""
    return replace(trial, size=trial.size.endless())
