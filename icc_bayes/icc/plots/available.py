"""The plots that each result holds the numbers for, by kind. The first is its default."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.covariates import CovariateEffects
from icc_bayes.icc.plots import distances, effects, estimates, forest, posteriors
from icc_bayes.icc.results.comparison import Comparison, without_covariates
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.render.document import Plots


def posterior_plots(result: Posterior) -> Plots:
    return _of_posteriors([result]) | data_plots(result.data)


def covariates_plots(result: CovariateEffects) -> Plots:
    rows = [(f"Model {fit.model}, ", fit.bca) for fit in result.fits]
    return _of_covariates(result) | _of_replicates(rows) | data_plots(result.data)


def estimate_plots(result: Estimate) -> Plots:
    own = list(dict.fromkeys(fit for fit in (result.robust_posterior, result.posterior) if fit))
    return _of_posteriors(own) | _of_replicates([("", result)]) | _of_mixed_models([result]) | data_plots(result.data)


def comparison_plots(result: Comparison) -> Plots:
    overall = [("", row) for row in result.main_rows if row.group == OVERALL and row.quantity != "icc_between"]
    plots = {"forest": partial(forest.forest, result)} | _of_mixed_models(result.main_rows)
    plots |= {} if result.by_distance is None else {"distance": partial(distances.by_distance, result)}
    plots |= _of_posteriors(without_covariates([*result.robust_posteriors, *result.posteriors]))
    return plots | _of_replicates(overall) | _of_covariates(result.covariate_effects) | data_plots(result.data)


def data_plots(data: DataSummary | None) -> Plots:
    return {"clusters": partial(estimates.clusters, data)} if data else {}


def _of_posteriors(fits: list[Posterior]) -> Plots:
    """The density is the robust posterior's, if there is one. The checks are of the Bayesian model."""
    if not fits:
        return {}
    robust, model = [fit for fit in fits if not fit.has_model], [fit for fit in fits if fit.has_model]
    plots: Plots = {"density": partial(posteriors.densities, robust, model)}
    parts = [part for fit in model for part in fit.parts]
    if parts and all(part.predicted_spread.size for part in parts):
        plots["predictive"] = partial(posteriors.predictive, model)
    if parts and all("r_hat" in part.diagnostics for part in parts):
        plots["trace"] = partial(posteriors.chains, model)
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
