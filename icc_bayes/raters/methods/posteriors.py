"""The robust posterior, and the crossed model in PyMC."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit

from icc_bayes.core.errors import Clash
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.parametric import beta
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import on_own_scale, table_doubts
from icc_bayes.inference.diagnostics.convergence import LEAST_EFFECTIVE_DRAWS, judge
from icc_bayes.raters.estimators.posterior_grid import AIMED_ERROR, LogPrior, vague_prior
from icc_bayes.raters.estimators.robust import on_a_short_scale, points_of_draws, robust_draws, with_fixed_raters
from icc_bayes.raters.estimators.sampling import sample
from icc_bayes.raters.fits import FIXED, RANDOM, Fit, FormEstimate, Job, Limits
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, Form, Variances
from icc_bayes.raters.methods.method import RaterMethod

_CONFLICT = 0.025  # the chance, in either tail, that the prior lies beyond the ratings' own posterior


class Robust(RaterMethod):
    name, title, takes_prior = "robust", "Robust", True
    clause = (
        "a robust posterior, a Bayesian method that widens the restricted likelihood of the linear mixed model to "
        "allow for ratings that are not normal, and is given as the median with an equal-tailed credible interval"
    )
    standing = ABOUT_THE_ROBUST_POSTERIOR

    def fit(self, job: Job) -> Fit:
        form, notes = job.forms[0], []
        fitted = without_prior = robust_draws(job.cells, job.anova)
        is_of_fixed = job.raters_are[0] == FIXED and form is AGREEMENT
        if job.prior and not is_of_fixed:
            fitted = robust_draws(job.cells, job.anova, _log_prior(job.prior, form))
        draws, points = dict.fromkeys(("", RANDOM), fitted.variances), points_of_draws()
        if job.ratings.steps and job.cells.is_crossed:
            draws[RANDOM] = on_a_short_scale(fitted.variances, job.ratings.steps, job.cells.n_raters, points)
        if FIXED in job.raters_are:
            draws[FIXED] = with_fixed_raters(fitted.variances, job.anova, points)
        if job.prior:
            notes += _conflict(job.prior, form.icc(draws[FIXED] if is_of_fixed else without_prior.variances))
        if job.prior and is_of_fixed:
            chosen, doubts = _reweighted(form.icc(draws[FIXED]), job.prior)
            draws = {name: Variances(*(each[chosen] for each in drawn)) for name, drawn in draws.items()}
            notes += doubts
        if fitted.error > 2 * AIMED_ERROR:
            text = "The grid could not follow this posterior closely, so its limits are rough. Check them with method"
            notes.append(Note(Code.INTEGRATION_ERROR, f"{text} 'bayes', and widen any very sharp prior."))
        prior = job.prior.label if job.prior else "Beta(0.5, 0)"
        about = f"Prior {prior}. It allows for {fitted.phi:.2f} times the sampling variance of normal ratings."
        return replace(_from_draws(job, draws, notes), about=about)


class Bayes(RaterMethod):
    name, title, seconds = "bayes", "Bayesian", 20
    takes_prior = uses_chance = True
    clause = (
        "a Bayesian normal model with random effects, sampled in PyMC, and is given as the posterior median with an "
        "equal-tailed credible interval"
    )

    def fit(self, job: Job) -> Fit:
        if job.prior and job.raters_for(job.forms[0])[0] == FIXED:
            raise Clash.naming("The PyMC model's <prior> is for random raters. With <fixed_raters>, use 'robust'.")
        prior, request = job.prior or beta(0.5, 1), job.request
        form = job.forms[0] if job.forms[0] is CONSISTENCY else AGREEMENT
        sampled = sample(job.ratings, job.cells, form, prior, request.draws, request.chains, job.seed)
        draws = dict.fromkeys(("", RANDOM), sampled.variances)
        if FIXED in job.raters_are:
            draws[FIXED] = sampled.variances._replace(raters=sampled.rater_effects.var(axis=1, ddof=1))
        notes = list(judge(diagnostics := sampled.diagnostics, "Take more `draws`, or use the robust method."))
        if job.prior:
            notes += table_doubts(on_own_scale(prior), form.icc(sampled.variances))
            notes += _conflict(prior, form.icc(robust_draws(job.cells, job.anova).variances))
        about = (
            f"Prior {prior.label}. PyMC: R-hat {diagnostics['r_hat']:.3f}, {diagnostics['ess_bulk']:,.0f} effective "
            f"draws, {diagnostics['divergences']:.0f} divergences."
        )
        return replace(_from_draws(job, draws, notes), about=about, model=sampled.model, idata=sampled.idata)


def _from_draws(job: Job, draws: Mapping[str, Variances], notes: list[Note]) -> Fit:
    """``draws`` are by how the raters are taken, with "" for the forms to which that makes no difference."""
    level, found = job.request.level, []
    for form in job.forms:
        for raters_are in job.raters_for(form):
            drawn = draws[raters_are]
            icc, sem = (Limits.of_draws(each, level) for each in (form.icc(drawn), form.sem(drawn)))
            found.append(FormEstimate(form, raters_are, "credible", icc, sem))
    own = draws[job.raters_for(job.forms[0])[0]]
    return Fit(found, Variances(*(Limits.of_draws(each, level) for each in own)), notes, own)


def _log_prior(prior: Prior, form: Form) -> LogPrior:
    density = on_own_scale(prior)
    return lambda u, v: density(u if form is CONSISTENCY else u - np.logaddexp(0, v))


def _reweighted(icc: np.ndarray, prior: Prior) -> tuple[np.ndarray, list[Note]]:
    """Which draws stand for the posterior under this prior. Fixed raters' agreement has no axis on the grid."""
    order = np.argsort(icc)
    logits = np.log(icc[order]) - np.log1p(-np.minimum(icc[order], expit(30)))
    log_weights = on_own_scale(prior)(logits) - vague_prior(logits, np.array(-np.inf))
    weights = np.exp(log_weights - log_weights.max())
    places = np.searchsorted(np.cumsum(weights) / weights.sum(), points_of_draws()[0])
    chosen = order[places.clip(0, len(icc) - 1)]
    if (effective := weights.sum() ** 2 / (weights @ weights)) >= LEAST_EFFECTIVE_DRAWS:
        return chosen, []
    text = f"The prior leaves only {effective:.0f} effective draws, so the limits are rough. Widen it, or leave it out."
    return chosen, [Note(Code.FEW_WEIGHTED_DRAWS, text, draws=effective)]


def _conflict(prior: Prior, without_it: np.ndarray) -> list[Note]:
    if _CONFLICT < (chance := float(np.mean(prior.cdf(without_it)))) < 1 - _CONFLICT:
        return []
    text = (
        f"The prior conflicts with the ratings, which alone give a {'higher' if chance > 0.5 else 'lower'} ICC of "
        f"{np.median(without_it):.2f}. Check that it was made for a reliability, and report the result without it too."
    )
    return [Note(Code.PRIOR_DATA_CONFLICT, text, chance=chance)]
