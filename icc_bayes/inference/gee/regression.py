"""The regression table of a GEE: statsmodels' fit, with errors that are corrected for leverage."""

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.process_settings import ONE_AT_A_TIME, silenced
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.columns.cells import listing
from icc_bayes.inference.gee.exchangeable import Gee, working_correlation
from icc_bayes.inference.gee.sandwich import cr2, whitened
from icc_bayes.inference.gee.structured import StructuredGee
from icc_bayes.inference.outcomes.outcome import Outcome


def regression_table(data: ClusteredData, gee: Gee | StructuredGee, level: float) -> pd.DataFrame:
    """Coefficients with robust errors, and as odds ratios, ratios or differences, at ``gee``'s own ICC.

    ``se`` is the plain sandwich, which is too small with few clusters. The limits and the p values use
    ``se_corrected``, and t on ``df``.
    """
    if data.n > limits.REGRESSION_PEOPLE:
        raise DataError(
            f"The regression table needs a row per person, and is limited to {limits.REGRESSION_PEOPLE:,} people."
        )
    import statsmodels.api as sm

    people = data.trials.astype(int)
    row = np.repeat(np.arange(len(people)), people)
    y = Outcome.of(data.family).person_outcomes(data, row)
    kept = np.concatenate([[True], gee.sample.kept])
    x = np.column_stack([np.ones(len(people)), *(term.values for term in gee.sample.terms)])[row][:, kept]
    names = gee.sample.column_names
    link = {"logit": sm.families.links.Logit, "log": sm.families.links.Log, "identity": sm.families.links.Identity}
    correlation = sm.cov_struct.Exchangeable()
    cluster = data.cluster[row]
    correlation.dep_params = float(working_correlation(gee.full.icc[0], int(np.bincount(cluster).max())))
    with ONE_AT_A_TIME, silenced():  # convergence is checked below
        family = Outcome.of(data.family).statsmodels_family(link[gee.link]())
        model = sm.GEE(y, x, groups=cluster, family=family, cov_struct=correlation, update_dep=False)
        start = np.zeros(x.shape[1])
        start[0] = family.link(y.mean())
        try:
            fit = model.fit(maxiter=200, ctol=1e-8, start_params=start)
        except (ValueError, np.linalg.LinAlgError):
            fit = None
    if fit is None or not fit.converged or not np.isfinite(fit.bse).all():
        raise DataError("statsmodels could not fit the regression. Check for a covariate that separates the outcome.")
    mean = np.asarray(fit.fittedvalues)
    pearson = (
        np.column_stack([x / family.link.deriv(mean)[:, None], y - mean]) / np.sqrt(family.variance(mean))[:, None]
    )
    rows = whitened(pearson, cluster, correlation.dep_params)
    corrected, df = cr2(rows[:, :-1], rows[:, -1], cluster)
    # Arms with equal means differ by rounding error. Each term is judged by how far it moves the linear predictor.
    size = (np.abs(y).max() if gee.link == "identity" else 1) / np.abs(x).max(axis=0)
    coefficients, errors, corrected = without_rounding_error([fit.params, fit.bse, corrected], size)
    to_effect = np.asarray if gee.link == "identity" else np.exp
    half_width = stdtrit(df, (1 + level) / 2) * corrected
    with np.errstate(over="ignore"):  # on about one degree of freedom, a ratio's upper limit can be endless
        low, high = to_effect([coefficients - half_width, coefficients + half_width])
    return pd.DataFrame(
        {
            "term": names,
            "coefficient": coefficients,
            "se": errors,
            "p_value": 2 * stdtr(df, -np.abs(coefficients) / np.where(corrected > 0, corrected, np.nan)),
            "measure": ["baseline"] + [data.family.words.effect_by_link[gee.link]] * (len(names) - 1),
            "effect": to_effect(coefficients),
            "low": low,
            "high": high,
            "level": level,
            "se_corrected": corrected,
            "df": df,
        }
    )


def regression_notes(table: pd.DataFrame) -> list[Note]:
    if not (terms := table.loc[table["df"].isna(), "term"].tolist()):
        return []
    return [
        Note(
            Code.NO_REGRESSION_ERROR,
            f"The regression has no limits or p value for {listing(terms)}. A single cluster decides the coefficient, "
            "so the residuals cannot show its error, and `se` is too small. Merge rare categories, or leave the term "
            "out.",
        )
    ]
