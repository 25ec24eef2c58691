"""An ordinal outcome, which all but its own model take as midranks."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.likelihood.cumulative_logit import Categories
from icc_bayes.inference.outcomes.binomial import binary_kappa
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model import logistic_scales, ranks


class OrdinalOutcome(Outcome):
    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        return replace(sample, y=_midranks(sample.y, sample.people), scores=sample.y)

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        assert sample.scores is not None
        return sample.segments.total(sample.scores) / sample.sizes

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        return _midranks(data.y, data.trials)

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """At the sample's shares of the categories. Far out, the rank ICC's odds grow as the effects' SD."""
        categories, sigma = Categories(sample), logistic_scales.cluster_sd(unit)
        shares, inside = categories.people / categories.people.sum(), np.minimum(sigma, ranks.LARGEST_SD)
        intercepts = logistic_scales.intercept_for(1 - categories.below, inside[:, None])
        icc = [ranks.rank_icc(shares, *each, np.zeros(1), np.ones(1)) for each in zip(intercepts, inside, strict=True)]
        return expit(logit(icc) + np.log(sigma / inside))

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """When most people share one category the midranks are like a rare binary outcome, so its kappa is taken."""
        people = Categories(sample).people
        commonest = np.full(len(fitted), max(people.max() / people.sum(), 0.5))
        return np.maximum(binary_kappa(sample, commonest, odds), 1)


def _midranks(scores: np.ndarray, people: np.ndarray) -> np.ndarray:
    category = np.unique(scores, return_inverse=True)[1]
    return ranks.midranks(np.bincount(category, people) / people.sum())[category]
