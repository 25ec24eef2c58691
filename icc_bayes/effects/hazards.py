"""The marginal hazard ratio of a Cox model, with errors from the spread between clusters."""

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.effects.analysis import EffectAnalysis
from icc_bayes.inference.gee.sandwich import cr2
from icc_bayes.model.cox import fit_cox


def cox_effects(analysis: EffectAnalysis) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arms' log hazard ratios, their errors and degrees of freedom, and their model-based covariance.

    The errors are Lin and Wei's sandwich. Its correction for leverage and its degrees of freedom are CR2's, for the
    Poisson model that takes each person's fitted cumulative hazard as their expected events.
    """
    data, sample, count = analysis.data, analysis.sample, analysis.arms.n_treated
    assert data.survival is not None
    x = np.hstack([term.values for term in sample.terms])[:, sample.kept]
    fit = fit_cox(data.survival.time, data.survival.is_event, x)
    if not fit.is_finite:
        raise DataError(
            "A coefficient of the Cox model has no finite estimate. Merge any `strata` or categories without events."
        )

    def by_cluster(values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(data.cluster, column) for column in values.T])

    sandwich = np.sqrt(((by_cluster(fit.scores) @ fit.covariance[:, -count:]) ** 2).sum(axis=0))
    sd = np.sqrt(np.maximum(data.survival.is_event - fit.martingale, 1e-300))
    whitened = np.column_stack([np.ones(len(x)), x - x.mean(axis=0)]) * sd[:, None]
    residuals = fit.martingale / sd
    influence = by_cluster(whitened * residuals[:, None]) @ np.linalg.inv(whitened.T @ whitened)[:, -count:]
    corrected, df = (each[-count:] for each in cr2(whitened, residuals, data.cluster))
    inflation = corrected / np.sqrt((influence**2).sum(axis=0))
    return fit.coefficients[-count:], sandwich * inflation, df, fit.covariance[-count:, -count:]
