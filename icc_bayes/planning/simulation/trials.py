"""Generating a planned trial, and testing it as planned."""

from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.simulation.summary import Summary
from icc_bayes.planning.trial import Trial


def generate(trial: Trial, values: CorrelationValues, rng: np.random.Generator) -> Summary:
    """One trial, with gamma sizes and each cluster lost at random."""
    units = len(trial.sequence_of_units)
    sizes = np.full(units, trial.analysed_size, dtype=float)
    if trial.cv:
        sizes *= rng.gamma(trial.cv**-2, trial.cv**2, units)
    is_kept = rng.random((units, trial.design.clusters_in_unit)).min(axis=1) >= trial.cluster_loss
    return trial.outcome.generate(trial, values, sizes, is_kept, rng)


def p_values(trial: Trial, values: CorrelationValues, is_null: bool, rng: np.random.Generator) -> np.ndarray:
    """Of a trial at each set of correlations; NaN if it could not be analysed."""
    null = trial.hypothesis.null_effect(trial.outcome.effect)
    truth = replace(trial, outcome=trial.outcome.with_effect(null)) if is_null else trial
    generated = [generate(truth, values.take(index), rng) for index in range(len(values))]
    data = Summary(*map(np.array, zip(*generated, strict=True)))
    with np.errstate(divide="ignore", invalid="ignore"):
        estimate, error = trial.design.analyse(trial, data)
        statistic = trial.sign * (estimate - null / trial.outcome.simulated_unit) / error
    df = _degrees_of_freedom(trial, data.is_kept.sum(axis=1))
    return 2 * stdtr(df, -abs(statistic)) if Rejection.of(trial).sides == 2 else stdtr(df, -statistic)


def _degrees_of_freedom(trial: Trial, units_kept: np.ndarray) -> np.ndarray:
    if trial.test == "z" or trial.stated_df:
        return np.full(len(units_kept), trial.stated_df or np.inf)
    return trial.design.degrees_of_freedom(units_kept, trial.cluster_covariates)
