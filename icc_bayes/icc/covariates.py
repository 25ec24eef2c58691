"""How covariates at each level change the ICC: Models 1 to 4 of Shoukri, Donner and El-Dali (2013)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import Rng
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, format_level, text_table
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.data import ClusteredData, Covariate, DataRequest, prepare_as
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.summary import DataSummary, summarise
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.running.findings import row_findings
from icc_bayes.icc.running.rows import RowMaker, checked_settings, with_notes
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.methods import METHODS, title_of
from icc_bayes.inference.methods.choosing import variants_for
from icc_bayes.render.document import Document, Plots
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVELS = {1: (), 2: (True,), 3: (False,), 4: (True, False)}  # the values of cluster_level that each model takes
_DIAGNOSTICS = ("bias", "skewness", "kurtosis", "normality_p", "failed")


@dataclass(frozen=True, eq=False)
class ModelFit(Record):
    """One of the four models, by one method."""

    model: int
    analytic_se: float
    bca: Estimate


@dataclass(frozen=True, eq=False, repr=False)
class CovariateEffects(Result):
    """The ICC adjusted for (1) no covariates, (2) the cluster-level ones, (3) the individual-level ones, (4) both."""

    fits: tuple[ModelFit, ...]
    data: DataSummary
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int

    @property
    def scale(self) -> str:
        return self.fits[0].bca.scale

    @property
    def table(self) -> pd.DataFrame:
        rows = []
        for fit in self.fits:
            row = fit.bca
            rows.append(
                {
                    "model": fit.model,
                    "method": row.method,
                    "scale": row.scale,
                    "adjusted_for": ", ".join(row.adjusted_for),
                }
                | {"estimate": row.estimate, "n0": row.n0}
                | {"analytic_variance": fit.analytic_se**2, "bootstrap_variance": row.se**2}
                | {"interval": row.interval, "level": row.level, "low": row.low, "high": row.high}
                | {name: getattr(row.bootstrap, name, np.nan) for name in _DIAGNOSTICS}
                | {"note": " ".join(row.notes)}
            )
        return pd.DataFrame(rows)

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [fit.bca.notes for fit in self.fits]

    def summary_table(self) -> tuple[list[str], list[list[str]]]:
        """A header and lines, rounded for display."""
        level = format_level(self.fits[0].bca.level)
        header = [
            "Model",
            "Method",
            "Adjusted for",
            "ICC",
            "n0",
            "Analytic var.",
            "Bootstrap var.",
            f"{level} BCa interval",
        ]
        return header, [
            [str(row.model), title_of(row.method), row.adjusted_for, format_icc(row.estimate), _figure(row.n0, ".2f"),
             _figure(row.analytic_variance, ".2g"), _figure(row.bootstrap_variance, ".2g"),
             format_interval(row.low, row.high)]
            for row in self.table.itertuples()
        ]  # fmt: skip

    def document(self) -> Document:
        from icc_bayes.icc.report.analyses import covariates_document

        return covariates_document(self)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.available import covariates_plots

        return covariates_plots(self)

    def describe(self) -> str:
        return f"{self.data.describe()}\n\nICCs on the {self.scale} scale\n{text_table(*self.summary_table())}"

    def plot(self, kind: str = "models") -> "Figure":
        """Draw ``models`` (the ICC under each) or ``bootstrap`` (histograms and Q-Q plots of the replicates)."""
        return self._draw(kind)


def _figure(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def covariate_effects(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | Sequence[str] | None = None,
    trials: str | None = None,
    exposure: str | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
    subcluster: str | None = None,
    period: str | None = None,
    person: str | None = None,
    structure: str | None = None,
    period_order: PeriodOrder = None,
    frequency: str | None = None,
    status: str | None = None,
    strata: str | Sequence[str] | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    rng: Rng = None,
) -> CovariateEffects:
    """The ICC by ANCOVA and GEE without covariates, with those of each level, and with all.

    The keywords are those of `compare`. A covariate's level is read from the data. Every model adjusts for the arm,
    and for any periods. With periods or sub-clusters, the ICC is that within one.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> table = covariate_effects(load_example("galton-heights"), resamples=200, rng=1).table
    >>> table.query("method == 'ancova'").estimate.round(2).tolist()
    [0.17, 0.14, 0.39, 0.32]
    """
    settings = checked_settings(level, resamples, rng)
    request = DataRequest(
        outcome=outcome,
        cluster=cluster,
        trials=trials,
        exposure=exposure,
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
        subcluster=subcluster,
        period=period,
        person=person,
        structure=structure,
        period_order=period_order,
        frequency=frequency,
        status=status,
        strata=strata,
    )
    checked = prepare_as(request, data)
    if not checked.family.recommended.is_icc:
        raise DataError("ANCOVA and GEE cannot take a rate. Use `compare`, whose models adjust k for the covariates.")
    if not checked.covariates:
        raise DataError("There are no covariates whose effect could be shown. Name some columns in `covariates`.")
    return fit_four_models(checked, RowMaker(summarise(checked, data), *settings))


def fit_four_models(data: ClusteredData, maker: RowMaker) -> CovariateEffects:
    fits, done, notes = [], {}, list(data.notes)
    for model, levels in _LEVELS.items():
        covariates = tuple(covariate for covariate in data.covariates if covariate.cluster_level in levels)
        if covariates not in done:
            done[covariates] = _fit_model(data, covariates, maker)
        if not covariates and len(levels) == 1:
            which = "cluster" if levels[0] else "individual"
            notes.append(
                Note(Code.SAME_MODEL, f"No covariate is at the {which} level, so Model {model} is the same as Model 1.")
            )
        fits += [ModelFit(model, se, with_notes(row, data.notes)) for se, row in done[covariates]]
    notes += row_findings([fit.bca for fit in fits], data.notes)
    settings = data.settings | {"level": maker.level, "resamples": maker.resamples}
    return CovariateEffects(tuple(fits), maker.data, tuple(notes), settings, maker.seed)


def _fit_model(data: ClusteredData, covariates: Sequence[Covariate], maker: RowMaker) -> list[tuple[float, Estimate]]:
    terms = (*design_terms(data), *covariates)
    methods = [name for name in variants_for(data) if METHODS[name].shows_covariate_effects]
    estimand = data.family.recommended
    try:
        sample = checked_sample(data, terms)
    except DataError as error:
        blanks = (maker.blank(OVERALL, name, estimand, "bca", [term.name for term in terms]) for name in methods)
        return [(np.nan, with_notes(blank, [Note(Code.METHOD_REFUSED, str(error))])) for blank in blanks]
    pairs = [maker.frequentist(OVERALL, METHODS[name], sample, [estimand], ["linear", "bca"]) for name in methods]
    return [(linear.se, replace(bca, n0=pairs[0][0].n0)) for linear, bca in pairs]
