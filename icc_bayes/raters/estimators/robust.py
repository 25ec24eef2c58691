"""The robust posterior of ratings: the normal likelihood, flattened as far as the data have heavier tails."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, ncfdtr, ndtri

from icc_bayes.inference.robust.corrected_likelihood import allowance_for_few_clusters, phi_of
from icc_bayes.numerics.grids import even_points
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.likelihood import CrossedLikelihood, Residuals
from icc_bayes.raters.estimators.mean_squares import ERROR, RATERS, MeanSquares
from icc_bayes.raters.estimators.posterior_grid import LogPrior, checked_grid, first_axes, vague_prior
from icc_bayes.raters.estimators.reml import Reml, inflations
from icc_bayes.raters.forms import Variances

_DRAWS = 4096
_MARGIN = 8  # SDs of the root of a noncentral chi-square, beyond which it has no mass
_KNOTS = 129
_CROWDING = 3  # the c of `on_a_short_scale`
_CHI_SQUARES = 512  # evenly spaced quantiles, which the draws share


@dataclass(frozen=True, eq=False)
class RobustDraws:
    variances: Variances
    phi: float
    error: float  # of the grid


def points_of_draws() -> np.ndarray:
    """A column for each draw. The rows serve the three ratios, the error's variance, and then two for the raters."""
    return even_points(_DRAWS, 6)


def robust_draws(cells: Cells, anova: MeanSquares, prior: LogPrior = vague_prior) -> RobustDraws:
    from scipy.ndimage import map_coordinates

    likelihood, points = CrossedLikelihood(cells), points_of_draws()
    estimate = Reml(likelihood, anova, within=0.02).ratios
    residuals = likelihood.residuals(estimate)
    phi = _phi(cells, residuals, estimate.subjects)
    grid, error = checked_grid(likelihood, first_axes(inflations(anova), estimate, phi), phi, prior, points)
    relative, places = grid.draws(points)
    log_Q = map_coordinates(grid.log_Q, places, order=1, mode="nearest")
    scale = _error_variances(cells, residuals, log_Q, points[3])
    return RobustDraws(Variances(*(each * scale for each in relative)), phi, error)


def phi_of_scores(a: np.ndarray, z_squared: np.ndarray, within: np.ndarray, ratings: np.ndarray) -> float:
    """From each subject's precision, squared standardised mean, sum of squares over the error's variance, and count."""
    c = a.sum() / ratings.sum()
    scores = (a * (z_squared - 1) - c * (within + z_squared - ratings)) / 2
    information = (a @ a - c * a.sum()) / 2
    return phi_of(float(len(a) * scores.var() / information), len(a) - 1)


def with_fixed_raters(variances: Variances, anova: MeanSquares, points: np.ndarray) -> Variances:
    """The raters' variance is replaced by that of these raters' true means, from their F ratio's noncentrality."""
    df, error_df = anova.df[RATERS], anova.df[ERROR]
    of_cell_mean = variances.interaction + variances.residual / anova.per_cell
    if anova.squares[ERROR] < 1e-12 * anova.squares[RATERS]:  # only replicates differ, so the biases are known
        return variances._replace(raters=np.full(points.shape[1], anova.squares[RATERS] / anova.per_rater))
    F = anova.squares[RATERS] / anova.squares[ERROR] if anova.squares[RATERS] else 0
    noncentrality = _root_noncentralities(F, df, error_df, points[4:]) ** 2
    return variances._replace(raters=noncentrality / (df * anova.per_rater) * of_cell_mean)


def on_a_short_scale(variances: Variances, steps: int, raters: int, points: np.ndarray) -> Variances:
    """A biased rater crowds the subjects into a short scale's last step, and so tells them apart less well.

    Which raters were drawn then moves the subjects' variance too. The variance of its log is about c share² / raters,
    where c was fitted to scales cut from normal ratings. Binary ones get that of three steps, which is too little.
    """
    sd = np.sqrt(_CROWDING / max(steps - 1, 2) ** 2 / raters) * variances.rater_share
    return variances._replace(subjects=variances.subjects * np.exp(sd * ndtri(points[4])))


def _root_noncentralities(F: float, df: float, error_df: float, points: np.ndarray) -> np.ndarray:
    """Draws from the distribution whose quantiles are the exact confidence limits."""

    def numerator(share: np.ndarray | float) -> np.ndarray:
        return F * df * chdtri(error_df, share) / error_df

    if numerator(1 - 1e-4) > 1e4 * df:  # where ncfdtr is slow, the numerator is (Z + root)² and a negligible rest
        return np.sqrt(numerator(points[0]) - (df - 1)) + ndtri(points[1])
    low = max(np.sqrt(max(numerator(1 - 1e-5) - df, 0)) - _MARGIN - np.sqrt(df), 0)
    roots = np.linspace(low, np.sqrt(numerator(1e-5)) + _MARGIN / 2, _KNOTS)
    # Far in the tail it may give NaN. Between the knots, normal scores are nearly a straight line.
    shares = 1 - np.nan_to_num(ncfdtr(df, error_df, roots**2, F))
    return np.interp(ndtri(points[0]), np.maximum.accumulate(ndtri(np.clip(shares, 1e-12, 1 - 1e-12))), roots)


def _phi(cells: Cells, residuals: Residuals, gamma: float) -> float:
    a = residuals.weight / (1 + residuals.weight * gamma)
    z_squared = a * residuals.mean**2 / residuals.error / (1 - a / a.sum())  # the last is one less the leverage
    within = (residuals.cell_squares + residuals.replicate_squares) / residuals.error
    return phi_of_scores(a, z_squared, within, cells.by_subject(cells.count))


def _error_variances(cells: Cells, residuals: Residuals, log_Q: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Q over chi-square, on fewer degrees of freedom if the subjects' sums of squares vary more than normal ones."""
    df, within = cells.by_subject(cells.count) - 1, residuals.cell_squares + residuals.replicate_squares
    seen = ((within / within.sum() - df / df.sum()) ** 2).sum()  # the variance of the log of the error's variance
    seen *= allowance_for_few_clusters(cells.n_subjects - 1)
    lowered = 2 / max(2 / (cells.n_ratings - 1), seen - log_Q.var())
    chi_squares = chdtri(lowered, (np.arange(_CHI_SQUARES) + 0.5) / _CHI_SQUARES)[(points * _CHI_SQUARES).astype(int)]
    return np.exp(log_Q) / (cells.n_ratings - 1) * lowered / chi_squares
