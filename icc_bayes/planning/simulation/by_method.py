"""Analysing a simulated trial as `effect` will analyse the real one."""

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.data import prepare
from icc_bayes.effects.analysis import EffectAnalysis, EffectOptions
from icc_bayes.effects.arms import Arms
from icc_bayes.effects.choosing import fitted
from icc_bayes.effects.measures import DIFFERENCE, Measure
from icc_bayes.effects.methods import EFFECT_METHODS, EffectMethod
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.trial import Trial


def method_named(name: object) -> EffectMethod:
    return EFFECT_METHODS[one_of("`method`", name, [key for key, each in EFFECT_METHODS.items() if each.has_t_test])]


def generated(
    trial: Trial, values: CorrelationValues, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, object]]:
    """One trial's table, and the keywords that describe it."""
    rows, of_outcome = trial.outcome.generate_rows(trial, values, *trial.design.drawn_units(trial, rng), rng)
    rows["sequence"] = trial.sequence_of_units[rows["unit"]]
    rows["arm"] = trial.design.cell_conditions[rows["sequence"], rows["cell"]]
    rows, of_design = trial.design.as_trial_data(rows[rows["arm"] >= 0])
    return rows, {"outcome": "y", "cluster": "unit", "arm": "arm"} | of_outcome | of_design


def measure_for(analysis: EffectAnalysis, method: EffectMethod, has_margin: bool) -> Measure:
    """A plan is for a difference. With no margin, a ratio tests the same hypothesis."""
    able = method.measures(analysis)
    if DIFFERENCE in able or (able and not has_margin):
        return DIFFERENCE if DIFFERENCE in able else able[0]
    why = "gives a ratio, and the margin is a difference" if able else "does not apply to this outcome and design"
    raise DataError(f"The `method` {method.name!r} {why}. Choose another, such as 'independence'.")


def analysis_of(rows: pd.DataFrame, keywords: dict[str, object]) -> EffectAnalysis:
    data = prepare(rows, **keywords)
    return EffectAnalysis(data, Arms.of(data, 0), EffectOptions(multiplicity="none"))  # the plan adjusts as it said


def figures(trial: Trial, table: tuple[pd.DataFrame, dict[str, object]], method: EffectMethod) -> np.ndarray:
    """The estimate, its error and its df, for each comparison; NaN if the trial could not be analysed."""
    found = np.full((3, trial.design.comparisons(trial.clusters).count), np.nan)
    try:
        analysis = analysis_of(*table)
        measure = measure_for(analysis, method, has_margin=False)
        rows = fitted(analysis, method, measure)
    except DataError:
        return found
    if len(rows) == found.shape[1]:  # else an arm was lost
        found[:] = np.transpose([(row.estimate, row.se, row.df) for row in rows])
        found[0] = np.log(found[0]) if measure.is_ratio else found[0]
    return found
