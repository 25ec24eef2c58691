"""What a reader of a posterior should be wary of, apart from how well it was computed."""

import numpy as np

from icc_bayes.bayes.result import credible_interval
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.results import format_icc

_CONFLICT = 0.025
_SKEWED, _LARGE_ICC = 0.5, 0.1


def weak_data_notes(observed: np.ndarray) -> list[str]:
    low, high = credible_interval(observed, "credible", 0.95)
    if low > 0.99:
        return ["The ICC is at its upper bound, as members of a cluster hardly differ."]
    if high - low > 0.5:
        return ["The data say little about the ICC, so the estimate owes much to the prior."]
    return []


def skewness_notes(sample: Sample, observed: np.ndarray) -> list[str]:
    """With a small ICC the normal model's interval survives a skewed outcome; with a large one it does not."""
    if sample.binary or np.median(observed) < _LARGE_ICC:
        return []
    weighted = sample.x * sample.people
    residuals = sample.y - np.linalg.solve(weighted @ sample.x.T, weighted @ sample.y) @ sample.x
    second, third = (np.average(residuals**power, weights=sample.people) for power in (2, 3))
    skewness = third / second**1.5
    if abs(skewness) < max(_SKEWED, 2 * np.sqrt(6 / sample.people.sum())):
        return []
    return [
        f"The outcome is skewed (skewness {skewness:.1f}) and the ICC is large, so intervals that assume a normal "
        "outcome, this model's included, are somewhat too narrow. Method 'robust' allows for that."
    ]


def sample_doubts(sample: Sample) -> list[str]:
    """What is doubtful about the data, whatever the method."""
    doubts, clusters, people = sample.notes, sample.counts.sum(), sample.people.sum()
    events = sample.counts @ sample.totals
    if clusters < 5 or people - clusters < 30 or (sample.binary and min(events, people - events) < 10):
        doubts.append("There are so few clusters, people or events that the data say little about the ICC.")
    if sample.binary and sample.stratum.any():
        share = np.bincount(sample.stratum, sample.totals) / np.bincount(sample.stratum, sample.sizes)
        if np.isin(share, (0, 1)).any():
            doubts.append("In one arm everyone has the same outcome, which distorts an ICC over all arms.")
    return doubts


def prior_notes(prior: Prior, sample: Sample, arm: str | None, alone: dict[str, np.ndarray]) -> list[str]:
    """``alone`` is what the data say by themselves, on each scale: their posterior under the default prior."""
    covariates = tuple(name for name in sample.adjusted_for if name != arm)
    notes = [f"About the prior: {note}" for note in prior.notes]
    if set(prior.adjusted_for) != set(covariates):
        prior_terms, model_terms = (", ".join(names) or "no covariates" for names in (prior.adjusted_for, covariates))
        notes.append(f"The prior is for an ICC adjusted for {prior_terms}, but this one is adjusted for {model_terms}.")
    if not sample.binary and prior.scale == "latent" and prior.prevalence is not None:
        notes.append("The prior is for a binary outcome's latent ICC, but was used as it is for this continuous one.")
    scale = prior.scale if sample.binary else "observed"
    below = float(np.mean(prior.cdf(alone[scale])))
    if not _CONFLICT < below < 1 - _CONFLICT:
        notes.append(
            f"The prior and the data conflict: on the {scale} scale the prior centres on "
            f"{format_icc(prior.quantile(0.5))}, and the data alone on {format_icc(float(np.median(alone[scale])))}. "
            "The posterior is a compromise that may suit neither. Check the prior, or pool it with a vague one."
        )
    return notes
