"""Every method that applies, overall and in each arm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from icc_bayes.core.arguments import Rng
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.core.version import versions
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.summary import summarise
from icc_bayes.icc.covariates import CovariateEffects, fit_four_models
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.running import findings
from icc_bayes.icc.running.arm_differences import arm_differences
from icc_bayes.icc.running.comparison_run import ComparisonRun
from icc_bayes.icc.running.rows import IntervalSettings, RowMaker, checked_settings, with_notes
from icc_bayes.icc.running.structure_choice import StructureChoice, structures_to_fit
from icc_bayes.inference.bayes.options import BayesOptions, Priors
from icc_bayes.inference.methods import BAYES, METHODS
from icc_bayes.inference.methods.choosing import chosen_methods
from icc_bayes.inference.methods.method import Method

_EFFECTS_WEIGHT = 2  # as `ComparisonRun.weight`


def compare(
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
    methods: Sequence[str] | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    prior: Priors = None,
    engine: str = "pymc",
    draws: int = 1000,
    chains: int = 4,
    rng: Rng = None,
    progress: Progress = None,
) -> Comparison:
    """Line up the ICC by every method, with analytic, BCa and credible intervals, overall and in each arm.

    Overall, ANOVA, Fleiss-Cuzick, Pearson and Hayes-Bennett are unadjusted; the other methods adjust for the arm and
    the covariates. A count also gets k, the coefficient of variation between clusters. With periods or
    sub-clusters, the ICC is that within one, and every method also gives the other correlations.

    Parameters
    ----------
    data : DataFrame, Polars or Arrow table, or path
        An example from `load_example` knows its own columns.
    outcome : str
        A column's name. It may be binary, continuous, a count or ordinal.
    cluster : str or list of str
        The column of cluster labels, or several that together label a cluster, such as a hospital and a ward.
    trials : str, optional
        The outcome is then a count of events out of this column, on one or several rows per cluster.
    frequency : str, optional
        In a frequency table, how many people each row stands for. The results are those of a row for each person.
    exposure : str, optional
        Person-time, or expected events. It makes the outcome a count, on a row per person or per cluster.
    status : str, optional
        Whether the event was seen. The outcome is then a time, and the ICC is that of a Cox model's martingale
        residuals.
    strata : str or list of str, optional
        The strata or matched sets of the randomisation. They are adjusted for, and resampling stays within them.
    arm : str, optional
        The trial arm. With ``period`` a cluster's arm may change; it is then adjusted for, and has no rows of its own.
    covariates, categorical : sequence of str
        Columns to adjust for, and which numeric ones among them hold categories. Dates count days.
    event : optional
        Which of the two values of a binary outcome, or of ``status``, counts as 1.
    nested : bool
        Cluster labels start again in each arm.
    outcome_type : {"binary", "continuous", "count", "ordinal"}, optional
        By default, an outcome with two values is binary, an ordered factor of words is ordinal, and numbers are
        continuous. "continuous" scores an ordered factor by its levels.
    subcluster : str, optional
        A level inside the cluster, such as the classes of a school. Its labels may start again in each cluster.
    period, person : str, optional
        Each period gets a mean. Give ``person`` too if the same people are measured again.
    period_order : list or dict, optional
        The periods' labels in order, which spaces them equally; or each label's time, as a number, a date or a length
        of time. A decay needs it if the labels do not say when they were, as dates, "Q3 2019" and "6 months" do.
    structure : {"nested-exchangeable", "decay", "exchangeable"}, optional
        With ``period``: the correlation between periods is one number, falls with their distance, or is the same as
        within a period. By default all that the data allow are fitted, and the better of the first two is recommended.
    methods : sequence of str, optional
        By default, all that apply. See `estimate`.
    resamples : int
        The number of bootstrap resamples of whole clusters, drawn within arms. 0 leaves the bootstrap out.
    prior, engine, draws, chains
        As for `posterior`.
    rng : int or Generator, optional
        The same seed gives the same answer.
    progress : bool or callable, optional
        By default a bar in a terminal or a notebook, and in a log a few lines on standard error. False turns it off.
        A function is called with a few words on each step instead.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> result = compare(load_example("rat-litters"), engine="quadrature", resamples=200, rng=1)
    >>> result.recommended.method, round(result.recommended.estimate, 1)
    ('robust', 0.3)
    """
    settings = checked_settings(level, resamples, rng, may_skip_bootstrap=True)
    bayes = BayesOptions.checked(prior, engine, draws, chains)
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
    return compare_prepared(prepare_as(request, data), data, methods, settings, bayes, progress)


def compare_prepared(
    checked: ClusteredData,
    source: Any,
    methods: Sequence[str] | None,
    settings: IntervalSettings,
    bayes: BayesOptions,
    progress: Progress,
) -> Comparison:
    """`compare`, of data that were prepared from ``source``."""
    chosen = chosen_methods(methods, checked)
    candidates = structures_to_fit(checked, checked.settings.get("structure"))
    bayes.refuse_unused(*candidates)
    choice = StructureChoice(candidates) if _has_periods(checked) else None
    runs = [
        ComparisonRun(each, RowMaker(summarise(each, source), *settings), bayes, is_main=False) for each in candidates
    ]
    main, rivals = replace(runs.pop(choice.chosen if choice else 0), is_main=True), runs
    # A method that no structure takes keeps its rows, which say why they are empty.
    elsewhere = {method.name for run in rivals for method in _able(chosen, run)}
    jobs = [(main, [method for method in chosen if method in _able(chosen, main) or method.name not in elsewhere])]
    jobs += [(run, [method for method in _able(chosen, run) if not method.needs_engine]) for run in rivals]
    can_show_effects = any(method.shows_covariate_effects for method in _able(chosen, main)) and not checked.has_cells
    has_effects = bool(checked.covariates and main.maker.resamples and can_show_effects)
    total = sum(run.weight(method, group) for run, its in jobs for method in its for group in run.groups)
    with tracking(progress, total + _EFFECTS_WEIGHT * has_effects) as tracker:
        for run, its in jobs:
            run.run(its, tracker)
        if has_effects:
            tracker.start("The effect of covariates", _EFFECTS_WEIGHT)
        effects = fit_four_models(main.data, main.maker) if has_effects else None
    asked = checked.settings | ({} if methods is None else {"methods": tuple(method.name for method in chosen)})
    if choice is None:
        return _result(main, rivals, effects, asked)
    main.data = replace(main.data, notes=(*main.data.notes, *choice.notes))  # so that every output carries it
    result = _result(main, rivals, effects, asked)
    notes = (*result.notes, *findings.unused_prior_notes(bayes.other_priors, main.data))
    return replace(result, structures=choice.table(main.robust_factor), by_distance=choice.by_distance, notes=notes)


def _has_periods(data: ClusteredData) -> bool:
    return data.levels is not None and data.levels.times is not None and data.family.recommended.is_icc


def _able(methods: list[Method], run: ComparisonRun) -> list[Method]:
    return [method for method in methods if method.variant_for(run.data)]


def _result(
    main: ComparisonRun, rivals: list[ComparisonRun], effects: CovariateEffects | None, asked: dict[str, Any]
) -> Comparison:
    data, maker = main.data, main.maker
    posteriors = {key: main.posterior(key) for key in main.parts}
    of_arms = [fit for key, fit in posteriors.items() if key.by_arm and not key.has_covariates]
    differences, differing = arm_differences(main.simplest.name, main.arm_bootstraps, of_arms, maker)
    inflated = findings.inflation_note(data, maker.data)
    notes = [
        *data.notes,
        *inflated,
        *findings.difference_note(differences, differing, data.family.recommended),
        *findings.informative_size_note(data, maker.data),
        *findings.row_findings(main.rows, data.notes),
    ]
    rows = [
        with_notes(
            row, [*(inflated if row.group == OVERALL and not METHODS[row.method].adjusts else []), *run.data.notes]
        )
        for run in (main, *rivals)
        for row in run.rows
    ]
    of_model = tuple(fit for fit in posteriors.values() if fit.has_model)
    sampled_with = ("pymc", "nutpie", "arviz") if of_model and main.bayes.engine == "pymc" else ()
    return Comparison(
        rows=tuple(rows),
        data=maker.data,
        posteriors=of_model,
        robust_posteriors=tuple(fit for fit in posteriors.values() if not fit.has_model),
        differences=differences,
        covariate_effects=effects,
        notes=tuple(notes),
        settings=asked | {"level": maker.level, "resamples": maker.resamples} | BAYES.settings(main.bayes),
        seed=maker.seed,
        versions=versions(*sampled_with),
    )
