"""Generating a trial with a subgroup, and testing the interaction by REML.

A `Summary` here has two cells for each cluster, the others and the subgroup, and its ``variance`` is the sum of squares
within the cells.
"""

import numpy as np

from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.simulation.people import rounded_at_random
from icc_bayes.planning.simulation.summary import Analysis, Summary
from icc_bayes.planning.trial import Trial

_STEPS = 30  # of a golden-section search, which leave a millionth of its range
_GOLDEN = (np.sqrt(5) - 1) / 2


def generate(
    trial: Trial, values: CorrelationValues, share: float, membership_icc: float, rng: np.random.Generator
) -> Summary:
    arm, (sizes, is_kept) = trial.sequence_of_units, trial.design.drawn_units(trial, rng)
    sizes = rounded_at_random(sizes, rng) * is_kept
    members = rng.binomial(sizes, _shares(arm, share, membership_icc, rng))
    cells = np.column_stack([sizes - members, members])
    variance, icc = trial.outcome.variances[arm] / trial.outcome.simulated_unit**2, values.by_arm[arm]
    between, within = variance * icc * (1 - trial.r2_between), variance * (1 - icc) * (1 - trial.r2_within)
    means = np.sqrt(between)[:, None] * rng.standard_normal((len(arm), 1))
    means = means + np.sqrt(within[:, None] / np.maximum(cells, 1)) * rng.standard_normal(cells.shape)
    means[:, 1] += arm * trial.outcome.effect / trial.outcome.simulated_unit
    squares = within @ (2 * rng.standard_gamma(np.maximum(cells - 1, 0).sum(axis=1) / 2))
    return Summary(cells, sizes > 0, means, squares, np.zeros(()))


def _shares(arm: np.ndarray, share: float, icc: float, rng: np.random.Generator) -> np.ndarray:
    """Each cluster's chance of membership. Whole clusters are allocated so that each arm has its share of them."""
    if icc == 1:
        place = np.arange(len(arm)) - np.searchsorted(arm, arm)
        return 1.0 * (place < np.round(share * np.bincount(arm))[arm])
    if icc == 0:
        return np.full(len(arm), share)
    return rng.beta(share * (1 - icc) / icc, (1 - share) * (1 - icc) / icc, len(arm))


def interaction(arm: np.ndarray, data: Summary) -> Analysis:
    """A cluster's mean and its gap between the two cells are independent, so each arm is a weighted regression."""
    sizes = data.sizes.sum(axis=2)
    x = data.sizes[..., 1] / np.maximum(sizes, 1)
    y = (data.sizes * data.means).sum(axis=2) / np.maximum(sizes, 1)
    gap, gap_weight = data.means[..., 1] - data.means[..., 0], sizes * x * (1 - x)
    by_arm = np.eye(2)[arm]

    def fit(icc: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The REML deviance, the interaction and its variance."""
        inflation = 1 + sizes * (icc / (1 - icc))[:, None]
        weight = sizes / inflation
        total = weight @ by_arm
        dx, dy = (each - ((weight * each) @ by_arm / total)[:, arm] for each in (x, y))
        information = (weight * dx**2 + gap_weight) @ by_arm
        slope = (weight * dx * dy + gap_weight * gap) @ by_arm / information
        residuals = weight * (dy - slope[:, arm] * dx) ** 2 + gap_weight * (gap - slope[:, arm]) ** 2
        squares, df = data.variance + residuals.sum(axis=1), sizes.sum(axis=1) - 4
        deviance = np.log(inflation).sum(axis=1) + np.log(total * information).sum(axis=1) + df * np.log(squares)
        return deviance, slope[:, 1] - slope[:, 0], squares / df * (1 / information).sum(axis=1)

    low, high = np.zeros(len(sizes)), np.ones(len(sizes))
    for _ in range(_STEPS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        is_left = fit(left)[0] < fit(right)[0]
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    _, estimate, variance = fit((low + high) / 2)
    return Analysis(estimate, np.sqrt(variance))
