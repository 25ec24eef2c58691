"""The power of a study of agreement, from simulated studies that are each given the robust posterior.

A complete table of normal ratings enters that posterior only by its three sums of squares and by phi, so those are
simulated and not the table. They come from evenly spread points, the same at every size, so the power rises smoothly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ndtri

from icc_bayes.numerics.grids import even_points, quantiles
from icc_bayes.raters.estimators.mean_squares import MeanSquares, of_complete_table
from icc_bayes.raters.estimators.posterior_grid import Grid, first_axes, vague_prior
from icc_bayes.raters.estimators.reml import inflations, moment_ratios
from icc_bayes.raters.estimators.robust import phi_of_scores, points_of_draws, with_fixed_raters
from icc_bayes.raters.forms import AGREEMENT
from icc_bayes.raters.plans.assumed import Assumed
from icc_bayes.raters.plans.request import ReliabilityPlanRequest

STUDIES = 512
_MOST_SUBJECTS = 400  # that are simulated for phi. With more, its noise is scaled down


@dataclass(frozen=True)
class _CompleteLikelihood:
    """`CrossedLikelihood` in closed form."""

    anova: MeanSquares

    def on_grid(self, gamma: np.ndarray, lam: np.ndarray, interaction: float) -> tuple[np.ndarray, np.ndarray]:
        df, (of_subjects, of_raters, error, _) = self.anova.df, self.anova.squares * self.anova.df
        subjects, raters = 1 + self.anova.per_subject * gamma, 1 + self.anova.per_rater * lam[:, None]
        log_Q = np.log(error + of_subjects / subjects + of_raters / raters)
        return df[0] * np.log(subjects) + df[1] * np.log(raters) + df.sum() * log_Q, log_Q


def simulated_power(n: int, assumed: Assumed, request: ReliabilityPlanRequest) -> float:
    studies = _studies(n, request.raters, assumed)
    limits = np.array([limits_of(anova, phi, assumed.has_fixed_raters, request.shares) for anova, phi in studies])
    return float(request.is_met_by(*limits.T).mean())


def limits_of(anova: MeanSquares, phi: float, is_fixed: bool, shares: tuple[float, float]) -> np.ndarray:
    """From as many draws as the analysis takes. Fewer give a narrower interval, and 2% of width can be 0.1 of power."""
    axes, points = first_axes(inflations(anova), moment_ratios(anova), phi), points_of_draws()
    drawn, _ = Grid.of(_CompleteLikelihood(anova), axes, phi, vague_prior).draws(points)
    return quantiles(AGREEMENT.icc(with_fixed_raters(drawn, anova, points) if is_fixed else drawn), shares)


def _studies(n: int, k: int, assumed: Assumed) -> list[tuple[MeanSquares, float]]:
    points, error_df = even_points(STUDIES, 6), (n - 1) * (k - 1)
    chosen = (points[2] * len(assumed.icc)).astype(int)
    icc, share = assumed.icc[chosen], assumed.rater_share[chosen]
    lam = share / (1 - share)
    gamma = icc / (1 - icc) * (1 + lam)
    R = (1 + k * gamma) * chdtri(n - 1, points[0]) / (n - 1)
    if assumed.has_fixed_raters:  # a noncentral chi-square
        rest = chdtri(k - 2, points[4]) if k > 2 else 0
        C = ((np.sqrt(n * (k - 1) * lam) + ndtri(points[1])) ** 2 + rest) / (k - 1)
    else:
        C = (1 + n * lam) * chdtri(k - 1, points[1]) / (k - 1)
    E = chdtri(error_df, points[3]) / error_df
    phis = np.quantile(_phis(n, k), points[5])
    return [(of_complete_table(n, k, *squares), phi) for *squares, phi in zip(R, C, E, phis, strict=True)]


def _phis(n: int, k: int) -> np.ndarray:
    """Among normal ratings phi depends only on each subject's share of the sums of squares, and not on the sums."""
    rng, simulated = np.random.default_rng(0), min(n, _MOST_SUBJECTS)
    means = rng.standard_normal((2 * STUDIES, simulated))
    between = (means - means.mean(1, keepdims=True)) ** 2
    within = rng.chisquare((k - 1) * (simulated - 1) / simulated, between.shape)
    z_squared = simulated * between / between.sum(1, keepdims=True)
    within *= (simulated - 1) * (k - 1) / within.sum(1, keepdims=True)
    ones = np.ones(simulated)
    phis = np.array([phi_of_scores(ones, *each, k * ones) for each in zip(z_squared, within, strict=True)])
    return 1 + (phis - 1) * np.sqrt(simulated / n)
