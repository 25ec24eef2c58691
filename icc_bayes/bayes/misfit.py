"""Whether the data contradict the normal cluster effects of the ``mixed`` and ``bayes`` models."""

import numpy as np
from scipy.special import ndtri

from icc_bayes.bayes.robust import RobustLikelihood
from icc_bayes.estimators.effect_shape import EffectShape

_FEWEST_CLUSTERS = 8
_MOST_SCORES = 2000  # any more would find departures too slight to matter
_APART, _FAR_APART = 1.1, 1.3  # one ICC over the other
_JOINTLY = 1.28  # the sum of two tests' z must pass this many times what one alone must; set by simulation


def is_not_normal(scores: np.ndarray, alpha: float) -> bool:
    """Shapiro and Wilk's test of the clusters' normal scores."""
    from scipy.stats import shapiro

    if len(scores) < _FEWEST_CLUSTERS or np.ptp(scores) < 1e-9:
        return False
    count = min(len(scores), _MOST_SCORES)
    thinned = np.sort(scores)[((np.arange(count) + 0.5) * len(scores) / count).astype(int)]
    return bool(shapiro(thinned).pvalue < alpha)


def is_skewed(shape: EffectShape, robust: RobustLikelihood, alpha: float) -> bool:
    """Whether the log odds are skewed.

    The commonest skew is a long tail towards no risk, which inflates the model's ICC. It is hard to see in the shape
    alone, so an ICC above the linear model's counts as further evidence of it.
    """
    model = shape.model
    towards_none = shape.left_skew() * (1 if shape.sample.mean < 0.5 else -1)
    if abs(towards_none) > -ndtri(alpha / 2):
        return True
    logistic, linear = float(model.full.icc[0]), robust.odds / (1 + robust.odds)
    if not logistic > _APART * linear > 0:
        return False
    inflation = np.log(logistic / linear) / (model.standard_error(model.full)[0] / logistic)
    return bool(towards_none > 1 and towards_none + inflation > -_JOINTLY * ndtri(alpha))


def disagrees(shape: EffectShape, robust_draws: np.ndarray, alpha: float) -> bool:
    """Whether the logistic model's ICC is far from the robust one, and outside its interval."""
    sample, logistic = shape.sample, shape.model.full.icc[0]
    # Covariates act on the log odds in one and on the risk in the other, so the two would differ in any case.
    if len(sample.y) > len(sample.counts) or np.unique(sample.x, axis=1).shape[1] > sample.n_coefficients:
        return False
    low, middle, high = np.quantile(robust_draws, [alpha / 2, 0.5, 1 - alpha / 2])
    return bool(0 < logistic < min(low, middle / _FAR_APART) or logistic > max(high, middle * _FAR_APART))
