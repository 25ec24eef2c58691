"""Generating a planned trial, and testing it as planned."""

from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.simulation import by_method
from icc_bayes.planning.simulation.summary import Analysis
from icc_bayes.planning.trial import Trial


def p_values(
    trial: Trial, values: CorrelationValues, is_null: bool, rng: np.random.Generator, method: str | None = None
) -> np.ndarray:
    """Of a trial at each set of values; NaN if it could not be analysed.

    With several comparisons it is that of the first. At the null hypothesis it is the least of them, if they are
    adjusted so that the level holds for them together.

    ``method`` is one of `effect`'s, in place of the planned analysis.
    """
    null, generated = trial.hypothesis.null_effect(trial.outcome.effect), []
    for drawn in map(values.take, range(len(values))):
        outcome = trial.outcome.at(drawn.inputs)
        truth = replace(trial, outcome=outcome.with_effect(null) if is_null else outcome)
        one: Any
        if method:
            one = by_method.figures(trial, by_method.generated(truth, drawn, rng), by_method.method_named(method))
        else:
            one = trial.design.generate(truth, drawn, rng)
        generated.append((one, outcome.simulated_unit))
    data, units = zip(*generated, strict=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        analysis = Analysis(*np.moveaxis(data, 1, 0)) if method else trial.outcome.analyse(trial, data)
        estimate, error = (np.reshape(each, (len(data), -1)) for each in analysis[:2])
        statistics = trial.sign * (estimate - null / np.array(units)[:, None]) / error
    family = trial.design.comparisons(trial.clusters)
    sides = trial.level_and_sides[1]
    if method and analysis.df is not None:
        df = analysis.df[:, 0]
    else:
        df = _degrees_of_freedom(trial, analysis, [each.is_kept.sum() for each in data])
    statistic = statistics[:, 0]
    if is_null and family.multiplicity != "none":
        statistic = (abs(statistics) if sides == 2 else statistics).max(axis=1)
    p = family.adjusted_p(statistic, sides, df)
    is_harm = (statistic < 0) & values.has_uncertain_effect & (not is_null)
    return np.where(is_harm, 1, p)


def _degrees_of_freedom(trial: Trial, analysis: Analysis, units_kept: list[int]) -> np.ndarray:
    if trial.test == "z" or trial.stated_df:
        return np.full(len(units_kept), trial.stated_df or np.inf)
    if analysis.df is not None:
        return analysis.df
    return trial.design.degrees_of_freedom(np.array(units_kept), trial.cluster_covariates)
