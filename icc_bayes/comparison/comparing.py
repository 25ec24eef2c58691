"""Every method that applies, overall and in each arm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from icc_bayes.arguments import Rng
from icc_bayes.bayes.options import BayesOptions, Priors
from icc_bayes.comparison import findings
from icc_bayes.comparison.covariates import CovariateEffects, fit_four_models
from icc_bayes.comparison.differences import arm_differences
from icc_bayes.comparison.methods import METHODS, Method, chosen_methods, variants_for
from icc_bayes.comparison.result import Comparison
from icc_bayes.comparison.running import Runner, checked_settings, with_notes
from icc_bayes.comparison.structures import StructureChoice, structures_to_fit
from icc_bayes.comparison.work import Work
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.summary import OVERALL, summarise
from icc_bayes.progress import Progress, tracking
from icc_bayes.version import versions

_EFFECTS_WEIGHT = 2  # as `Work.weight`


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
    arm : str, optional
        Constant within each cluster. With ``period`` it may switch, and is then a term of the model and no group.
    covariates, categorical : sequence of str
        Columns to adjust for, and which numeric ones among them hold categories. Dates count days.
    event : optional
        Which of a binary outcome's two values counts as 1.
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
        Of whole clusters, within arms. 0 leaves the bootstrap out.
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
    settings, bayes = checked_settings(level, resamples, rng, True), BayesOptions.checked(prior, engine, draws, chains)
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
    )
    return compare_prepared(prepare_as(request, data), data, methods, settings, bayes, progress)


def compare_prepared(
    checked: ClusteredData,
    source: Any,
    methods: Sequence[str] | None,
    settings: tuple[float, int, int],
    bayes: BayesOptions,
    progress: Progress,
) -> Comparison:
    """``settings`` are the level, the resamples and the seed."""
    chosen = chosen_methods(methods, checked.family, checked.structure)
    candidates = structures_to_fit(checked, checked.settings.get("structure"))
    bayes.refuse_unused(*candidates)
    choice = StructureChoice(candidates) if _has_periods(checked) else None
    works = [Work(each, Runner(summarise(each, source), *settings), bayes, is_main=False) for each in candidates]
    main, rivals = replace(works.pop(choice.chosen if choice else 0), is_main=True), works
    # A method that no structure takes keeps its rows, which say why they are empty.
    elsewhere = {method.name for work in rivals for method in _able(chosen, work)}
    jobs = [(main, [method for method in chosen if method in _able(chosen, main) or method.name not in elsewhere])]
    jobs += [(work, [method for method in _able(chosen, work) if method.name != "bayes"]) for work in rivals]
    able = {method.name for method in _able(chosen, main)}
    has_effects = bool(checked.covariates and main.runner.resamples and {"ancova", "gee"} & able and not checked.levels)
    total = sum(work.weight(method, group) for work, its in jobs for method in its for group in work.groups)
    with tracking(progress, total + _EFFECTS_WEIGHT * has_effects) as tracker:
        for work, its in jobs:
            work.run(its, tracker)
        if has_effects:
            tracker.start("The effect of covariates", _EFFECTS_WEIGHT)
        effects = fit_four_models(main.data, main.runner) if has_effects else None
    asked = checked.settings | ({} if methods is None else {"methods": tuple(method.name for method in chosen)})
    if choice is None:
        return _result(main, rivals, effects, asked)
    main.data = replace(main.data, notes=(*main.data.notes, *choice.notes))  # so that every output carries it
    result = _result(main, rivals, effects, asked)
    notes = (*result.notes, *findings.unused_prior_notes(bayes.other_priors, main.data))
    return replace(result, structures=choice.table(main.robust_factor), by_distance=choice.by_distance, notes=notes)


def _has_periods(data: ClusteredData) -> bool:
    return data.levels is not None and data.levels.times is not None and data.family.recommended.is_icc


def _able(methods: list[Method], work: Work) -> list[Method]:
    return [method for method in methods if method.name in variants_for(work.data.family, work.data.structure)]


def _result(main: Work, rivals: list[Work], effects: CovariateEffects | None, asked: dict[str, Any]) -> Comparison:
    data, runner = main.data, main.runner
    posteriors = {kind: main.posterior(kind) for kind in main.parts}
    of_arms = [fit for kind, fit in posteriors.items() if kind.by_arm and not kind.has_covariates]
    differences, differing = arm_differences(main.simplest.name, main.arm_bootstraps, of_arms, runner)
    inflated = findings.inflation_note(data, runner.data)
    notes = [
        *data.notes,
        *inflated,
        *findings.difference_note(differences, differing, data.family.recommended),
        *findings.informative_size_note(data, runner.data),
        *findings.row_findings(main.rows, data.notes),
    ]
    rows = [
        with_notes(
            row, [*(inflated if row.group == OVERALL and not METHODS[row.method].adjusts else []), *work.data.notes]
        )
        for work in (main, *rivals)
        for row in work.rows
    ]
    of_model = tuple(fit for fit in posteriors.values() if fit.method == "bayes")
    sampled_with = ("pymc", "nutpie", "arviz") if of_model and main.bayes.engine == "pymc" else ()
    return Comparison(
        rows=tuple(rows),
        data=runner.data,
        posteriors=of_model,
        robust_posteriors=tuple(fit for fit in posteriors.values() if fit.method == "robust"),
        differences=differences,
        covariate_effects=effects,
        notes=tuple(notes),
        settings=asked | {"level": runner.level, "resamples": runner.resamples} | main.bayes.settings(),
        seed=runner.seed,
        versions=versions(*sampled_with),
    )
