"""The posterior of the three ratios, on a grid of their logs at which the likelihood is exact."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from icc_bayes.numerics.grids import Axis, places_drawn, quantiles
from icc_bayes.raters.estimators.likelihood import Likelihood, Ratios
from icc_bayes.raters.estimators.reml import MOST_LOG_INFLATION, Inflation
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, Variances

LogPrior = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The log density of log gamma, given log lambda."""

AIMED_ERROR = 0.01  # in a limit or the median, as a share of the interval's width
_STEPS = (0.14, 0.18, 0.35)  # of the subjects', the raters' and the interaction's axes
_ABSENT = Axis(centre=-700, spread=0)  # a ratio that is 0 to the last digit
_LOWEST, _HIGHEST = -45, MOST_LOG_INFLATION
_NEGLIGIBLE = 1e-4  # the mass of an end cell
_TRIES, _MOST_CELLS = 5, 5_000_000
_CHECKED = (0.025, 0.5, 0.975)


def vague_prior(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Beta(0.5, 0) on the agreement ICC, whose logit is u - log(1 + lambda)."""
    return 0.5 * log_expit(u - np.logaddexp(0, v))


def _share_prior(log_odds: np.ndarray) -> np.ndarray:
    """Beta(0.5, 1)."""
    return 0.5 * log_expit(log_odds) + log_expit(-log_odds)


@dataclass(frozen=True, eq=False)
class Grid:
    """The arrays' axes run the other way from `Ratios`: the interaction, the raters, the subjects."""

    axes: Sequence[Axis]
    mass: np.ndarray
    log_Q: np.ndarray

    @classmethod
    def of(cls, likelihood: Likelihood, axes: Sequence[Axis], phi: float, prior: LogPrior) -> "Grid":
        u, v, w = (axis.middles for axis in axes)
        deviance, log_Q = np.stack([likelihood.on_grid(np.exp(u), np.exp(v), np.exp(each)) for each in w], 1)
        log_likelihood = (deviance.min() - deviance) / 2
        profile = log_likelihood.max((0, 1))
        log_mass = log_likelihood - profile + profile / phi  # which flattens only the subjects' axis
        log_mass += prior(u, v[:, None]) + axes[0].log_widths
        log_mass += (_share_prior(v) + axes[1].log_widths)[:, None]
        log_mass += (_share_prior(w) + axes[2].log_widths)[:, None, None]
        mass = np.exp(log_mass - log_mass.max())
        return cls(axes, mass / mass.sum(), log_Q)

    def draws(self, points: np.ndarray) -> tuple[Variances, np.ndarray]:
        """The variances over the error's, and the places in the arrays at which they were drawn."""
        places = places_drawn(self.mass, points[2::-1])
        ratios = (np.exp(axis.at(place)) for axis, place in zip(self.axes, places[::-1], strict=True))
        return Variances.of_ratios(*ratios), places

    def error(self, points: np.ndarray) -> float:
        """By how far the ICCs' quantiles move when every other cell is left out. That quadruples the error."""
        coarse = Grid([axis.every_other for axis in self.axes], self.mass[::2, ::2, ::2], self.log_Q)
        ours, theirs = (
            np.column_stack([quantiles(form.icc(drawn), _CHECKED) for form in (AGREEMENT, CONSISTENCY)])
            for drawn, _ in (self.draws(points), coarse.draws(points))
        )
        return float((np.abs(ours - theirs) / (ours[-1] - ours[0] + 1e-12)).max() / 3)

    def marginal(self, place: int) -> np.ndarray:
        return self.mass.sum(tuple({0, 1, 2} - {2 - place}))

    def is_cut_short(self, place: int) -> bool:
        return self.axes[place].count > 1 and self.marginal(place)[[0, -1]].max() > _NEGLIGIBLE


def first_axes(scales: Sequence[Inflation], estimate: Ratios, phi: float) -> list[Axis]:
    """From the shape that each ratio's likelihood has in a complete table."""
    axes = []
    for scale, ratio, widening, step in zip(scales, estimate, (phi, 1, 1), _STEPS, strict=True):
        if not scale.df:
            axes.append(_ABSENT)
            continue
        error = min(scale.standard_error * np.sqrt(widening), 1.5)
        peak = max(scale.of(ratio), error)
        centre = np.log(scale.ratio(peak))
        bottom = peak - 5 * error - 20 * widening / scale.error_df
        top = min(peak + 5 * error + 20 * widening / scale.df, _HIGHEST)
        low = np.log(scale.ratio(bottom)) if bottom > error else min(centre, np.log(scale.ratio(error))) - 22
        axes.append(Axis.between(low, np.log(scale.ratio(top)), centre, min(2 * error / -np.expm1(-peak), 2), step))
    return axes


def checked_grid(
    likelihood: Likelihood, axes: Sequence[Axis], phi: float, prior: LogPrior, points: np.ndarray
) -> tuple[Grid, float]:
    """It is widened and refined until it passes its check. Its error is infinite if it is still cut short."""
    for _ in range(_TRIES):
        grid = Grid.of(likelihood, axes, phi, prior)
        error = np.inf if any(map(grid.is_cut_short, range(3))) else grid.error(points)
        if error <= AIMED_ERROR:
            break
        axes = [_refitted(grid, place, 1 if np.isinf(error) else 0.6) for place in range(3)]
        if np.prod([axis.count for axis in axes]) > _MOST_CELLS:
            break
    return grid, error


def _refitted(grid: Grid, place: int, finer: float) -> Axis:
    """About where its mass was found."""
    axis = grid.axes[place]
    if axis.count == 1:
        return axis
    shares = np.concatenate([[0], np.cumsum(grid.marginal(place))])
    edges = axis.at(np.arange(axis.count + 1) - 0.5)
    low, below, centre, above, high = np.interp([1e-7, 0.16, 0.5, 0.84, 1 - 1e-7], shares, edges)
    low, high = (_LOWEST, _HIGHEST) if grid.is_cut_short(place) else (low, high)
    return Axis.between(low, high, centre, above - below, axis.step * finer)
