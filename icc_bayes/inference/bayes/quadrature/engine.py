"""The quadrature engine: the posterior by numerical integration, with no compilation and no PyMC."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.quadrature.grid import GridPosterior
from icc_bayes.inference.bayes.quadrature.marginal import TOLERATED_ERROR, by_slice
from icc_bayes.inference.likelihood.random_intercept import is_trough
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.binned_density import LogDensity

# Multiples of these fill the unit square evenly. That of the intercept is the golden ratio's, which does so best.
_EVEN_STEPS = np.array([[np.sqrt(2) - 1], [(np.sqrt(5) - 1) / 2]])


def integrate(sample: Sample, log_prior: LogDensity, draws: int, rng: np.random.Generator) -> ModelDraws:
    """Draws in random order, at evenly spaced quantiles of the ICC, so that its summaries have no sampling error."""
    grid, error = _solve(sample, log_prior)
    rank = rng.permutation(draws)
    logit_icc = grid.quantiles((rank + 0.5) / draws)
    # The observed ICC depends on the intercept too, so that is spread as evenly over the ranks as it can be.
    of_slice, of_intercept = (rng.random((2, 1)) + _EVEN_STEPS * rank) % 1
    position = np.interp(grid.log_inflation(logit_icc), grid.knots, np.arange(len(grid.knots)))
    below = np.minimum(position.astype(int), len(grid.knots) - 2)
    above_share = position - below
    nearest = below + (of_slice < above_share)
    modes, spreads = np.array([piece.mode for piece in grid.slices]), np.array([piece.spread for piece in grid.slices])
    centre = modes[below] + above_share[:, None] * (modes[below + 1] - modes[below])
    standard, own = grid.marginal.draw(grid.slices, position, nearest, of_intercept, rng)
    icc, theta = expit(logit_icc), centre + by_slice(standard, spreads, nearest)
    beta, drawn_with_it = Model.of(sample.family).split(sample, theta)
    return ModelDraws(
        icc=icc,
        beta=beta,
        own=own | drawn_with_it,
        chains=1,
        diagnostics={"integration_error": error},
        doubts=_doubts(grid, error),
        fresh_theta=partial(grid.marginal.fresh_theta, icc, theta, centre, spreads, nearest),
    )


def if_stranded(sampled: ModelDraws, sample: Sample, log_prior: LogDensity, rng: np.random.Generator) -> ModelDraws:
    """A sampler's draws, unless the likelihood has two peaks and quadrature shows that they miss one.

    All the chains start near one guess, so R-hat cannot tell.
    """
    marginal = Model.of(sample.family).marginal(sample)
    if marginal is None or is_trough(marginal.model.scan(sample.counts[None]).deviance).sum() < 2:
        return sampled
    integrated = integrate(sample, log_prior, len(sampled.icc), rng)
    shares = np.array([0.025, 0.5, 0.975])
    reached = np.mean(sampled.icc[:, None] < np.quantile(integrated.icc, shares), axis=0)
    # Four standard errors, if one draw in five is effective.
    if np.all(np.abs(reached - shares) < 4 * np.sqrt(shares * (1 - shares) * 5 / len(sampled.icc))):
        return sampled
    note = Note(
        Code.QUADRATURE_USED,
        "The likelihood has two peaks, between which MCMC did not move freely, so quadrature was used.",
    )
    return replace(integrated, doubts=(*integrated.doubts, note))


def _solve(sample: Sample, log_prior: LogDensity) -> tuple[GridPosterior, float]:
    """Integrate ever more finely, until the estimated error is small or the effort runs out."""
    marginal = Model.of(sample.family).marginal(sample)
    if marginal is None:
        raise DataError(f"Engine 'quadrature' has no {sample.family.words.model} model. Use engine 'pymc'.")
    while marginal is not None:
        grid = GridPosterior(marginal, log_prior)
        central = grid.slices[np.abs(grid.knots - grid.log_inflation(grid.quantiles(np.array(0.5)))).argmin()]
        error, marginal = marginal.judge(grid.slices, central, grid.error)
    return grid, max(error, grid.interpolation_error)


def _doubts(grid: GridPosterior, error: float) -> tuple[Note, ...]:
    doubts = []
    if not error <= TOLERATED_ERROR:
        doubts.append(
            Note(
                Code.INTEGRATION_ERROR,
                f"The numerical integration may be off by {error:.0%} of the interval's width. Use engine 'pymc' "
                "instead.",
                error=error,
            )
        )
    if grid.cut_off > 0.01:
        remedy = grid.marginal.remedy_at_bound
        doubts.append(
            Note(
                Code.INTEGRATION_BOUND,
                f"The posterior presses against the largest value that is integrated over.{remedy}",
            )
        )
    return tuple(doubts)
