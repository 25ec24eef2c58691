"""The regression table of a GEE, from statsmodels."""

import warnings

import numpy as np
import pandas as pd

from icc_bayes import limits
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators.gee import Gee
from icc_bayes.estimators.layered.gee import LayeredGee
from icc_bayes.rounding import without_rounding_error


def regression_table(data: ClusteredData, gee: Gee | LayeredGee, level: float) -> pd.DataFrame:
    """Coefficients with robust errors, and as odds ratios, ratios or differences, at ``gee``'s own ICC."""
    if data.n > limits.REGRESSION_PEOPLE:
        raise DataError(
            f"The regression table needs a row per person, and is limited to {limits.REGRESSION_PEOPLE:,} people."
        )
    import statsmodels.api as sm

    people = data.trials.astype(int)
    row = np.repeat(np.arange(len(people)), people)
    y = data.family.person_outcomes(data, row)
    kept = np.concatenate([[True], gee.sample.kept])
    x = np.column_stack([np.ones(len(people)), *(term.values for term in gee.sample.terms)])[row][:, kept]
    names = gee.sample.column_names
    link = {"logit": sm.families.links.Logit, "log": sm.families.links.Log, "identity": sm.families.links.Identity}
    correlation = sm.cov_struct.Exchangeable()
    correlation.dep_params = float(gee.full.icc[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # convergence is checked below
        family = data.family.statsmodels_family(link[gee.link]())
        model = sm.GEE(y, x, groups=data.cluster[row], family=family, cov_struct=correlation, update_dep=False)
        start = np.zeros(x.shape[1])
        start[0] = family.link(y.mean())
        try:
            fit = model.fit(maxiter=200, ctol=1e-8, start_params=start)
        except (ValueError, np.linalg.LinAlgError):
            fit = None
    if fit is None or not fit.converged or not np.isfinite(fit.bse).all():
        raise DataError("statsmodels could not fit the regression. Check for a covariate that separates the outcome.")
    # Arms with equal means differ by rounding error. Each term is judged by how far it moves the linear predictor.
    size = (np.abs(y).max() if gee.link == "identity" else 1) / np.abs(x).max(axis=0)
    coefficients, errors = without_rounding_error([fit.params, fit.bse], size)
    to_effect = np.asarray if gee.link == "identity" else np.exp
    low, high = to_effect(without_rounding_error(fit.conf_int(alpha=1 - level).T, size))
    return pd.DataFrame(
        {
            "term": names,
            "coefficient": coefficients,
            "se": errors,
            "p_value": np.where(errors > 0, fit.pvalues, np.nan),
            "measure": ["baseline"] + [data.family.words.effect_by_link[gee.link]] * (len(names) - 1),
            "effect": to_effect(coefficients),
            "low": low,
            "high": high,
            "level": level,
        }
    )
