"""Intervals from the mean squares: the F interval, the modified large-sample one, and BCa."""

from functools import partial

import numpy as np
from scipy.special import chdtri, fdtri

from icc_bayes.core.progress import within_step
from icc_bayes.inference.intervals.bootstrap import Bootstrap
from icc_bayes.inference.intervals.resampling import acceleration
from icc_bayes.raters.estimators.cells import Cells
from icc_bayes.raters.estimators.mean_squares import ERROR, REPLICATES, SUBJECTS, MeanSquares, mean_squares
from icc_bayes.raters.forms import Form

_JACKKNIFE_GROUPS = 300  # with more subjects than this, they are left out a group at a time


def f_interval(anova: MeanSquares, form: Form, level: float) -> tuple[float, float]:
    """McGraw and Wong's (1996). It is exact for one-way and for consistency in a complete table."""
    weights = _contrast(anova, form, form.icc(anova.variances()))
    is_signal = np.array([True, "raters" in form.signal, "interaction" in form.signal, False])
    df = anova.satterthwaite(weights * is_signal), anova.satterthwaite(weights * ~is_signal)
    quantiles = fdtri(*df, [(1 + level) / 2, (1 - level) / 2])
    low, high = (form.icc(anova.variances(anova.squares / np.where(is_signal, each, 1))) for each in quantiles)
    return float(low), float(high)


def modified_large_sample(anova: MeanSquares, form: Form, level: float) -> tuple[float, float]:
    """The ICCs at which Ting et al.'s (1990) bounds on the contrast are 0, as in Cappelleri and Ting (2003)."""
    from scipy.optimize import brentq

    tail = (1 - level) / 2
    others = [place for place in np.flatnonzero(anova.df) if place != SUBJECTS]
    df, other_df = anova.df[SUBJECTS], anova.df[others]

    def bound(side: int, icc: float) -> float:
        """The lower for a side of -1, and the upper for 1."""
        terms = _contrast(anova, form, icc) * anova.squares
        first, rest = terms[SUBJECTS], -terms[others]
        share = tail if side < 0 else 1 - tail
        # How far each expected mean square may lie from its estimate, as a fraction of it: the papers' G and H.
        own, theirs = df / chdtri(df, share) - 1, other_df / chdtri(other_df, 1 - share) - 1
        F = fdtri(df, other_df, 1 - share)
        cross = ((F - 1) ** 2 - (own * F) ** 2 - theirs**2) / F
        variance = (own * first) ** 2 + ((theirs * rest) ** 2).sum() + first * cross @ rest
        return float(first - rest.sum() + side * np.sqrt(max(variance, 0)))

    low, high = (brentq(partial(bound, side), 0, 1, xtol=1e-12) if bound(side, 0) > 0 else 0.0 for side in (-1, 1))
    return low, high


def sem_interval(anova: MeanSquares, form: Form, sem: float, level: float) -> tuple[float, float]:
    """From chi-square, on Satterthwaite's degrees of freedom."""
    df = anova.satterthwaite(anova.coefficients.sum_of(form.error))
    low, high = sem * np.sqrt(df / chdtri(df, [(1 - level) / 2, (1 + level) / 2]))
    return float(low), float(high)


def resampled_subjects(cells: Cells, form: Form, resamples: int, seed: int) -> Bootstrap:
    """Every resample has the same raters, so it takes them as fixed."""
    rng, n = np.random.default_rng(seed), cells.n_subjects
    needed = [SUBJECTS, *[ERROR] * cells.is_crossed, *[REPLICATES] * (cells.n_ratings > len(cells.count))]

    def estimate(copies: np.ndarray) -> float:
        with np.errstate(divide="ignore", invalid="ignore"):
            anova = mean_squares(cells, copies)
            return float(form.icc(anova.variances())) if (anova.df[needed] > 0).all() else np.nan

    replicates = np.empty(resamples)
    for place in range(resamples):
        if place % 100 == 0:
            within_step("resampling", place / resamples)
        replicates[place] = estimate(np.bincount(rng.integers(n, size=n), minlength=n).astype(float))
    group = rng.permutation(n) % _JACKKNIFE_GROUPS
    left_out = np.array([estimate(1.0 * (group != each)) for each in range(group.max() + 1)])
    skew = acceleration(left_out, members=np.ones(len(left_out)), stratum=np.zeros(len(left_out)))
    is_fitted = np.isfinite(replicates)
    return Bootstrap(estimate(np.ones(n)), replicates[is_fitted], int((~is_fitted).sum()), skew)


def _contrast(anova: MeanSquares, form: Form, icc: float) -> np.ndarray:
    """The weights of the mean squares in (1 - icc) signal - icc error, whose expectation is 0 at the true ICC."""
    return (1 - icc) * anova.coefficients.sum_of(form.signal) - icc * anova.coefficients.sum_of(form.error)
