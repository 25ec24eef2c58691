"""The plots that each kind of result has. Each is a matplotlib figure that pyplot does not manage."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.arguments import one_of
from icc_bayes.bayes import Posterior, PriorSensitivity
from icc_bayes.bayes.result import GroupPosterior
from icc_bayes.comparison import Comparison, CovariateEffects, Estimate, IccTable
from icc_bayes.comparison.result import without_covariates
from icc_bayes.data.summary import OVERALL
from icc_bayes.design import Plan, SimulatedPower
from icc_bayes.priors import Prior
from icc_bayes.priors.spread import cluster_spread
from icc_bayes.quantities import OTHER_CORRELATIONS
from icc_bayes.report.plots import bayes, designs, distances, effects, estimates, forest, outcomes, planning, studies
from icc_bayes.report.plots.style import styled

Plots = dict[str, Callable[[], Figure]]


def draw(result: Any, kind: str | None = None) -> Figure:
    """One of the result's plots; by default its first."""
    plots = available(result)
    with styled():
        return plots[next(iter(plots)) if kind is None else one_of("For this result, `kind`", kind, plots)]()


def draw_spread(prior: Prior, **outcome: float | None) -> Figure:
    with styled():
        return planning.spread(prior, cluster_spread(prior, **outcome))


def available(result: Any) -> Plots:
    """The plots that this result holds the numbers for, by kind."""
    if isinstance(result, Prior):
        return _of_prior(result)
    if isinstance(result, Plan):
        return _of_plan(result)
    if isinstance(result, IccTable):
        return {"forest": partial(outcomes.forest, result)}
    if isinstance(result, SimulatedPower):
        return {}
    if isinstance(result, Posterior):
        plots = _of_posteriors([result])
    elif isinstance(result, CovariateEffects):
        plots = _of_covariates(result) | _of_replicates([(f"Model {fit.model}, ", fit.bca) for fit in result.fits])
    elif isinstance(result, Estimate):
        own = [fit for fit in (result.robust_posterior, result.posterior) if fit]
        plots = _of_posteriors(list(dict.fromkeys(own))) | _of_replicates([("", result)]) | _of_mixed_models([result])
    elif isinstance(result, Comparison):
        overall = [("", row) for row in result.main_rows if row.group == OVERALL and row.quantity != "icc_between"]
        plots = {"forest": partial(forest.forest, result)} | _of_mixed_models(result.main_rows)
        plots |= {} if result.by_distance is None else {"distance": partial(distances.by_distance, result)}
        plots |= _of_posteriors(without_covariates([*result.robust_posteriors, *result.posteriors]))
        plots |= _of_replicates(overall) | _of_covariates(result.covariate_effects)
    elif isinstance(result, PriorSensitivity):
        plots = {}
    else:
        return {"study": partial(studies.study, result)}
    return plots | ({"clusters": partial(estimates.clusters, result.data)} if result.data else {})


def _of_plan(plan: Plan) -> Plots:
    plots: Plots = {"power": partial(planning.power_curves, plan), "design": partial(designs.diagram, plan)}
    return plots | ({"correlations": partial(designs.power_over_correlations, plan)} if plan.icc.others else {})


def _of_prior(prior: Prior) -> Plots:
    plots: Plots = {"density": partial(planning.prior, prior)}
    # A latent ICC says nothing of the spread without a prevalence, and nor does a CAC without an ICC.
    if prior.scale not in OTHER_CORRELATIONS and (prior.scale != "latent" or prior.prevalence):
        plots["spread"] = partial(draw_spread, prior)
    return plots


def _of_posteriors(posteriors: list[Posterior]) -> Plots:
    """The density is the robust posterior's, if there is one. The checks are of the Bayesian model."""
    if not posteriors:
        return {}
    robust, model = ([fit for fit in posteriors if (fit.method == "robust") == wanted] for wanted in (True, False))
    plots: Plots = {"density": partial(bayes.densities, robust, model)}
    parts = [part for fit in model for part in fit.parts]
    if parts and all(part.predicted_spread.size for part in parts):
        plots["predictive"] = partial(bayes.predictive, model)
    if parts and all("r_hat" in part.diagnostics for part in parts):
        plots["trace"] = partial(bayes.chains, model)
    if model and model[0].has_tables:
        plots["caterpillar"] = partial(effects.caterpillar, model[0])
    return plots | _of_mixed_models(parts)


def _of_mixed_models(fits: Iterable[Estimate | GroupPosterior]) -> Plots:
    scores: dict[str, np.ndarray] = {}
    for fit in fits:
        if fit.cluster_scores is not None:
            scores.setdefault(fit.group, fit.cluster_scores)  # the usual model comes before any alternative
    return {"effects": partial(effects.effects, scores)} if scores else {}


def _of_replicates(rows: list[tuple[str, Estimate]]) -> Plots:
    usable = [(prefix, row) for prefix, row in rows if row.bootstrap and np.isfinite(row.bootstrap.skewness)]
    return {"bootstrap": partial(estimates.replicates, usable)} if usable else {}


def _of_covariates(models: CovariateEffects | None) -> Plots:
    return {"models": partial(estimates.four_models, models)} if models else {}
