"""One method, one interval."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from icc_bayes.arguments import Rng, one_of
from icc_bayes.bayes.fitting import BayesOptions, assemble, fit_group
from icc_bayes.bayes.review import Review
from icc_bayes.comparison.findings import inflation_note
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS, Method, method_named
from icc_bayes.comparison.row import Estimate
from icc_bayes.comparison.running import Runner, checked_settings, from_posterior_draws, with_model_check, with_notes
from icc_bayes.data import ClusteredData, DataRequest, prepare_as
from icc_bayes.data.summary import OVERALL, summarise
from icc_bayes.errors import DataError, warn_of
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.gee import Gee
from icc_bayes.estimators.gee_regression import regression_table
from icc_bayes.estimators.sample import arm_term
from icc_bayes.priors import Prior


def estimate(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | Sequence[str] | None = None,
    trials: str | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
    method: str = "anova",
    interval: str | None = None,
    scale: str | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    link: str | None = None,
    convention: str | None = None,
    regression: bool = False,
    nodes: int | None = None,
    prior: Prior | None = None,
    engine: str | None = None,
    draws: int | None = None,
    chains: int | None = None,
    rng: Rng = None,
) -> Estimate:
    """Estimate the ICC by one method, with one interval.

    Parameters
    ----------
    data, outcome, cluster, trials, arm, covariates, categorical, event, nested, outcome_type
        As for `compare`. ANOVA, Fleiss-Cuzick and Pearson cannot adjust: they use ``arm`` only to resample within arms.
    method : {"anova", "ancova", "fleiss-cuzick", "pearson", "gee", "mixed", "bayes", "robust"}
        ``robust`` is the one to plan a trial with.
    interval : str, optional
        By default the method's own. Every method but ``bayes`` and ``robust`` also has ``bca`` and ``percentile``.
    scale : {"latent", "observed"}, optional
        ``mixed`` and ``bayes`` give a binary outcome's ICC on the latent scale unless asked. A design effect needs
        the observed one.
    link, convention, regression
        For ``gee``: ``logit``, ``log`` or ``identity``; ``liang-zeger`` (the default), ``statsmodels`` or ``geepack``;
        and whether to add the regression table.
    nodes : int, optional
        For ``mixed`` on a binary outcome. 1 is Laplace's method; by default, as many as the data need.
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
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
    )
    checked = prepare_as(request, data)
    if not chosen.adjusts and not covariates:  # an example brings its own, which the user did not ask for
        checked = checked.without_covariates()
    given = {"link": link, "convention": convention, "nodes": nodes, "prior": prior, "engine": engine}
    options: dict[str, Any] = {k: v for k, v in (given | {"draws": draws, "chains": chains}).items() if v is not None}
    interval, scale = _check_request(chosen, checked, interval, scale, options, regression)
    runner = Runner(summarise(checked, data), level, resamples, seed)
    sample = checked_sample(checked, (*arm_term(checked), *checked.covariates) if chosen.adjusts else ())

    settings = checked.settings | {"method": method, "interval": interval, "scale": scale, "level": level} | options
    if chosen.gives_posterior:
        bayes = BayesOptions.checked(**options)
        part = fit_group(method, Review(checked, OVERALL, sample, bayes.given_prior), bayes, seed)
        fit = assemble(method, [part], runner.data, bayes, level, seed, checked.notes, checked.settings)
        blank = runner.blank(OVERALL, method, scale, interval, sample.adjusted_for)
        row = replace(from_posterior_draws(blank, part.icc[scale], part.notes), posterior=fit)
    else:
        (row,) = runner.frequentist(OVERALL, chosen, sample, [scale], [interval], **options)
        if np.isnan(row.estimate):
            raise DataError(f"Method {method!r} gives no ICC for {checked.outcome_name!r}. {' '.join(row.notes)}")
        if method == "mixed":
            row = with_model_check(row, Review(checked, OVERALL, sample))
        settings |= {} if interval in ANALYTIC_INTERVALS else {"resamples": resamples}
    if regression:
        row = replace(row, regression=regression_table(checked, Gee(sample, **options), level))
        settings["regression"] = True
    row = with_notes(row, [] if chosen.adjusts else inflation_note(checked, runner.data))
    warn_of(row.notes)
    return replace(with_notes(row, checked.notes), data=runner.data, settings=settings, seed=seed)


def _check_request(
    method: Method,
    data: ClusteredData,
    interval: str | None,
    scale: str | None,
    options: dict[str, Any],
    regression: bool,
) -> tuple[str, str]:
    """Refuse what this method cannot do, and fill in its default interval and scale."""
    variant, context = (
        method.variant(data.outcome_type),
        f"With method {method.name!r} and a {data.outcome_type} outcome",
    )
    if data.covariates and not method.adjusts:
        able = ", ".join(repr(other.name) for other in METHODS.values() if other.adjusts)
        raise DataError(f"Method {method.name!r} cannot adjust for covariates. These can: {able}.")
    for name in options.keys() - set(variant.options):
        owner = next(other.name for other in (method, *METHODS.values()) if other.outcome_types_with(name))
        kinds = " or ".join(method.outcome_types_with(name))
        where = f"a {kinds} outcome" if kinds else f"method {owner!r}"
        raise DataError(f"{context}, `{name}` has no meaning; it is for {where}.")
    if regression and method.name != "gee":
        raise DataError("`regression` is for method 'gee'.")
    return (
        variant.intervals[0] if interval is None else one_of(f"{context}, `interval`", interval, variant.intervals),
        variant.scales[0] if scale is None else one_of(f"{context}, `scale`", scale, variant.scales),
    )
