"""Plots of a prior, and of a plan's power."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from icc_bayes.design import Plan
from icc_bayes.design.curves import main_name, size_name
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import main_symbol, stated_percent
from icc_bayes.priors import Prior
from icc_bayes.priors.spread import PRIOR_SHARES, Spread
from icc_bayes.report.plots.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, add_legend, panels
from icc_bayes.results import format_icc, format_interval


def prior(belief: Prior) -> Figure:
    """The density, with the median and the central 95%."""
    figure, (panel,) = panels(1, 1, 2.8)
    low, median, high, end = belief.quantile([0.025, 0.5, 0.975, 0.995])
    icc = np.linspace(0, min(1.1 * end, belief.estimand.range[1]), 602)[1:-1]
    density = belief.density(icc)
    panel.plot(icc, density, color=BLUE)
    panel.fill_between(icc, density, where=(icc >= low) & (icc <= high), color=SKY, alpha=0.35, linewidth=0)
    panel.axvline(median, color=INK, linewidth=1)
    panel.set(xlim=(0, icc[-1]), ylim=(0, 1.15 * density[5:].max()), title=belief.label)
    panel.set(xlabel=belief.estimand.label, ylabel="Density")
    band = {"color": SKY, "alpha": 0.35, "linewidth": 6}
    add_legend(figure, {f"median {format_icc(median)}": {"color": INK}, f"95%: {format_interval(low, high)}": band})
    return figure


def spread(belief: Prior, implied: Spread) -> Figure:
    """Where the clusters' true values lie, if the ICC is at each of five quantiles of the prior."""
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


def power_curves(plan: Plan) -> Figure:
    """Power, and for an uncertain ICC assurance, against the clusters, their size and the ICC."""
    (figure, axes), trial = panels(3, 3, 2.8, sharey=True), plan.trial
    curves: dict[str, tuple[str, dict[str, Any]]] = {"power_at_median": ("power", {"color": BLUE})}
    if plan.icc.uncertain:
        curves = {
            "power_at_median": (f"power at a given {main_symbol(trial)} (the median)", {"color": BLUE}),
            "expected_power": ("expected power", {"color": ORANGE, "linestyle": "--"}),
            "chance_of_target": (
                f"chance of {stated_percent(plan.goal.power)} power",
                {"color": GREEN, "linestyle": "-."},
            ),
        }
    for panel, against, label in zip(axes, ("clusters", size_name(trial)), _size_labels(trial), strict=False):
        table = plan.curve(against)
        for column, (_, look) in curves.items():
            panel.plot(table[against], table[column], **look)
        panel.set_xlabel(label)
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=against != "exposure"))
    table = plan.curve(main_name(trial))
    axes[2].plot(table[main_name(trial)], table["power"], color=BLUE)
    axes[2].set_xlabel("k" if trial.rates else "ICC, observed scale")
    for panel, planned in zip(axes, (plan.clusters[0], trial.cluster_size, plan.icc.medians[:2]), strict=True):
        panel.axhline(plan.goal.power, color=GREY, linewidth=0.8)
        panel.vlines(planned, 0, 1, color=INK, linewidth=0.9, linestyle=":")
    axes[0].set(ylim=(0, 1.02), ylabel="Probability")
    axes[0].yaxis.set_major_formatter(PercentFormatter(1))
    guides: dict[str, dict[str, Any]] = {
        "target": {"color": GREY, "linewidth": 0.8},
        "this plan": {"color": INK, "linestyle": ":"},
    }
    add_legend(figure, dict(curves.values()) | guides)
    return figure


def _size_labels(trial: Trial) -> tuple[str, str]:
    equal, unequal = ("arm", "Control clusters") if trial.has_arms else ("sequence", "Clusters in the first sequence")
    cell = "cluster and period" if trial.periods > 1 else "sub-cluster" if trial.subclusters > 1 else "cluster"
    return (
        f"Clusters per {equal}" if len(set(trial.clusters)) == 1 else unequal,
        f"{'Person-time' if trial.rates else 'People'} per {cell}",
    )
