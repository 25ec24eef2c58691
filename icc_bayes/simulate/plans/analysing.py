"""The planned analysis, of a stack of simulated trials."""

import numpy as np

from icc_bayes.design import layouts
from icc_bayes.design.trial import Trial
from icc_bayes.simulate.plans.generating import Summary, sequences_of
from icc_bayes.simulate.plans.mixed_model import MixedModel


def analysis_name(trial: Trial) -> str:
    if trial.uses_mixed_model:
        return (
            f"a linear mixed model of its {'cluster-period' if trial.periods > 1 else 'cluster'} means, fitted by REML"
        )
    if trial.is_matched:
        return "the differences between its pairs' means"
    return "its cluster means, weighted by their sizes, with each arm's own variance"


def effect_and_error(trial: Trial, data: Summary) -> tuple[np.ndarray, np.ndarray]:
    """Each trial's estimate and its standard error; NaN if too little of it is left."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if trial.is_matched:
            mean, variance = _weighted_mean(data.means[..., 1] - data.means[..., 0], data.is_kept.astype(float))
            return mean, np.sqrt(variance)
        if trial.periods == 1:
            data = data._replace(sizes=data.sizes * trial.subclusters, means=data.means.mean(axis=2, keepdims=True))
        sequence = sequences_of(trial)
        if trial.uses_mixed_model:
            return MixedModel(layouts.conditions(trial.layout), sequence, data, trial.structure.decays).effect()
        (control, of_control), (treated, of_treated) = (
            _weighted_mean(data.means[..., 0], data.sizes * data.is_kept * (sequence == arm)) for arm in (0, 1)
        )
        return treated - control, np.sqrt(of_control + of_treated)


def degrees_of_freedom(trial: Trial, data: Summary) -> np.ndarray:
    kept = data.is_kept.sum(axis=1)
    if trial.test == "z" or trial.stated_df:
        return np.full(len(kept), trial.stated_df or np.inf)
    return kept - (1 if trial.is_matched else 2 + trial.cluster_covariates)


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With its HC2 sandwich variance, which for equal weights is the usual s²/n."""
    shares = weights / weights.sum(axis=1, keepdims=True)
    mean = (shares * values).sum(axis=1)
    return mean, (shares**2 * (values - mean[:, None]) ** 2 / (1 - shares)).sum(axis=1)
