"""Plots of a prior."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.core.formatting import format_icc, format_interval, format_level
from icc_bayes.distributions.prior import Prior
from icc_bayes.distributions.spread import EXAMPLE_LEVELS, EXAMPLE_SHARES, ClusterOutcome, outcome_for
from icc_bayes.model.quantities import OTHER_CORRELATIONS
from icc_bayes.render.document import Plots
from icc_bayes.render.plot_style import BLUE, COLOURS, INK, SKY, add_legend, new_figure, panels, short

_PRIOR_SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
_CLUSTER_SHARES = np.array([0.025, 0.25, 0.75, 0.975])
_DASHES = ("-", "--", "-.", ":")
_OVERALL_LINE: dict[str, Any] = {"color": INK, "linewidth": 0.8, "linestyle": "--"}


def prior_plots(prior: Prior) -> Plots:
    plots: Plots = {"density": partial(density, prior)}
    # A latent ICC says nothing of the spread without a prevalence, and nor does a CAC without an ICC.
    if prior.scale not in OTHER_CORRELATIONS and (prior.scale != "latent" or prior.prevalence):
        plots["spread"] = partial(spread, prior, outcome_for(prior))
        if prior.elicited_outcome:
            plots["examples"] = partial(examples, prior, outcome_for(prior))
    if prior.sources:
        leaves = [(source.name, source.prior) for _, source in prior.tree if not source.prior.sources]
        plots["sources"] = partial(overlaid, [*leaves, ("Combined", prior)], last_is_whole=True)
    return plots


def density(prior: Prior) -> Figure:
    """The density, with the median and the central 95%."""
    figure, (panel,) = panels(1, 1, 2.8)
    low, median, high, end = prior.quantile([0.025, 0.5, 0.975, 0.995])
    icc = np.linspace(0, min(1.1 * end, prior.estimand.range[1]), 602)[1:-1]
    curve = prior.density(icc)
    panel.plot(icc, curve, color=BLUE)
    panel.fill_between(icc, curve, where=(icc >= low) & (icc <= high), color=SKY, alpha=0.35, linewidth=0)
    panel.axvline(median, color=INK, linewidth=1)
    panel.set(xlim=(0, icc[-1]), ylim=(0, 1.15 * curve[5:].max()), title=prior.label)
    panel.set(xlabel=prior.estimand.label, ylabel="Density")
    band = {"color": SKY, "alpha": 0.35, "linewidth": 6}
    add_legend(figure, {f"median {format_icc(median)}": {"color": INK}, f"95%: {format_interval(low, high)}": band})
    return figure


def overlaid(named: Sequence[tuple[str, Prior]], last_is_whole: bool = False) -> Figure:
    """The densities over each other, and below them each one's median, central half and central 95%."""
    figure = new_figure(2.9 + 0.25 * len(named), 7)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2.4, 0.25 * len(named) + 0.1])
    quantiles, estimand = np.array([prior.quantile(_PRIOR_SHARES) for _, prior in named]), named[0][1].estimand
    # One vague source would squeeze the rest, so it may run off the edge; a sharp one, off the top.
    end = min(1.1 * quantiles[:, -1].max(), 2.5 * np.median(quantiles[:, -1]), estimand.range[1])
    end = max(end, min(1.15 * quantiles[:, 2].max(), estimand.range[1]))
    values, peaks = np.linspace(0, end, 602)[1:-1], []
    for place, ((_, prior), (lowest, lower, median, upper, highest)) in enumerate(zip(named, quantiles, strict=True)):
        is_whole = last_is_whole and place == len(named) - 1
        colour, curve = INK if is_whole else COLOURS[place % (len(COLOURS) - 1)], prior.density(values)
        dash = "-" if is_whole else _DASHES[place % len(_DASHES)]
        above.plot(values, curve, color=colour, linewidth=2.4 if is_whole else 1.4, linestyle=dash)
        below.plot([lowest, highest], [place] * 2, color=colour, linewidth=1.4, linestyle=dash)
        below.plot([lower, upper], [place] * 2, color=colour, linewidth=5, solid_capstyle="butt")
        below.plot(median, place, "o", color="white", markeredgecolor=colour, markersize=6)
        peaks.append(curve[12:].max())
    above.set(xlim=(0, end), ylim=(0, 1.1 * min(max(peaks), 3 * np.median(peaks))), ylabel="Density")
    below.set_yticks(range(len(named)), [short(name) for name, _ in named])
    below.set(ylim=(len(named) - 0.4, -0.6), xlabel=f"{estimand.label}: median, central half and central 95%")
    return figure


def examples(prior: Prior, outcome: ClusterOutcome, captions: Sequence[str] = ("", "", "")) -> Figure:
    """A bar for each of twenty clusters, at the prior's low, middle and high values."""
    figure, axes = panels(3, 3, 2.5, sharey=True)
    values = prior.quantile(list(EXAMPLE_LEVELS.values()))
    clusters = outcome.multiplier * outcome.quantiles(values, EXAMPLE_SHARES, prior.scale)
    is_inside = np.abs(EXAMPLE_SHARES - 0.5) < outcome.share / 2
    floor = clusters.min() - 0.15 * np.ptp(clusters) if outcome.bounds[0] < 0 else 0
    for panel, name, value, row, caption in zip(axes, EXAMPLE_LEVELS, values, clusters, captions, strict=True):
        panel.bar(np.arange(row.size), row - floor, bottom=floor, color=np.where(is_inside, BLUE, SKY))
        panel.axhline(outcome.multiplier * outcome.overall, **_OVERALL_LINE)
        low, high = outcome.middle(np.array([value]), prior.scale)[0]
        title = f"{name.capitalize()}: {outcome.shown(low)} to {outcome.shown(high)}"
        panel.set(title=f"{title}\n{prior.estimand.symbol} {format_icc(value)}", xticks=[], xlabel=caption)
    axes[0].set_ylabel(f"A cluster's {outcome.noun}{_units(outcome)}")
    entries: dict[str, dict[str, Any]] = {
        f"the middle {format_level(outcome.share)} of clusters": {"color": BLUE, "linewidth": 7},
        "the rest": {"color": SKY, "linewidth": 7},
        "overall": _OVERALL_LINE,
    }
    add_legend(figure, entries)
    return figure


def spread(prior: Prior, outcome: ClusterOutcome) -> Figure:
    """Where the clusters' true values lie, if the ICC is at each of five quantiles of the prior."""
    figure, (panel,) = panels(1, 1, 2.8)
    values, place = prior.quantile(_PRIOR_SHARES), np.arange(len(_PRIOR_SHARES))
    quantiles = replace(outcome, cluster_size=None).quantiles(values, _CLUSTER_SHARES, prior.scale)
    lowest, lower, upper, highest = quantiles.T
    panel.hlines(place, lowest, highest, color=SKY, linewidth=3)
    panel.hlines(place, lower, upper, color=BLUE, linewidth=9)
    panel.axvline(outcome.overall, **_OVERALL_LINE)
    labels = [f"{format_level(share)}: {format_icc(icc)}" for share, icc in zip(_PRIOR_SHARES, values, strict=True)]
    panel.set_yticks(place, labels)
    panel.set(ylim=(len(place) - 0.5, -0.5), title=prior.label)
    panel.set_xlabel(f"A cluster's true {outcome.family.words.measure}{_units(outcome)}")
    panel.set_ylabel(f"Prior's quantile: {prior.estimand.label}")
    entries: dict[str, dict[str, Any]] = {
        "half of the clusters": {"color": BLUE, "linewidth": 7},
        "95% of them": {"color": SKY, "linewidth": 3},
        "overall": _OVERALL_LINE,
    }
    add_legend(figure, entries)
    return figure


def _units(outcome: ClusterOutcome) -> str:
    if outcome.rate == 1:
        return ", over the mean rate"
    return "" if outcome.prevalence or outcome.rate or outcome.sd else ", in SDs of a person's outcome"
