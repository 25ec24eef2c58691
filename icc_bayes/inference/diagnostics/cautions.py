"""What a reader of a posterior should be wary of."""

from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, inherited
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import CONFLICT
from icc_bayes.inference.bayes.priors import on_priors_scale
from icc_bayes.inference.bayes.quadrature.marginal import TOLERATED_ERROR
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OTHER_CORRELATIONS, Estimand, K

# Shares of an interval's width. One never quite reaches an estimate of 0 or 1, least of all under a uniform prior.
_CLEAR_OF_ICC, _CLEAR_OF_OTHERS = 0.01, 0.05
_UNSEEN = 1e-4  # a gap too small to print or to move a plan
_BARELY_IDENTIFIED = 0.6  # the width of a CAC's or a decay's interval
TOO_FEW = Note(
    Code.TOO_LITTLE_DATA, "There are so few clusters, people or events that the data say little about the ICC."
)


def weak_data_notes(draws: dict[Estimand, np.ndarray]) -> list[Note]:
    """Judged by k if there is one, or else by the ICC on its last scale, which is the plainest; and by any CAC."""
    estimand = K if K in draws else [each for each in draws if each.is_icc][-1]
    limits = {each: credible_interval(each.to_unit(draws[each]), "credible", 0.95) for each in draws}
    low, high = limits[estimand]
    notes = [note for each in draws if each.scale == estimand.scale for note in barely_identified(each, *limits[each])]
    if low > 0.99 and estimand.is_icc:
        return [Note(Code.UPPER_BOUND, "The ICC is at its upper bound, as members of a cluster hardly differ."), *notes]
    if high - low > 0.5:
        return [
            Note(
                Code.WEAK_DATA, f"The data say little about {estimand.subject}, so the estimate owes much to the prior."
            ),
            *notes,
        ]
    return notes


def robust_doubts(analysis: GroupAnalysis) -> list[Note]:
    """Signs that the robust posterior was not computed well, or does not follow its own likelihood."""
    notes = []
    if not (error := analysis.integration_error) <= TOLERATED_ERROR:
        notes.append(
            Note(
                Code.INTEGRATION_ERROR,
                f"The robust method's numerical integration may be off by {error:.0%} of an interval's width. Hold its "
                "values against those of method 'mixed' before you plan with them.",
                error=error,
            )
        )
    # A user's prior may rightly pull the interval away, so it is judged without one.
    return notes + _clear_of_reml(analysis, analysis.draws_without_priors if analysis.priors else analysis.draws)


def normal_model_doubts(analysis: GroupAnalysis, draws: dict[Estimand, np.ndarray]) -> list[Note]:
    """That model's likelihood is REML's too, and it is recommended when the robust method is left out."""
    return _clear_of_reml(analysis, draws) if analysis.sample.family.has_units and not analysis.priors else []


def _clear_of_reml(analysis: GroupAnalysis, draws: dict[Estimand, np.ndarray]) -> list[Note]:
    notes = []
    for estimand, reml in analysis.robust.reml_estimates.items():
        low, high = credible_interval(draws[estimand], "credible", 0.95)
        allowance = _CLEAR_OF_ICC if estimand.is_icc else _CLEAR_OF_OTHERS
        if max(low - reml, reml - high) > max(allowance * (high - low), _UNSEEN):
            notes.append(
                Note(
                    Code.CLEAR_OF_REML,
                    f"Under the default prior, the 95% interval for {estimand.subject} ({format_interval(low, high)}) "
                    f"lies clear of the REML estimate from the same likelihood, {format_icc(reml)}. The data may say "
                    "too little to outweigh that prior. Plan for both.",
                    low=low,
                    high=high,
                    reml=reml,
                )
            )
    return notes


def barely_identified(estimand: Estimand, low: float, high: float) -> list[Note]:
    if not (estimand.is_share_of_icc and high - max(low, 0) > _BARELY_IDENTIFIED):
        return []
    return [
        Note(
            Code.BARELY_IDENTIFIED,
            f"The {estimand.symbol} is barely identified, as is usual with few clusters or a small ICC. "
            "Plan over its whole interval, or take it from other studies.",
        )
    ]


def sample_doubts(sample: Sample) -> list[Note]:
    """What is doubtful about the data, whatever the method."""
    too_few = [TOO_FEW] if sample.counts.sum() < 5 or Outcome.of(sample.family).has_too_little(sample) else []
    return list(dict.fromkeys([*sample.notes, *too_few, *Outcome.of(sample.family).data_doubts(sample)]))


def prior_notes(analysis: GroupAnalysis, alone: dict[Estimand, np.ndarray]) -> list[Note]:
    """``alone`` is what the data say by themselves: their posterior under the default priors."""
    notes = _main_prior_notes(analysis.given_prior, analysis) if analysis.given_prior else []
    for estimand in alone:
        if estimand.quantity in OTHER_CORRELATIONS and (prior := analysis.priors.get(estimand.quantity)):
            if prior in analysis.other_priors:
                notes += [inherited(f"About the prior for {estimand.subject}", note) for note in prior.notes]
            else:
                notes.append(
                    Note(
                        Code.PRIORS_INDEPENDENT,
                        f"The prior for {estimand.subject} came with that for the ICC, but is taken as independent of "
                        f"it. It is {prior.source}.",
                    )
                )
    advice = "The posterior is a compromise that may suit neither. Check the prior, or pool it with a vague one."
    return notes + [Note(Code.PRIOR_DATA_CONFLICT, f"{conflict} {advice}") for conflict in _conflicts(analysis, alone)]


def prior_fields(analysis: GroupAnalysis, alone: dict[Estimand, np.ndarray]) -> dict[str, Any]:
    """Those of a `GroupPosterior` that say what its priors did, for a protocol."""
    medians = {estimand.variable: float(np.median(values)) for estimand, values in alone.items()}
    return {"conflicts": tuple(_conflicts(analysis, alone)), "without_priors": medians} if alone else {}


def _main_prior_notes(prior: Prior, analysis: GroupAnalysis) -> list[Note]:
    sample, design = analysis.sample, {term.name for term in design_terms(replace(analysis.data, strata=None))}
    covariates = tuple(name for name in sample.adjusted_for if name not in design)
    notes = [inherited("About the prior", note) for note in prior.notes]
    if set(prior.adjusted_for) != set(covariates):
        prior_terms, model_terms = (", ".join(names) or "no covariates" for names in (prior.adjusted_for, covariates))
        subject = "an ICC" if prior.estimand.is_icc else "a k"
        notes.append(
            Note(
                Code.PRIOR_ADJUSTED_OTHERWISE,
                f"The prior is for {subject} adjusted for {prior_terms}, but this one is adjusted for {model_terms}.",
            )
        )
    return [*notes, *Outcome.of(sample.family).prior_doubts(prior)]


def _conflicts(analysis: GroupAnalysis, alone: dict[Estimand, np.ndarray]) -> list[str]:
    conflicts = []
    if prior := analysis.given_prior:
        scale = Outcome.of(analysis.sample.family).scale_of(prior)
        where = "for k," if scale == "k" else f"on the {scale} scale"
        values, estimand = on_priors_scale(prior, analysis.sample, alone), Estimand.of_prior(scale)
        # A small pilot's posterior cannot lie far below a prior, so only the likelihood shows too little clustering.
        likelihood = analysis.solution.likelihoods.get(estimand) if analysis.sample.structure.is_one_level else None
        chance = likelihood.chance_of_less(prior.distribution) if likelihood else np.mean(prior.cdf(values))
        conflicts += _conflict(prior, values, chance, where)
    for estimand, values in alone.items():
        if estimand.quantity in OTHER_CORRELATIONS and (prior := analysis.priors.get(estimand.quantity)):
            conflicts += _conflict(prior, values, np.mean(prior.cdf(values)), f"for {estimand.subject},")
    return conflicts


def _conflict(prior: Prior, values: np.ndarray, chance_of_less: float, where: str) -> list[str]:
    if CONFLICT < chance_of_less < 1 - CONFLICT:
        return []
    return [
        f"The prior and the data conflict: {where} the prior centres on "
        f"{format_icc(prior.quantile(0.5))}, and the data alone on {format_icc(float(np.median(values)))}."
    ]
