"""What a result's data say about a prior's quantity, apart from any prior that the result was fitted under."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from icc_bayes.core.arguments import Scale
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import has_code
from icc_bayes.data.clustered import OVERALL
from icc_bayes.distributions.checks import checked_scale
from icc_bayes.distributions.densities import LARGEST, SMALLEST, Distribution
from icc_bayes.distributions.likelihood import Likelihood, Updated
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.distributions.sources import Source
from icc_bayes.icc import Comparison, Estimate, Posterior
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.priors import default_prior
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.model.logistic_scales import latent_to_observed, observed_to_latent
from icc_bayes.model.quantities import LATENT, OBSERVED, OTHER_CORRELATIONS, Estimand
from icc_bayes.numerics.curves import crowded_about

Fitted = Comparison | Posterior | Estimate

_ABOUT_ITS_PRIOR = (
    Code.PRIOR_DATA_CONFLICT,
    Code.PRIOR_ADJUSTED_OTHERWISE,
    Code.PRIOR_ON_ANOTHER_SCALE,
    Code.PRIORS_INDEPENDENT,
)
_KNOTS = 80


@dataclass(frozen=True)
class Evidence:
    alone: Prior  # the data's posterior under the default prior
    likelihood: Likelihood
    scale: Scale  # the likelihood's, on which the prior is taken
    is_exact: bool  # or else recovered from the draws
    posterior: Prior  # as it was fitted, with its own prior and any other correlations

    def as_source(self, name: str, weight: float = 1.0) -> Source:
        return Source(name, self.alone, weight, is_data=True, likelihood=self.likelihood if self.is_exact else None)


def evidence_of(result: Fitted, like: Prior, group: str | None = None, adjusted: bool = False) -> Evidence:
    """On the scale of ``like``."""
    if isinstance(result, Estimate):
        if result.own_posterior is None:
            raise DataError(
                f"An estimate by method {result.method!r} holds no likelihood. Give the result of `compare`, or of "
                "`posterior`."
            )
        return evidence_of(result.own_posterior, like, result.group if group is None else group, adjusted)
    family = result.data.family
    is_other = like.scale in OTHER_CORRELATIONS
    wanted = Estimand.of_prior(like.scale if is_other else Outcome.of(family).scale_of(like))
    fit, posterior = _posterior(result, wanted, group, adjusted)
    label = OVERALL if group is None else str(group)
    likelihood, is_exact = _likelihood(fit, label, wanted)
    notes = [note for note in posterior.notes if not (note.about.get("inherited") or has_code(note, *_ABOUT_ITS_PRIOR))]
    notes += [] if is_other else Outcome.of(family).prior_doubts(like)
    distribution: Distribution = posterior.distribution
    if posterior.provenance.priors or posterior.estimand != wanted:
        distribution = Updated(default_prior(wanted).distribution, likelihood, 1.0)
    median, (source, for_protocol) = wanted.from_unit(distribution.quantile(np.array(0.5))), fit.about_data(label)
    provenance = Provenance(posterior.provenance.pilots, for_protocol=for_protocol, is_robust=not fit.has_model)
    alone = replace(
        posterior,
        distribution=distribution,
        label=f"Data, median {format_icc(float(median))}",
        source=source,
        scale=like.scale,
        notes=tuple(notes),
        joint=None,
        provenance=provenance,
    )
    return Evidence(alone, likelihood, checked_scale(wanted.prior_scale), is_exact, posterior)


def _posterior(
    result: Comparison | Posterior, wanted: Estimand, group: str | None, adjusted: bool
) -> tuple[Posterior, Prior]:
    """The one that `as_prior` would take, and what that gives."""
    fits = [result] if isinstance(result, Posterior) else [*result.robust_posteriors, *result.posteriors]
    if not fits:
        raise DataError("This comparison has no posterior. Run it again with the method 'robust'.")
    held = [each for fit in fits for each in fit.estimands]
    if wanted.quantity in OTHER_CORRELATIONS:
        if not (same := [each for each in held if each.quantity == wanted.quantity]):
            raise DataError(f"The prior is for {wanted.subject}, which this result does not estimate.")
        wanted = same[0]
    estimand = wanted if wanted in held else fits[0].for_planning
    if isinstance(result, Comparison):
        prior = result.as_prior(group, estimand.scale, estimand.quantity, adjusted)
        return result.posterior_of(OVERALL if group is None else str(group), estimand, adjusted), prior
    if adjusted:
        raise DataError("`adjusted` picks among a comparison's posteriors, and this result has only one. Leave it out.")
    if result.by_arm and group is None:
        raise DataError(f"This posterior is by arm. Choose among {', '.join(result.groups)} with `group`.")
    return result, result.as_prior(group, estimand.scale, estimand.quantity)


def _likelihood(fit: Posterior, group: str, wanted: Estimand) -> tuple[Likelihood, bool]:
    """And whether it is exact."""
    part = fit.parts[fit.groups.index(group)]
    part.complete()
    is_exact = bool(part.likelihoods) and wanted.quantity not in OTHER_CORRELATIONS
    held = part.likelihoods if is_exact else _from_draws(fit, group, wanted)
    if wanted.prior_scale in held:
        return held[wanted.prior_scale], is_exact
    if part.prevalence and fit.data.family.counts_events:
        if wanted == OBSERVED and LATENT.scale in held:
            return held[LATENT.scale].carried(_as_the_model_reports(part, part.prevalence)), is_exact
        if wanted == LATENT and OBSERVED.scale in held:
            return held[OBSERVED.scale].carried(partial(observed_to_latent, prevalence=part.prevalence)), is_exact
    raise DataError(
        f"This result holds no likelihood on the prior's scale ({wanted.prior_scale}), and cannot convert one without "
        "the data. Run `compare` again, or give the prior to `posterior`."
    )


def _as_the_model_reports(part: GroupPosterior, prevalence: float) -> Callable[[np.ndarray], np.ndarray]:
    """From the latent ICC to the observed one, at the data's prevalence and then moved to where the draws have it.

    The model's own conversion allows for the arms and the covariates, which changes the odds by a few percent.
    """
    latent, observed = (float(np.median(part.draws[scale])) for scale in (LATENT, OBSERVED))
    shift = logit(observed) - logit(latent_to_observed(latent, prevalence))
    return lambda icc: expit(logit(latent_to_observed(icc, prevalence)) + shift)


def _from_draws(fit: Posterior, group: str, wanted: Estimand) -> dict[str, Likelihood]:
    """The smoothed draws over the prior that they were fitted under, on that prior's scale."""
    used = fit.prior_for(wanted if wanted in fit.estimands or not wanted.is_icc else fit.for_planning)
    is_other = used.scale in OTHER_CORRELATIONS
    scale = used.scale if is_other else Outcome.of(fit.data.family).scale_of(used)
    if (estimand := next((each for each in fit.estimands if each.prior_scale == scale), None)) is None:
        return {}
    smooth = fit.as_prior(group, estimand.scale, estimand.quantity).distribution
    low, median, high = smooth.quantile(np.array([0.16, 0.5, 0.84]))
    information = 10 * (1 - median) / median  # any would do; this puts enough knots below the median
    lower, centre, upper = np.log1p(information * np.array([low / (1 - low), 10 / information, high / (1 - high)]))
    knots = crowded_about(centre, (upper - lower) / 2, centre + 25, _KNOTS)
    odds = np.expm1(np.maximum(knots, knots[1] / 2)) / information
    unit = np.clip(odds / (1 + odds), SMALLEST, LARGEST)
    clusters, _ = fit.data.size_of(group)
    return {scale: Likelihood(information, knots, smooth.log_density(unit) - used.unit_log_density(unit), clusters - 1)}
