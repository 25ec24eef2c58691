"""A prior for a new trial's ICC, from the estimates of earlier ones."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit

from icc_bayes.core.arguments import finite_number, one_of
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data import as_frame, read_data
from icc_bayes.data.columns.cells import counted
from icc_bayes.distributions.checks import texts
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.provenance import Provenance
from icc_bayes.priors.study_model import Hyperpriors, PooledFit, fit_studies
from icc_bayes.priors.study_table import StudyTable, read_studies
from icc_bayes.results.result import Result

SPREADS = ("half-normal", "uniform")
_MOST_ESTIMATES = 5000
_ENOUGH_STUDIES = 3
_COLLAPSED = 1e-4


def from_studies(
    data: Any,
    *,
    sheet: str | None = None,
    icc: str | None = None,
    subjects: str | None = None,
    clusters: str | None = None,
    se: str | None = None,
    low: str | None = None,
    high: str | None = None,
    level: str | None = None,
    study: str | None = None,
    outcome_weight: str | None = None,
    study_weight: str | None = None,
    logit_mean: float = -3.5,
    logit_sd: float = 1.5,
    between_scale: float = 0.5,
    within_scale: float = 0.5,
    spread: str = "half-normal",
    adjusted_for: Iterable[str] = (),
) -> Prior:
    """The ICC to expect in a new trial, given published estimates on the observed scale.

    The logit ICCs vary between studies, and between outcomes within a study; a less relevant study or outcome is
    allowed to stray further (after Turner, Thompson and Spiegelhalter 2005). The prior is for one new trial, so it is
    much wider than the uncertainty in the average ICC. It is computed by numerical integration, with no sampling.

    Parameters
    ----------
    data : DataFrame, path or IccTable
        One row for each estimate. The result of `icc_table` is one study's.
    sheet : str, optional
        The sheet of a workbook.
    icc, subjects, clusters : str, optional
        The columns with the estimate, and the numbers of subjects and of clusters behind it. Found without being
        named if they are called icc, n_subjects (or N) and n_clusters (or K).
    se, low, high, level : str, optional
        For rows without those counts, the columns with the estimate's standard error, or with its interval's limits
        and level (0.95 by default). Found by these names too. If they are named here, they come before the counts.
    study : str, optional
        The column that says which estimates share a study; by default "study" or "Study ID", if there is one.
    outcome_weight, study_weight : str, optional
        Columns of relevance; by default those of these names, if any. Each holds weights from 0 to 1, or the labels
        "same" or "very similar" (1), "similar" (0.7), "somewhat similar" (0.5) and "not similar" (0.2).
    logit_mean, logit_sd : float
        The normal hyperprior of the mean logit ICC.
    between_scale, within_scale : float
        The hyperpriors of the SD of the logit ICC between and within studies.
    spread : {"half-normal", "uniform"}
        Whether those two are the scales of half-normals, or the upper limits of uniforms.
    adjusted_for
        As in `beta`.

    Examples
    --------
    >>> import pandas as pd
    >>> prior = from_studies(pd.DataFrame({"icc": [0.05], "n_subjects": [1000], "n_clusters": [20]}))
    >>> round(prior.quantile(0.5), 3)
    0.034
    """
    hyper = Hyperpriors(
        mean=_within_range("logit_mean", logit_mean, -20, 20),
        sd=_within_range("logit_sd", logit_sd, 0.01, 100),
        between=_within_range("between_scale", between_scale, 0.01, 10),
        within=_within_range("within_scale", within_scale, 0.01, 10),
        uniform=one_of("spread", spread, SPREADS) == "uniform",
    )
    columns = {"icc": icc, "subjects": subjects, "clusters": clusters, "study": study}
    columns |= {"se": se, "low": low, "high": high, "level": level}
    columns |= {"outcome_weight": outcome_weight, "study_weight": study_weight}
    provenance, of_table = Provenance(), []
    if isinstance(data, Result) and hasattr(data, "as_studies") and hasattr(data, "provenance"):
        provenance, (data, of_table) = data.provenance, data.as_studies()
    table, notes = read_studies(as_frame(data) if sheet is None else read_data(data, sheet=sheet), columns)
    count = table.icc.size
    if count > _MOST_ESTIMATES:
        raise DataError(f"The table has {count:,} estimates; the limit is {_MOST_ESTIMATES:,}. Keep the most relevant.")
    fit = fit_studies(table, hyper)
    median = float(expit(fit.logit_quantiles(np.array(0.5))))
    evidence = counted(count, "estimate" if provenance.pilots else "published estimate")
    evidence += f" from {table.n_studies} {'study' if table.n_studies == 1 else 'studies'}" if count > 1 else ""
    weighted = min(table.outcome_weight.min(), table.study_weight.min()) < 1
    conflicts = _conflicts(hyper, fit, median)
    warn_of(
        doubts := _fit_notes(table, fit, median)
        + [Note(Code.HYPERPRIOR_CONFLICT, f"{conflict} {remedy}") for conflict, remedy in conflicts.items()]
    )
    limits = expit(hyper.mean + 1.96 * hyper.sd * np.array([-1, 1]))
    source = (
        f"a hierarchical model of {evidence}, {'weighted by' if weighted else 'all given full'} relevance (after "
        f"Turner, Thompson and Spiegelhalter 2005), under a hyperprior that puts the typical ICC at "
        f"{format_icc(expit(hyper.mean))} (95% interval {format_interval(*limits)})"
    )
    return Prior(
        fit.spline,
        label=f"Pooled studies, median {format_icc(median)}",
        source=source + "".join(f"; each estimate combines its data with {prior}" for prior in provenance.priors),
        provenance=replace(provenance, conflicts=(*provenance.conflicts, *conflicts)),
        adjusted_for=texts("adjusted_for", adjusted_for),
        notes=(*of_table, *notes, *doubts),
        settings={
            "function": "from_studies",
            "sheet": sheet,
            **columns,
            "logit_mean": hyper.mean,
            "logit_sd": hyper.sd,
            "between_scale": hyper.between,
            "within_scale": hyper.within,
            "spread": spread,
        },
    )


def _within_range(name: str, value: object, low: float, high: float) -> float:
    number = finite_number(name, value)
    if not low <= number <= high:
        raise DataError(f"{name} is on the logit scale, and must be from {low:g} to {high:g}; got {number:g}.")
    return number


def _fit_notes(table: StudyTable, fit: PooledFit, median: float) -> list[Note]:
    notes = []
    if not fit.is_settled:
        notes.append(
            Note(
                Code.INTEGRATION_ERROR,
                "The numerical integration had not settled on its finest grid, so the quantiles are rough. Try "
                "hyperpriors nearer the defaults.",
            )
        )
    if table.n_studies < _ENOUGH_STUDIES:
        notes.append(
            Note(
                Code.FEW_STUDIES,
                f"With fewer than {_ENOUGH_STUDIES} studies, how much ICCs vary from trial to trial comes from the "
                "hyperpriors and not from the data. Try other values of between_scale and within_scale.",
            )
        )
    if median < _COLLAPSED:
        notes.append(
            Note(
                Code.PRIOR_COLLAPSED,
                f"The pooled prior has collapsed towards 0 (median {median:.0e}), as happens when vague hyperpriors "
                "meet estimates that cannot be told from 0. It would undersize a trial: use a smaller logit_sd.",
                median=median,
            )
        )
    return notes


def _conflicts(hyper: Hyperpriors, fit: PooledFit, median: float) -> dict[str, str]:
    """Between the estimates and the hyperpriors, or among the estimates; each with its remedy."""
    conflicts = {}
    if median >= _COLLAPSED and abs(fit.mean - hyper.mean) > 2 * hyper.sd:
        conflicts[
            f"The model fits poorly: the estimates centre near {format_icc(float(expit(fit.mean)))}, far from the "
            f"{format_icc(float(expit(hyper.mean)))} that the hyperprior pulls them to."
        ] = "Consider another logit_mean."
    for level, sd, scale in (("between", fit.between, hyper.between), ("within", fit.within, hyper.within)):
        if sd > (0.8 if hyper.uniform else 2) * scale:
            conflicts[
                f"The model fits poorly: the estimates vary more {level} studies (SD {sd:.2g} on the logit scale) than "
                "the hyperprior expects, so this prior may be too narrow."
            ] = f"Look for an outlier, or raise {level}_scale."
    return conflicts
