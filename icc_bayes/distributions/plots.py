"""Plots of a prior."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.spread import PRIOR_SHARES, cluster_spread
from icc_bayes.model.quantities import OTHER_CORRELATIONS
from icc_bayes.render.document import Plots
from icc_bayes.render.plot_style import BLUE, INK, SKY, add_legend, panels


def prior_plots(belief: Prior) -> Plots:
    plots: Plots = {"density": partial(density, belief)}
    # A latent ICC says nothing of the spread without a prevalence, and nor does a CAC without an ICC.
    if belief.scale not in OTHER_CORRELATIONS and (belief.scale != "latent" or belief.prevalence):
        plots["spread"] = partial(spread, belief)
    return plots


def density(belief: Prior) -> Figure:
    """The density, with the median and the central 95%."""
    figure, (panel,) = panels(1, 1, 2.8)
    low, median, high, end = belief.quantile([0.025, 0.5, 0.975, 0.995])
    icc = np.linspace(0, min(1.1 * end, belief.estimand.range[1]), 602)[1:-1]
    curve = belief.density(icc)
    panel.plot(icc, curve, color=BLUE)
    panel.fill_between(icc, curve, where=(icc >= low) & (icc <= high), color=SKY, alpha=0.35, linewidth=0)
    panel.axvline(median, color=INK, linewidth=1)
    panel.set(xlim=(0, icc[-1]), ylim=(0, 1.15 * curve[5:].max()), title=belief.label)
    panel.set(xlabel=belief.estimand.label, ylabel="Density")
    band = {"color": SKY, "alpha": 0.35, "linewidth": 6}
    add_legend(figure, {f"median {format_icc(median)}": {"color": INK}, f"95%: {format_interval(low, high)}": band})
    return figure


def spread(belief: Prior, **outcome: float | None) -> Figure:
    """Where the clusters' true values lie, if the ICC is at each of five quantiles of the prior."""
    implied = cluster_spread(belief, **outcome)
    figure, (panel,) = panels(1, 1, 2.8)
    lowest, lower, upper, highest = implied.quantiles.T
    place = np.arange(len(implied.icc))
    panel.hlines(place, lowest, highest, color=SKY, linewidth=3)
    panel.hlines(place, lower, upper, color=BLUE, linewidth=9)
    panel.axvline(implied.mean, color=INK, linewidth=0.8, linestyle="--")
    labels = [f"{100 * share:g}%: {format_icc(icc)}" for share, icc in zip(PRIOR_SHARES, implied.icc, strict=True)]
    panel.set_yticks(place, labels)
    panel.set(ylim=(len(place) - 0.5, -0.5), title=belief.label, xlabel=f"A cluster's true {implied.measure}")
    panel.set_ylabel(f"Prior's quantile: {belief.estimand.label}")
    entries: dict[str, dict[str, Any]] = {
        "half of the clusters": {"color": BLUE, "linewidth": 7},
        "95% of them": {"color": SKY, "linewidth": 3},
        "overall": {"color": INK, "linewidth": 0.8, "linestyle": "--"},
    }
    add_legend(figure, entries)
    return figure
