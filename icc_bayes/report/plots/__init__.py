"""The plots that each kind of result has. Each is a matplotlib figure that pyplot does not manage."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.arguments import one_of
from icc_bayes.bayes import Posterior, PriorSensitivity
from icc_bayes.comparison import Comparison, CovariateEffects, Estimate
from icc_bayes.data.summary import OVERALL
from icc_bayes.design import Plan
from icc_bayes.priors import Prior
from icc_bayes.report.plots import bayes, estimates, forest, planning, studies
from icc_bayes.report.plots.style import styled

Plots = dict[str, Callable[[], Figure]]


def draw(result: Any, kind: str | None = None) -> Figure:
    """One of the result's plots; by default its first."""
    plots = available(result)
    with styled():
        return plots[next(iter(plots)) if kind is None else one_of("For this result, `kind`", kind, plots)]()


def available(result: Any) -> Plots:
    """The plots that this result holds the numbers for, by kind."""
    if isinstance(result, Prior):
        return {"density": partial(planning.prior, result)}
    if isinstance(result, Plan):
        return {"power": partial(planning.power_curves, result)}
    if isinstance(result, Posterior):
        plots = _of_posteriors([result])
    elif isinstance(result, CovariateEffects):
        plots = _of_covariates(result) | _of_replicates([(f"Model {fit.model}, ", fit.bca) for fit in result.fits])
    elif isinstance(result, Estimate):
        plots = _of_posteriors([result.posterior] if result.posterior else []) | _of_replicates([("", result)])
    elif isinstance(result, Comparison):
        overall = [("", row) for row in result.rows if row.group == OVERALL]
        plots = {"forest": partial(forest.forest, result)} | _of_posteriors(result.unadjusted_posteriors)
        plots |= _of_replicates(overall) | _of_covariates(result.covariate_effects)
    elif isinstance(result, PriorSensitivity):
        plots = {}
    else:
        return {"study": partial(studies.study, result)}
    return plots | ({"clusters": partial(estimates.clusters, result.data)} if result.data else {})


def _of_posteriors(posteriors: list[Posterior]) -> Plots:
    if not posteriors:
        return {}
    plots: Plots = {
        "density": partial(bayes.densities, posteriors),
        "predictive": partial(bayes.predictive, posteriors),
    }
    has_chains = all("r_hat" in part.diagnostics for fit in posteriors for part in fit.parts)
    return plots | ({"trace": partial(bayes.chains, posteriors)} if has_chains else {})


def _of_replicates(rows: list[tuple[str, Estimate]]) -> Plots:
    usable = [(prefix, row) for prefix, row in rows if row.bootstrap and np.isfinite(row.bootstrap.skewness)]
    return {"bootstrap": partial(estimates.replicates, usable)} if usable else {}


def _of_covariates(effects: CovariateEffects | None) -> Plots:
    return {"models": partial(estimates.four_models, effects)} if effects else {}
