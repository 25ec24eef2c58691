"""The quadrature engine: the posterior by numerical integration, with no compilation and no PyMC."""

import numpy as np
from scipy.special import expit

from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.grid import GridPosterior
from icc_bayes.bayes.marginal import LogisticMarginal, NormalMarginal
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.estimators.sample import Sample

# Errors are shares of the width of the 95% interval. That of 4,000 independent draws is about 0.01.
_AIMED_ERROR, _TOLERATED_ERROR = 0.003, 0.01
_MOST_POINTS, _MOST_NODES = 2048, 45
_LEAST_EFFECTIVE_POINTS = 24
_UNCORRECTED = 0.2  # a generous guess at the share of the node error that its correction misses


def integrate(sample: Sample, log_prior: LogDensity, draws: int, rng: np.random.Generator) -> ModelDraws:
    """Draws in random order, at evenly spaced quantiles of the ICC, so that its summaries have no sampling error."""
    grid, error = _solve(sample, log_prior)
    logit_icc = grid.quantiles((rng.permutation(draws) + 0.5) / draws)
    position = np.interp(grid.stretch(logit_icc), grid.knots, np.arange(len(grid.knots)))
    below = np.minimum(position.astype(int), len(grid.knots) - 2)
    above_share = position - below
    nearest = below + (rng.random(draws) < above_share)
    modes, spreads = np.array([piece.mode for piece in grid.slices]), np.array([piece.spread for piece in grid.slices])
    centre = modes[below] + above_share[:, None] * (modes[below + 1] - modes[below])

    within_sd = None
    if isinstance(grid.marginal, LogisticMarginal):
        points, standard = grid.marginal.proposal[0], np.empty_like(centre)
        for index in np.unique(nearest):
            chosen = nearest == index
            standard[chosen] = rng.choice(points, chosen.sum(), p=grid.slices[index].weights)
    else:
        squares = np.exp(np.interp(position, np.arange(len(modes)), np.log([piece.squares for piece in grid.slices])))
        within_sd = np.sqrt(squares / rng.chisquare(sample.people.sum() - sample.n_coefficients, draws))
        standard = rng.standard_normal(centre.shape) * within_sd[:, None]
    for index in np.unique(nearest):
        centre[nearest == index] += standard[nearest == index] @ spreads[index].T
    return ModelDraws(expit(logit_icc), centre, within_sd, 1, {"integration_error": error}, _doubts(grid, error))


def _solve(sample: Sample, log_prior: LogDensity) -> tuple[GridPosterior, float]:
    """Integrate, with more points or nodes until the estimated error is small or the effort runs out."""
    if not sample.binary:
        grid = GridPosterior(NormalMarginal(sample), log_prior)
        return grid, grid.interpolation_error
    marginal = LogisticMarginal(sample)
    while True:
        grid = GridPosterior(marginal, log_prior)
        from_points = grid.error(np.array([piece.sampling_error for piece in grid.slices]))
        from_nodes = _UNCORRECTED * grid.error(-np.array([piece.node_error for piece in grid.slices]))
        central = grid.slices[np.abs(grid.knots - grid.stretch(grid.quantiles(np.array(0.5)))).argmin()]
        assert central.weights is not None
        if 1 / (central.weights @ central.weights) < _LEAST_EFFECTIVE_POINTS:
            from_points = max(from_points, 2 * _TOLERATED_ERROR)
        more_points = from_points > _AIMED_ERROR and marginal.points < _MOST_POINTS
        more_nodes = from_nodes > _AIMED_ERROR and marginal.nodes < _MOST_NODES
        if not more_points and not more_nodes:
            return grid, max(from_points, from_nodes, grid.interpolation_error)
        points = min(marginal.points * (4 if more_points else 1), _MOST_POINTS)
        marginal = LogisticMarginal(sample, marginal.nodes * (3 if more_nodes else 1), points)


def _doubts(grid: GridPosterior, error: float) -> tuple[str, ...]:
    doubts = []
    if not error <= _TOLERATED_ERROR:
        doubts.append(
            f"The numerical integration may be off by {error:.0%} of the interval's width. Use engine 'pymc' instead."
        )
    if grid.cut_off > 0.01:
        remedy = " Engine 'pymc' has no such bound." if grid.marginal.sample.binary else ""
        doubts.append(f"The posterior presses against the largest ICC that is integrated over, just under 1.{remedy}")
    return tuple(doubts)
