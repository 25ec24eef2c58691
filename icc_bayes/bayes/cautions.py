"""What a reader of a posterior should be wary of, apart from how well it was computed."""

import numpy as np

from icc_bayes.bayes.result import credible_interval
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.results import format_icc

_CONFLICT = 0.025
TOO_FEW = "There are so few clusters, people or events that the data say little about the ICC."


def weak_data_notes(observed: np.ndarray) -> list[str]:
    low, high = credible_interval(observed, "credible", 0.95)
    if low > 0.99:
        return ["The ICC is at its upper bound, as members of a cluster hardly differ."]
    if high - low > 0.5:
        return ["The data say little about the ICC, so the estimate owes much to the prior."]
    return []


def sample_doubts(sample: Sample) -> list[str]:
    """What is doubtful about the data, whatever the method."""
    clusters, people = sample.counts.sum(), sample.people.sum()
    too_few = [TOO_FEW] if clusters < 5 or people - clusters < 30 else []
    return list(dict.fromkeys([*sample.notes, *too_few, *sample.family.data_doubts(sample)]))


def prior_notes(prior: Prior, sample: Sample, arm: str | None, alone: dict[str, np.ndarray]) -> list[str]:
    """``alone`` is what the data say by themselves, on each scale: their posterior under the default prior."""
    covariates = tuple(name for name in sample.adjusted_for if name != arm)
    notes = [f"About the prior: {note}" for note in prior.notes]
    if set(prior.adjusted_for) != set(covariates):
        prior_terms, model_terms = (", ".join(names) or "no covariates" for names in (prior.adjusted_for, covariates))
        notes.append(f"The prior is for an ICC adjusted for {prior_terms}, but this one is adjusted for {model_terms}.")
    notes += sample.family.prior_doubts(prior)
    scale = sample.family.scale_of(prior)
    below = float(np.mean(prior.cdf(alone[scale])))
    if not _CONFLICT < below < 1 - _CONFLICT:
        notes.append(
            f"The prior and the data conflict: on the {scale} scale the prior centres on "
            f"{format_icc(prior.quantile(0.5))}, and the data alone on {format_icc(float(np.median(alone[scale])))}. "
            "The posterior is a compromise that may suit neither. Check the prior, or pool it with a vague one."
        )
    return notes
