"""A posterior predictive check of the spread between clusters."""

import numpy as np

from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample

REPLICATES = 400


def observed_spread(sample: Sample) -> float:
    """The SD of the cluster means about their arm's mean."""
    return float(spread_of(sample, Outcome.of(sample.family).cluster_levels(sample)[None, sample.copies])[0])


def predicted_spread(sample: Sample, draws: ModelDraws, rng: np.random.Generator) -> np.ndarray:
    """The same, in sets of new clusters drawn from the model."""
    return spread_of(sample, Model.of(sample.family).predicted_means(sample, draws, REPLICATES, rng))


def spread_of(sample: Sample, means: np.ndarray) -> np.ndarray:
    arm = sample.arm[sample.copies]
    arms = np.unique(arm)
    squares = sum(np.var(means[:, arm == index], axis=1) * np.sum(arm == index) for index in arms)
    return sample.y_spread * np.sqrt(squares / (len(arm) - len(arms)))
