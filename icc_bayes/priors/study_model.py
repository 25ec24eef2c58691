"""The hierarchical model of published ICCs, integrated on a grid.

    r ~ Normal(ρ, V),  logit ρ ~ Normal(a, within²/w),  a ~ Normal(μ, between²/W)

Each level is a one-dimensional integral, so the posterior of (between, within, μ) needs no sampling. The logit axis is
cut into cells, and a normal step becomes a matrix of the chances of landing in each cell.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, logsumexp, ndtr

from icc_bayes.distributions.densities import LARGEST, SMALLEST
from icc_bayes.distributions.spline import DENSE_KNOT_PROBABILITIES, KNOT_PROBABILITIES, QuantileSpline
from icc_bayes.priors.study_table import StudyTable

_COARSE_POINTS, _FINE_POINTS = 10, 20
_POINTS_PER_CELL = 8
_NEGLIGIBLE = 1e-5
_FEW_STUDIES = 30  # for which the finest grid is quick enough
_SPLINE_TOLERANCE = 0.005  # in probability
_CHECKED = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_LEAST_MOVE, _SHARE_OF_WIDTH = 0.05, 0.02  # a quantile may move by the larger: in logits, or of the 95% interval


@dataclass(frozen=True)
class Hyperpriors:
    """μ is Normal(mean, sd). The two SDs are half-normal with these scales, or uniform up to them."""

    mean: float
    sd: float
    between: float
    within: float
    uniform: bool


@dataclass(frozen=True, eq=False)
class PooledFit:
    """The distribution of a new trial's logit ICC at the cells' edges, and posterior means of the three parameters."""

    edges: np.ndarray
    cdf: np.ndarray
    mean: float
    between: float
    within: float
    is_settled: bool = False  # a grid half as fine gave the same quantiles

    @property
    def spline(self) -> QuantileSpline:
        """Through its deciles and tails, or every percentile if those would miss the rest."""
        usual = QuantileSpline.through(KNOT_PROBABILITIES, self.logit_quantiles(KNOT_PROBABILITIES))
        dense = self.logit_quantiles(DENSE_KNOT_PROBABILITIES)
        is_inside = expit(dense) < 1 - 1e-12  # else the ICC has no digits left to check with
        misses = np.abs(usual.cdf(np.maximum(expit(dense[is_inside]), SMALLEST)) - DENSE_KNOT_PROBABILITIES[is_inside])
        return usual if (misses <= _SPLINE_TOLERANCE).all() else QuantileSpline.through(DENSE_KNOT_PROBABILITIES, dense)

    def agrees_with(self, other: "PooledFit") -> bool:
        ours, theirs = self.logit_quantiles(_CHECKED), other.logit_quantiles(_CHECKED)
        return bool(np.abs(ours - theirs).max() <= max(_LEAST_MOVE, _SHARE_OF_WIDTH * np.ptp(ours)))

    def logit_quantiles(self, probabilities: np.ndarray) -> np.ndarray:
        return np.interp(logit(probabilities), logit(np.clip(self.cdf, SMALLEST, LARGEST)), self.edges)


class _Cells:
    """Cells of the logit axis: narrow around ``centre``, wider further off, and open-ended at both ends."""

    def __init__(self, centre: float, reach: float, fineness: float) -> None:
        end = np.arcsinh(reach / 2)
        self.edges = centre + 2 * np.sinh(np.arange(-end, end, 0.03 / fineness))
        self.middles = (self.edges[1:] + self.edges[:-1]) / 2

    def chances(self, means: np.ndarray, sd: float) -> np.ndarray:
        """The chance of each cell (columns) under a normal at each of ``means`` (rows)."""
        z = np.pad((self.edges[1:-1] - means[:, None]) / sd, ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        tail = ndtr(-np.abs(z))  # differences of the smaller tail stay accurate far out on both sides
        return np.where((z[:, :-1] < 0) & (z[:, 1:] >= 0), 1 - tail[:, :-1] - tail[:, 1:], np.abs(np.diff(tail)))

    def step(self, sd: float) -> np.ndarray:
        return self.chances(self.middles, sd)

    def log_smooth(self, log_curves: np.ndarray, sd: float, weights: np.ndarray) -> np.ndarray:
        """Carry log likelihoods (unit, ..., cell) up one level, where a unit's variance is ``sd² / weight``."""
        peak = log_curves.max(axis=-1, keepdims=True)
        curves = np.exp(log_curves - peak)
        for weight in np.unique(weights):
            curves[weights == weight] = curves[weights == weight] @ self.step(sd / np.sqrt(weight)).T
        return np.log(np.maximum(curves, SMALLEST)) + peak


def fit_studies(table: StudyTable, hyper: Hyperpriors) -> PooledFit:
    """On ever finer grids, until two in turn agree or the next would be too slow."""
    fit = _fit_on_grid(table, hyper, 0.5)
    for fineness in (1, 2, 4) if table.n_studies <= _FEW_STUDIES else (1, 2):
        coarser, fit = fit, _fit_on_grid(table, hyper, fineness)
        if fit.agrees_with(coarser):
            return replace(fit, is_settled=True)
    return fit


def _fit_on_grid(table: StudyTable, hyper: Hyperpriors, fineness: float) -> PooledFit:
    """``fineness`` multiplies the cells, and the points for each SD."""
    centre = float(logit(np.clip(np.median(table.icc), 0.005, 0.5)))
    reach = abs(hyper.mean - centre) + 5 * hyper.sd + 8 * max(hyper.between, hyper.within, 1)
    cells = _Cells(centre, reach, fineness)
    log_likelihood = _log_likelihood(table, cells)

    def posterior_over(ranges: np.ndarray, points: int) -> tuple[np.ndarray, np.ndarray]:
        sds = ranges[:, :1] + np.diff(ranges) * (np.arange(points) + 0.5) / points
        return sds, _posterior(table, hyper, cells, log_likelihood, *sds)

    # Find where the two SDs lie on a coarse grid, then integrate finely there.
    ranges = np.array([[0, hyper.between], [0, hyper.within]]) * (1.0 if hyper.uniform else 6.0)
    while True:
        sds, posterior = posterior_over(ranges, _COARSE_POINTS)
        matters = np.array([posterior.sum(axis=(1, 2)), posterior.sum(axis=(0, 2))]) > _NEGLIGIBLE
        if hyper.uniform or not matters[:, -1].any():
            break
        ranges[matters[:, -1]] *= 2
    spacing = ranges[:, 1:] / _COARSE_POINTS
    found = np.array([values[kept][[0, -1]] for values, kept in zip(sds, matters, strict=True)])
    ranges = np.clip(found + spacing * [-1, 1], 0, ranges[:, 1:])
    (between, within), posterior = posterior_over(ranges, round(_FINE_POINTS * fineness))

    new_study = np.sum([block @ cells.step(sd) for block, sd in zip(posterior, between, strict=True)], axis=0)
    new_trial = sum(row @ cells.step(sd) for row, sd in zip(new_study, within, strict=True))
    return PooledFit(
        cells.edges[1:],
        np.cumsum(new_trial),
        mean=float(posterior.sum(axis=(0, 1)) @ cells.middles),
        between=float(posterior.sum(axis=(1, 2)) @ between),
        within=float(posterior.sum(axis=(0, 2)) @ within),
    )


def _log_likelihood(table: StudyTable, cells: _Cells) -> np.ndarray:
    """Each estimate's likelihood, averaged over each cell, as a large study's is narrower than a cell."""
    shares = (np.arange(_POINTS_PER_CELL) + 0.5) / _POINTS_PER_CELL
    icc = expit(cells.edges[:-1, None] + np.diff(cells.edges)[:, None] * shares)
    return logsumexp(-((table.icc[:, None, None] - icc) ** 2) / (2 * table.variance[:, None, None]), axis=2)


def _posterior(
    table: StudyTable,
    hyper: Hyperpriors,
    cells: _Cells,
    log_likelihood: np.ndarray,
    between: np.ndarray,
    within: np.ndarray,
) -> np.ndarray:
    """Posterior probabilities, indexed by between, within and the cell of μ."""
    membership = table.study == np.arange(table.n_studies)[:, None]
    study_weights = table.study_weight[membership.argmax(axis=1)]
    by_study = np.stack([membership @ cells.log_smooth(log_likelihood, sd, table.outcome_weight) for sd in within], 1)
    log_posterior = np.array([cells.log_smooth(by_study, sd, study_weights).sum(axis=0) for sd in between])
    log_posterior += np.log(np.maximum(cells.chances(np.array([hyper.mean]), hyper.sd), SMALLEST))
    if not hyper.uniform:
        log_posterior -= np.add.outer((between / hyper.between) ** 2, (within / hyper.within) ** 2)[..., None] / 2
    return np.exp(log_posterior - logsumexp(log_posterior))
