"""A posterior predictive check of the spread between clusters."""

import numpy as np
from scipy.special import expit

from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import cluster_sd

_REPLICATES = 400
_MOST_VALUES = 2_000_000


def observed_spread(sample: Sample) -> float:
    """The SD of the cluster means about their arm's mean."""
    return float(_spread(sample, sample.means[-1:, sample.copies])[0])


def predicted_spread(sample: Sample, draws: ModelDraws, rng: np.random.Generator) -> np.ndarray:
    """The same, in sets of new clusters drawn from the model."""
    clusters = sample.copies
    sizes, segments = sample.sizes[clusters], sample.segments
    rows, copies = segments.rows_of(clusters)
    count = min(_REPLICATES, len(draws.icc), max(2, _MOST_VALUES // (len(rows) if sample.binary else len(clusters))))
    chosen = np.linspace(0, len(draws.icc) - 1, count).astype(int)
    icc, beta = np.minimum(draws.icc[chosen, None], 1 - 1e-14), draws.beta[chosen]
    noise = rng.standard_normal((count, len(clusters)))
    if draws.within_sd is None:
        p = expit(beta @ sample.x[:, rows] + copies.spread(cluster_sd(icc) * noise))
        means = copies.total(rng.binomial(sample.trials[rows].astype(np.int64), p).astype(float)) / sizes
    else:
        sd = draws.within_sd[chosen, None] * np.sqrt(icc / (1 - icc) + 1 / sizes)
        means = beta @ sample.means[:-1, clusters] + sd * noise
    return _spread(sample, means)


def _spread(sample: Sample, means: np.ndarray) -> np.ndarray:
    arm = sample.stratum[sample.copies]
    arms = np.unique(arm)
    squares = sum(np.var(means[:, arm == index], axis=1) * np.sum(arm == index) for index in arms)
    return sample.y_spread * np.sqrt(squares / (len(arm) - len(arms)))
