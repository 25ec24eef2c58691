"""What a reader of a posterior should be wary of, apart from how well it was computed."""

import numpy as np

from icc_bayes.bayes.model_prior import on_priors_scale
from icc_bayes.bayes.result import credible_interval
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.quantities import Estimand, K
from icc_bayes.results import format_icc

_CONFLICT = 0.025
TOO_FEW = "There are so few clusters, people or events that the data say little about the ICC."


def weak_data_notes(draws: dict[Estimand, np.ndarray]) -> list[str]:
    """Judged by k if there is one, or else by the ICC on its last scale, which is the plainest."""
    estimand = K if K in draws else list(draws)[-1]
    low, high = credible_interval(estimand.to_unit(draws[estimand]), "credible", 0.95)
    if low > 0.99 and estimand.is_icc:
        return ["The ICC is at its upper bound, as members of a cluster hardly differ."]
    if high - low > 0.5:
        subject = "the ICC" if estimand.is_icc else "k"
        return [f"The data say little about {subject}, so the estimate owes much to the prior."]
    return []


def sample_doubts(sample: Sample) -> list[str]:
    """What is doubtful about the data, whatever the method."""
    too_few = [TOO_FEW] if sample.counts.sum() < 5 or sample.family.has_too_little(sample) else []
    return list(dict.fromkeys([*sample.notes, *too_few, *sample.family.data_doubts(sample)]))


def prior_notes(prior: Prior, sample: Sample, arm: str | None, alone: dict[Estimand, np.ndarray]) -> list[str]:
    """``alone`` is what the data say by themselves: their posterior under the default prior."""
    covariates = tuple(name for name in sample.adjusted_for if name != arm)
    notes = [f"About the prior: {note}" for note in prior.notes]
    if set(prior.adjusted_for) != set(covariates):
        prior_terms, model_terms = (", ".join(names) or "no covariates" for names in (prior.adjusted_for, covariates))
        subject = "an ICC" if prior.estimand.is_icc else "a k"
        notes.append(
            f"The prior is for {subject} adjusted for {prior_terms}, but this one is adjusted for {model_terms}."
        )
    notes += sample.family.prior_doubts(prior)
    scale, values = sample.family.scale_of(prior), on_priors_scale(prior, sample, alone)
    below = float(np.mean(prior.cdf(values)))
    if not _CONFLICT < below < 1 - _CONFLICT:
        where = "for k," if scale == "k" else f"on the {scale} scale"
        notes.append(
            f"The prior and the data conflict: {where} the prior centres on "
            f"{format_icc(prior.quantile(0.5))}, and the data alone on {format_icc(float(np.median(values)))}. "
            "The posterior is a compromise that may suit neither. Check the prior, or pool it with a vague one."
        )
    return notes
