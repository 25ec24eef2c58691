"""The quadrature engine: the posterior by numerical integration, with no compilation and no PyMC."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.likelihood import Likelihood
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.bayes.quadrature.grid import GridPosterior
from icc_bayes.inference.bayes.quadrature.marginal import TOLERATED_ERROR, by_slice
from icc_bayes.inference.likelihood.random_intercept import is_trough
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.numerics.binned_density import LogDensity
from icc_bayes.numerics.curves import crowded_about
from icc_bayes.numerics.even_draws import evenly_spread_choice, sampling_error

# Multiples of these fill the unit square evenly. That of the intercept is the golden ratio's, which does so best.
_EVEN_STEPS = np.array([[np.sqrt(2) - 1], [(np.sqrt(5) - 1) / 2]])
_TOLERATED_NOISE = 0.015  # the standard error of a limit, as a share of the interval's width
_MOST_SETS = 16
_SAVED_KNOTS = 40


def integrate(sample: Sample, log_prior: LogDensity, draws: int, rng: np.random.Generator) -> ModelDraws:
    """Draws in random order, at evenly spaced quantiles of the ICC, so that its summaries have no sampling error."""
    grid, error = _solve(sample, log_prior)
    return _drawn(grid, error, _even_shares(rng.permutation(draws), rng), rng)


def integrate_on_each_scale(
    sample: Sample, log_prior: LogDensity, draws: int, rng: np.random.Generator
) -> tuple[ModelDraws, dict[Estimand, np.ndarray]]:
    """As `integrate`, with the draws of each estimand.

    The observed ICC can depend on the coefficients too, and then has sampling error. If that is too large, several
    sets are drawn, and one is picked from them that is evenly spread on both scales.
    """
    model, (grid, error) = Model.of(sample.family), _solve(sample, log_prior)
    rank = rng.permutation(draws)
    fit = _drawn(grid, error, _even_shares(rank, rng), rng)
    on_scales = model.estimand_draws(sample, fit)
    noise = sampling_error(on_scales[OBSERVED][np.argsort(rank)]) if OBSERVED in on_scales else 0
    if not noise > _TOLERATED_NOISE:
        return fit, on_scales
    sets = min(math.ceil((noise / TOLERATED_ERROR) ** 2), _MOST_SETS)
    shares = np.stack([_even_shares(rank, rng) for _ in range(sets)])
    observed = np.array([model.estimand_draws(sample, _drawn(grid, error, each, rng))[OBSERVED] for each in shares])
    fit = _drawn(grid, error, shares[evenly_spread_choice(observed, rng), :, np.arange(draws)].T, rng)
    return fit, model.estimand_draws(sample, fit)


def marginal_likelihood(sample: Sample) -> Likelihood:
    """Over the whole range, as a later prior may lie anywhere; with the nodes and points that the default one needs."""
    grid, _ = _solve(sample, logit_density(None, sample))
    marginal, centre = grid.marginal, grid.median_log_inflation
    knots = crowded_about(centre, marginal.first_guess[1], marginal.model.most_log_inflation, _SAVED_KNOTS)
    log_values = np.array([piece.log_likelihood for piece in marginal.slices(knots)])
    return Likelihood(marginal.information, knots, log_values, max(sample.counts.sum() - 1.0, 1.0))


def _even_shares(rank: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rows of uniform numbers, which place each draw's ICC, its slice and its intercept."""
    return np.vstack([(rank + 0.5) / len(rank), (rng.random((2, 1)) + _EVEN_STEPS * rank) % 1])


def _drawn(grid: GridPosterior, error: float, shares: np.ndarray, rng: np.random.Generator) -> ModelDraws:
    of_icc, of_slice, of_intercept = shares
    sample, logit_icc = grid.marginal.sample, grid.quantiles(of_icc)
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
        doubts=integration_doubts(error) + _bound_doubts(grid),
        fresh_theta=partial(grid.marginal.fresh_theta, icc, theta, centre, spreads, nearest),
    )


def unless_a_peak_is_missed(
    sampled: ModelDraws, sample: Sample, log_prior: LogDensity, rng: np.random.Generator
) -> ModelDraws:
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
        central = grid.slices[np.abs(grid.knots - grid.median_log_inflation).argmin()]
        error, marginal = marginal.judge(grid.slices, central, grid.error)
    return grid, max(error, grid.interpolation_error)


def integration_doubts(error: float) -> tuple[Note, ...]:
    if error <= TOLERATED_ERROR:
        return ()
    text = f"The numerical integration may be off by {error:.0%} of an interval's width. Use engine 'pymc' instead."
    return (Note(Code.INTEGRATION_ERROR, text, error=error),)


def _bound_doubts(grid: GridPosterior) -> tuple[Note, ...]:
    text = f"The posterior presses against the largest value that is integrated over.{grid.marginal.remedy_at_bound}"
    return (Note(Code.INTEGRATION_BOUND, text),) if grid.cut_off > 0.01 else ()
