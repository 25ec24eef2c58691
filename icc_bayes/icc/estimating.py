"""One method, one interval."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.core.arguments import Rng, one_of
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.request import PeriodOrder
from icc_bayes.data.summary import summarise
from icc_bayes.icc.posterior_fitting import assemble
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.posterior import NO_COEFFICIENTS
from icc_bayes.icc.running.findings import inflation_note
from icc_bayes.icc.running.rows import (
    RowMaker,
    checked_settings,
    from_posterior_draws,
    terms_for,
    with_model_check,
    with_notes,
)
from icc_bayes.inference.bayes.options import BayesOptions, Priors
from icc_bayes.inference.gee.regression import regression_notes, regression_table
from icc_bayes.inference.gee.structured import one_level_gee
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.inference.methods import METHODS, POSTERIOR_METHODS
from icc_bayes.inference.methods.choosing import method_named, outcomes_in_words, variant_of
from icc_bayes.inference.methods.method import Method
from icc_bayes.model.quantities import Estimand, chosen_estimand


def estimate(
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
    method: str = "anova",
    interval: str | None = None,
    scale: str | None = None,
    quantity: str | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    link: str | None = None,
    convention: str | None = None,
    regression: bool = False,
    nodes: int | None = None,
    prior: Priors = None,
    engine: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    rng: Rng = None,
) -> Estimate:
    """Estimate the ICC, k or another correlation by one method, with one interval.

    Parameters
    ----------
    data, outcome, cluster, trials, frequency, exposure, arm, covariates, categorical, event, nested, outcome_type
        As for `compare`. ANOVA, Fleiss-Cuzick, Pearson and Hayes-Bennett cannot adjust: they use ``arm`` only to
        resample within arms.
    status, strata
        As for `compare`.
    subcluster, period, period_order, person, structure
        As for `compare`, but ``structure`` is "nested-exchangeable" unless given. The methods are then "ancova", "gee",
        "mixed", "bayes" and "robust".
    method : str
        "anova", "ancova", "pearson", "gee", "mixed", "bayes" or "robust", which is the one to plan a trial with. For a
        binary outcome also "fleiss-cuzick" or "beta-binomial", and for a count "hayes-bennett" or "negative-binomial".
    interval : str, optional
        By default the method's own. Every method but ``bayes`` and ``robust`` also has ``bca`` and ``percentile``.
    scale : {"latent", "observed", "rank"}, optional
        ``mixed`` and ``bayes`` give a binary outcome's ICC on the latent scale unless asked. A design effect needs
        the observed one. For an ordinal outcome they give the latent scale, and the other methods the rank scale.
    quantity : {"icc", "k", "median_ratio", "icc_between", "cac", "decay", "iac"}, optional
        By default the ICC, or k if the method has no ICC for these data. The median ratio is of odds, or of rates.
        With periods or sub-clusters, "icc" is within one, "icc_between" is between two, and "cac" is their ratio.
    link, convention, regression
        For ``gee``: ``logit``, ``log`` or ``identity``; ``liang-zeger`` (the default), ``statsmodels``, ``geepack`` or
        the bias-corrected ``maee``; and whether to add the regression table.
    nodes : int, optional
        For ``negative-binomial``, and ``mixed`` unless the outcome is continuous.
        1 is Laplace's method; by default, as many as the data need.
    prior, engine, draws, chains
        For ``bayes``, as for `posterior`. ``robust`` takes ``prior`` too.

    Examples
    --------
    >>> import pandas as pd
    >>> pairs = pd.DataFrame({"y": [1, 3, 5, 7], "site": list("aabb")})
    >>> round(estimate(pairs, outcome="y", cluster="site").estimate, 4)  # MSB = 16, MSW = 2
    0.7778
    """
    chosen, (level, resamples, seed) = method_named(method), checked_settings(level, resamples, rng)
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
    if not chosen.adjusts and not covariates:  # an example brings its own, which the user did not ask for
        checked = checked.without_covariates()
    given = {"link": link, "convention": convention, "nodes": nodes, "prior": prior, "engine": engine}
    options: dict[str, Any] = {k: v for k, v in (given | {"draws": draws, "chains": chains}).items() if v is not None}
    interval, estimand = _check_request(chosen, checked, interval, quantity, scale, options, regression)
    maker = RowMaker(summarise(checked, data), level, resamples, seed)
    modelled = chosen.modelled(checked)
    sample = checked_sample(modelled, terms_for(chosen, modelled))

    settings = checked.settings | {"method": method, "interval": interval, "scale": estimand.scale, "level": level}
    settings |= options | ({} if estimand.is_icc else {"quantity": estimand.quantity})
    if chosen.gives_posterior:
        bayes = BayesOptions.checked(**options)
        bayes.refuse_unused(checked)
        part = POSTERIOR_METHODS[method].fit(GroupAnalysis.of(checked, OVERALL, sample, bayes), bayes, seed)
        fit = assemble(POSTERIOR_METHODS[method], [part], checked, maker.data, bayes, level, seed)
        blank = maker.blank(OVERALL, method, estimand, interval, sample.adjusted_for)
        values = fit.draws(estimand.scale, quantity=estimand.quantity)
        row = replace(from_posterior_draws(blank, values, part.notes_on(estimand)), posterior=fit)
    else:
        (row,) = maker.frequentist(OVERALL, chosen, sample, [estimand], [interval], **options)
        if np.isnan(row.estimate):
            reasons = " ".join(row.notes)
            raise DataError(f"Method {method!r} gives no {estimand.symbol} for {checked.outcome_name!r}. {reasons}")
        if chosen.has_model:
            row = with_model_check(row, GroupAnalysis(modelled, OVERALL, sample))
        row = with_notes(row, modelled.notes[len(checked.notes) :])
        settings |= {} if interval in ANALYTIC_INTERVALS else {"resamples": resamples}
    if regression:
        table = regression_table(checked, one_level_gee(sample, **options), level)
        row = with_notes(replace(row, regression=table), regression_notes(table))
        settings["regression"] = True
    row = with_notes(row, [] if chosen.adjusts else inflation_note(checked, maker.data))
    warn_of(row.notes)
    return replace(with_notes(row, checked.notes), data=maker.data, settings=settings, seed=seed)


def _check_request(
    method: Method,
    data: ClusteredData,
    interval: str | None,
    quantity: str | None,
    scale: str | None,
    options: dict[str, Any],
    regression: bool,
) -> tuple[str, Estimand]:
    """Refuse what this method cannot do, and fill in its default interval and estimand."""
    variant = variant_of(method, data)
    structure = f", structure {data.structure.name!r}" if data.has_cells else ""
    context = f"With method {method.name!r}{structure} and {data.family.with_article}"
    if data.covariates and not method.adjusts:
        able = ", ".join(
            repr(other.name) for other in METHODS.values() if other.adjusts and data.family.name in other.variants
        )
        raise DataError(f"Method {method.name!r} cannot adjust for covariates. These can: {able}.")
    for name in options.keys() - set(variant.options):
        owner = next(other.name for other in (method, *METHODS.values()) if other.families_with(name))
        where = outcomes_in_words(method.families_with(name)) or f"method {owner!r}"
        raise DataError(f"{context}, `{name}` has no meaning; it is for {where}.")
    if regression and not method.has_regression:
        able = " or ".join(repr(other.name) for other in METHODS.values() if other.has_regression)
        raise DataError(f"`regression` is for method {able}.")
    if regression and data.follow_up:
        raise DataError(f"`regression` cannot go with `status`. {NO_COEFFICIENTS}")
    if regression and not data.structure.is_one_level:
        raise DataError("`regression` is for one level of clusters. Leave it out.")
    return (
        variant.intervals[0] if interval is None else one_of(f"{context}, `interval`", interval, variant.intervals),
        chosen_estimand([*variant.estimands, *filter(None, [variant.median_ratio])], quantity, scale, context),
    )
