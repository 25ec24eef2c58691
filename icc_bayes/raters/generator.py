"""Simulated ratings."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtr, ndtri

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, finite_number, fraction, probability, seed_from, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.raters.forms import AGREEMENT, CONSISTENCY, Variances

_NODES = 120


def ratings(
    subjects: int,
    raters: int,
    icc: float,
    *,
    rater_share: float = 0,
    replicates: int = 1,
    interaction_share: float = 0,
    gaps: float = 0,
    skewness: float = 0,
    cuts: Sequence[float] = (),
    rng: Rng = None,
) -> pd.DataFrame:
    """A long table of ``subject``, ``rater`` and ``score``, from random subjects and random raters.

    Its ``attrs`` hold the true ``agreement`` and ``consistency`` ICCs of the scores.

    Parameters
    ----------
    icc : float
        For agreement, before the scores are cut into steps. They then have a variance of 1.
    rater_share : float
        The raters' biases, as a share of the variance that is not the subjects'.
    interaction_share : float
        The share of the remaining error that a rater repeats on rating the same subject again.
    gaps : float
        The chance that a rater misses a subject.
    skewness : float
        Of the subjects' true values, which then have a gamma distribution.
    cuts : list of float
        Rising thresholds, which turn the scores into steps from 1. One makes them binary.

    Examples
    --------
    >>> table = ratings(30, 3, 0.8, rater_share=0.25, rng=1)
    >>> table.shape, round(table.attrs["consistency"], 3)
    ((90, 3), 0.842)
    """
    n, k = whole_number("subjects", subjects, 2, 10**7), whole_number("raters", raters, 1, 10**6)
    repeats = whole_number("replicates", replicates, 1, 1000)
    if n * k * repeats > limits.SIMULATED_PEOPLE:
        raise DataError(f"That is more than the limit of {limits.SIMULATED_PEOPLE:,} ratings. Simulate fewer.")
    share, repeated = fraction("rater_share", rater_share), fraction("interaction_share", interaction_share)
    error = (1 - probability("icc", icc)) * (1 - share)
    true = Variances(icc, (1 - icc) * share, error * repeated, error * (1 - repeated))
    thresholds, skew = np.sort([finite_number("cuts", cut) for cut in cuts]), finite_number("skewness", skewness)

    generator, sd = np.random.default_rng(seed_from(rng)), Variances(*np.sqrt(true))
    scores = sd.subjects * _skewed(generator.standard_normal((n, 1, 1)), skew)
    scores = scores + generator.normal(0, sd.raters, (k, 1)) + generator.normal(0, sd.interaction, (n, k, 1))
    scores = scores + generator.normal(0, sd.residual, (n, k, repeats))
    is_seen = np.broadcast_to(generator.random((n, k, 1)) >= fraction("gaps", gaps), scores.shape)
    subject, rater, _ = np.nonzero(is_seen)
    score = 1 + np.searchsorted(thresholds, scores[is_seen]) if thresholds.size else scores[is_seen]
    table = pd.DataFrame({"subject": subject + 1, "rater": rater + 1, "score": score})
    of_scores = _of_steps(true, skew, tuple(thresholds)) if thresholds.size else true
    table.attrs = {form.name: float(form.icc(of_scores)) for form in (AGREEMENT, CONSISTENCY)}
    return table


def _skewed(normal: np.ndarray, skewness: float) -> np.ndarray:
    """The same quantiles of a standardised gamma distribution."""
    if abs(skewness) < 1e-3:
        return normal
    shape, shares = 4 / skewness**2, np.clip(ndtr(np.sign(skewness) * normal), 1e-15, 1 - 1e-15)
    return np.sign(skewness) * (gammaincinv(shape, shares) - shape) / np.sqrt(shape)


@lru_cache(8)
def _of_steps(true: Variances, skewness: float, cuts: tuple[float, ...]) -> Variances:
    """The variances of the scores once they are cut, by the trapezoid rule over the subjects and over the raters."""
    z = np.linspace(ndtri(1e-10), -ndtri(1e-10), 4 * _NODES)
    weights = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    subject, rater = np.sqrt(true.subjects) * _skewed(z, skewness), np.sqrt(true.raters) * z[::4]
    rater_weights = weights[::4] / weights[::4].sum()
    above = ndtr((subject[:, None, None] + rater[:, None] - cuts) / np.sqrt(true.error))  # the chance of passing each
    expected, expected_square = above.sum(-1), above @ (2 * np.arange(len(cuts)) + 1)
    mean = weights @ expected @ rater_weights
    subjects = weights @ (expected @ rater_weights - mean) ** 2
    raters = (weights @ expected - mean) ** 2 @ rater_weights
    return Variances(subjects, raters, 0, weights @ expected_square @ rater_weights - mean**2 - subjects - raters)
