"""Giving a group's Bayesian model to the solver that suits its structure and the engine."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.bayes.correlation_priors import log_densities, tabulated
from icc_bayes.inference.bayes.fitted import FittedModel
from icc_bayes.inference.bayes.fitted_tree import FittedTree
from icc_bayes.inference.bayes.mcmc.engine import sample_posterior, sample_tree
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.bayes.quadrature.engine import integrate, integrate_on_each_scale, integration_doubts
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.diagnostics.predictive import predicted_spread
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.several_correlations import JointRobustPosterior
from icc_bayes.inference.robust.slices.conditionals import Correction
from icc_bayes.inference.robust.slices.refining import refined
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.model.structures.structure import Correlations

_LARGEST_GUESS = 0.995
_DRAWS_WITHOUT_PRIORS = 1000
_FELL_BACK = Note(
    Code.QUADRATURE_USED, "Members of a cluster hardly differ, which MCMC cannot handle, so quadrature was used."
)


@dataclass(frozen=True)
class ModelSolution:
    draws: dict[Estimand, np.ndarray]  # each (chain, draw)
    diagnostics: dict[str, float]
    doubts: Sequence[Note]
    fit: FittedModel | None = None  # None where the correlations alone were found
    predicted_spread: np.ndarray = field(default_factory=lambda: np.empty(0))
    without_priors: dict[Estimand, np.ndarray] | None = None  # under the default priors, where that is quick


def solve_model(analysis: GroupAnalysis, options: BayesOptions, seed: int) -> ModelSolution:
    sample, seeds = analysis.sample, (seed, analysis.group_index)
    options.refuse_engine(sample)
    others = {name: prior for name, prior in analysis.priors.items() if name in sample.structure.other_parameters}
    part = Specification(
        analysis.data.for_terms(sample.terms), analysis.group, sample, options.prior(sample.family.estimands[0]), others
    )
    if sample.structure.is_one_level:
        return _random_intercept(part, options, seeds)
    rng = np.random.default_rng([*seeds, 1])
    if options.engine == "pymc":
        return _sampled_tree(analysis, part, options, seeds, rng)
    return _integrated_correlations(analysis, options.draws * options.chains, rng)


def _random_intercept(part: Specification, options: BayesOptions, seeds: tuple[int, ...]) -> ModelSolution:
    sample, model, rng = part.sample, Model.of(part.sample.family), np.random.default_rng(seeds)
    falls_back = options.engine == "pymc" and model.defeats_mcmc(sample)
    if options.engine == "pymc" and not falls_back:
        fit = sample_posterior(part, options.draws, options.chains, rng)
        on_scales = model.estimand_draws(sample, fit)
    else:
        log_prior = logit_density(options.given_prior, sample)
        fit, on_scales = integrate_on_each_scale(sample, log_prior, options.draws * options.chains, rng)
    alone = None
    if options.given_prior and model.marginal(sample):
        alone = model.estimand_draws(sample, integrate(sample, logit_density(None, sample), _DRAWS_WITHOUT_PRIORS, rng))
    return ModelSolution(
        draws={estimand: each.reshape(fit.chains, -1) for estimand, each in on_scales.items()},
        diagnostics=fit.diagnostics,
        doubts=[*fit.doubts, *[_FELL_BACK] * falls_back],
        fit=FittedModel(part, fit, seeds),
        predicted_spread=predicted_spread(sample, fit, rng),
        without_priors=alone,
    )


def _sampled_tree(
    analysis: GroupAnalysis,
    part: Specification,
    options: BayesOptions,
    seeds: tuple[int, ...],
    rng: np.random.Generator,
) -> ModelSolution:
    """The kernel is tuned at the robust posterior's medians."""
    sample, outcome = part.sample, Outcome.of(part.sample.family)
    medians = {estimand.quantity: min(np.median(each), _LARGEST_GUESS) for estimand, each in analysis.draws.items()}
    icc, persistence, iac = sample.structure.correlations(medians)
    guess = Correlations(outcome.from_observed(icc, sample), persistence, outcome.from_observed(iac, sample))
    priors = log_densities(analysis.priors, sample, sample.family.estimands[0].scale)
    sampled = sample_tree(part, guess, priors, options.draws, options.chains, np.random.default_rng(seeds))
    fit = FittedTree(part, sampled, seeds)
    draws = {estimand: each.reshape(options.chains, -1) for estimand, each in fit.estimand_draws().items()}
    return ModelSolution(draws, fit.draws.diagnostics, fit.draws.doubts, fit, fit.predicted_spread(rng))


def _integrated_correlations(analysis: GroupAnalysis, count: int, rng: np.random.Generator) -> ModelSolution:
    """With flat priors on the rest, a normal model's marginal likelihood is REML's, which the robust method has."""
    sample, robust = analysis.sample, analysis.robust
    assert isinstance(robust, JointRobustPosterior)
    posterior, error = refined(robust.surface, Correction(), tabulated(analysis.priors, sample, OBSERVED.scale))
    drawn, order = posterior.draws(count), rng.permutation(count)
    draws = {Estimand(name, OBSERVED.scale): drawn.quantity(name)[None, order] for name in sample.structure.quantities}
    return ModelSolution(draws, {"integration_error": error}, integration_doubts(error))
