"""The measure that matters in the end: the true power of a trial planned from a simulated pilot."""

from functools import cache

import numpy as np

from icc_bayes.planning.computing.assurance import powers
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.goals.hypotheses import Superiority
from icc_bayes.planning.outcomes.means import Means
from icc_bayes.planning.outcomes.sizes import People
from icc_bayes.planning.trial import Trial

CLUSTER_SIZE, DIFFERENCE, TARGET, TOO_LITTLE = 50, 0.3, 0.8, 0.7

_CLUSTERS = np.arange(2, 181)  # per arm; the most are enough for an ICC of 1
_ICCS = np.linspace(0, 1, 1001) ** 2


def clusters_at(iccs: np.ndarray) -> np.ndarray:
    """Clusters per arm for the target power at each of these estimates, a negative one being taken as 0."""
    enough = np.array([np.interp(iccs, _ICCS, power) for power in _power()]) >= TARGET
    return np.where(np.isnan(iccs), np.nan, _CLUSTERS[enough.argmax(axis=0)])


def clusters_over(draws: np.ndarray) -> float:
    """Clusters per arm for the target as the expected power over these draws of the ICC."""
    nearest = np.rint(np.sqrt(draws) * (len(_ICCS) - 1)).astype(int)
    expected = _power() @ np.bincount(nearest, minlength=len(_ICCS)) / len(draws)
    return float(_CLUSTERS[np.argmax(expected >= TARGET)])


def true_power(clusters: np.ndarray, icc: float) -> np.ndarray:
    """Of trials with these numbers of clusters per arm."""
    return np.interp(clusters, _CLUSTERS, [np.interp(icc, _ICCS, power) for power in _power()])


@cache
def _power() -> np.ndarray:
    """As `sample_size` has it by default, for each number of clusters and each ICC."""
    rows = []
    for count in _CLUSTERS.tolist():
        trial = Trial(
            outcome=Means(DIFFERENCE, sd=(1.0, 1.0)),
            design=Parallel(),
            hypothesis=Superiority(),
            clusters=(count, count),
            size=People(CLUSTER_SIZE),
        )
        rows.append(powers(trial, CorrelationValues(np.column_stack([_ICCS, _ICCS]))))
    return np.array(rows)
