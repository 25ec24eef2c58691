"""Cox's proportional hazards model with Breslow's ties, ignoring any clusters.

It is written here because a simulation fits thousands of them, and the data may have millions of rows. Every step is
a cumulative sum over the people in order of time.
"""

from typing import NamedTuple

import numpy as np

_MOST_STEPS = 50
_TOLERANCE = 1e-10  # the gain in log likelihood that a further step promises
_LARGEST_FINITE = 8  # a coefficient per SD of its column, past which it is taken to have no finite estimate


class CoxFit(NamedTuple):
    coefficients: np.ndarray
    covariance: np.ndarray  # the inverse of the information, which takes people as independent
    martingale: np.ndarray  # per person: the event, less the fitted cumulative hazard
    scores: np.ndarray  # per person and coefficient: the score residual
    is_finite: bool


def fit_cox(time: np.ndarray, is_event: np.ndarray, x: np.ndarray) -> CoxFit:
    """``x`` has a row for each person, and may have no columns. Constant and collinear ones do no harm.

    >>> fit_cox(np.array([1.0, 2, 3]), np.array([1, 1, 0]), np.empty((3, 0))).martingale.round(3).tolist()
    [0.667, 0.167, -0.833]
    """
    order = np.argsort(time, kind="stable")
    spread = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    risk_sets = _RiskSets(time[order], is_event[order], (x[order] - x.mean(axis=0)) / spread)
    beta = np.zeros(x.shape[1])
    at = risk_sets.at(beta)
    for _ in range(_MOST_STEPS):
        covariance = np.linalg.pinv(at.information, rcond=1e-12, hermitian=True)
        step = covariance @ at.gradient
        if step @ at.gradient < _TOLERANCE:
            break
        step /= max(np.abs(step).max() / 2, 1)
        while (ahead := risk_sets.at(beta + step)).log_likelihood < at.log_likelihood - _TOLERANCE * len(time):
            step /= 2
        beta, at = beta + step, ahead
    is_finite = bool(np.all(np.abs(beta) < _LARGEST_FINITE) and step @ at.gradient < _TOLERANCE)
    back = np.argsort(order)
    scores = risk_sets.score_residuals(at)[back] * spread
    return CoxFit(beta / spread, covariance / np.outer(spread, spread), at.martingale[back], scores, is_finite)


class _Point(NamedTuple):
    """The model at some coefficients. Arrays are by person."""

    log_likelihood: float
    gradient: np.ndarray
    information: np.ndarray
    martingale: np.ndarray
    risk: np.ndarray  # exp(x′β)
    jump: np.ndarray  # of the baseline cumulative hazard, at this person's event
    mean: np.ndarray  # of x, over those at risk at this person's time


class _RiskSets:
    """People in order of time. Those with tied times are all at risk at each of them."""

    def __init__(self, time: np.ndarray, is_event: np.ndarray, x: np.ndarray) -> None:
        self.event, self.x = is_event.astype(float), x
        self.first, self.last = np.searchsorted(time, time), np.searchsorted(time, time, side="right") - 1

    def at(self, beta: np.ndarray) -> _Point:
        eta = self.x @ beta
        risk = np.exp(np.maximum(eta - eta.max(), -600))
        at_risk = self._from_here_on(risk)
        mean, jump = self._from_here_on(risk[:, None] * self.x) / at_risk[:, None], self.event / at_risk
        hazard = risk * self._so_far(jump)
        information = (self.x.T * hazard) @ self.x - (mean.T * self.event) @ mean
        log_likelihood = float(self.event @ np.log(risk / at_risk))
        return _Point(log_likelihood, self.event @ (self.x - mean), information, self.event - hazard, risk, jump, mean)

    def score_residuals(self, at: _Point) -> np.ndarray:
        expected = self.x * self._so_far(at.jump)[:, None] - self._so_far(at.jump[:, None] * at.mean)
        return self.event[:, None] * (self.x - at.mean) - at.risk[:, None] * expected

    def _from_here_on(self, values: np.ndarray) -> np.ndarray:
        return np.cumsum(values[::-1], axis=0)[::-1][self.first]

    def _so_far(self, values: np.ndarray) -> np.ndarray:
        return np.cumsum(values, axis=0)[self.last]
