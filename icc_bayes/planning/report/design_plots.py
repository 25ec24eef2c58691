"""A design's diagram, and its power over two correlations."""

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from icc_bayes.data.columns.cells import counted
from icc_bayes.planning import Plan, curves
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.wording.correlations import HEADINGS
from icc_bayes.planning.wording.numbers import stated_percent
from icc_bayes.render.plot_style import BLUE, GREY, INK, ORANGE, RED, add_legend, new_figure, panels

_LIGHT = "#C9E3F3"
_MOST_LABELS = 25
_LEVELS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)


def diagram(plan: Plan) -> Figure:
    """Sequences by periods."""
    cells = layouts.conditions(plan.layout)
    sequences, periods = cells.shape
    figure = new_figure(1.2 + 0.3 * min(sequences, 16), float(np.clip(2.5 + 0.55 * periods, 4.5, 8)))
    panel, is_small = figure.subplots(), max(cells.shape) <= _MOST_LABELS
    edges, colours = (np.arange(periods + 1) + 0.5, np.arange(sequences + 1) + 0.5), ["white", _LIGHT, BLUE]
    mesh = panel.pcolormesh(*edges, cells, cmap=ListedColormap(colours), vmin=-1, vmax=1, rasterized=not is_small)
    mesh.set(edgecolor="white" if is_small else "none", linewidth=1.5)
    panel.set(xlabel="Period", ylabel="Sequence", ylim=(sequences + 0.5, 0.5))
    panel.xaxis.set_major_locator(MaxNLocator(_MOST_LABELS if is_small else 10, integer=True))
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    if sequences <= _MOST_LABELS:
        labels = [f"{number} ({counted(count, 'cluster')})" for number, count in enumerate(plan.clusters, 1)]
        panel.set_yticks(np.arange(sequences) + 1, labels)
    panel.spines[:].set_visible(False)
    panel.tick_params(length=0)
    square = {"marker": "s", "markersize": 9, "linestyle": ""}
    entries = {"control": square | {"color": _LIGHT}, "treated": square | {"color": BLUE}}
    if (cells < 0).any():
        entries["not observed"] = square | {"color": "white", "markeredgecolor": GREY}
    add_legend(figure, entries)
    return figure


def power_over_correlations(plan: Plan) -> Figure:
    """Contours over the ICC and the first of the other correlations, with any others at their medians."""
    name, icc, target = next(iter(plan.icc.others)), plan.icc, plan.goal.power
    iccs, others, power = curves.over_two(plan.trial, icc, name)
    figure, (panel,) = panels(1, 1, 3.6)
    panel.contourf(iccs, others, power, levels=(-1, target, 2), colors=["white", _LIGHT], alpha=0.6)
    for levels, colour, width in (([each for each in _LEVELS if each != target], GREY, 0.7), ([target], RED, 1.6)):
        if inside := [level for level in levels if power.min() < level < power.max()]:
            lines = panel.contour(iccs, others, power, levels=inside, colors=colour, linewidths=width)
            for label in panel.clabel(lines, fmt=stated_percent, fontsize=8):
                label.set_clip_on(False)
    entries = {f"at least {stated_percent(target)} power": {"color": _LIGHT, "linewidth": 8}}
    if icc.uncertain:
        nodes = icc.nodes.take(np.random.default_rng(0).permutation(len(icc.nodes))[:400])
        panel.plot(nodes.by_arm.mean(axis=1), getattr(nodes, name), ".", color=ORANGE, markersize=3, alpha=0.7)
        entries["equally likely values"] = {"color": ORANGE, "marker": ".", "linestyle": ""}
    marker = {"color": INK, "marker": "D", "linestyle": ""}
    panel.plot(icc.at_medians.by_arm.mean(), getattr(icc.at_medians, name), clip_on=False, **marker)
    panel.set(xlim=iccs[[0, -1]], ylim=others[[0, -1]], xlabel="ICC, observed scale")
    panel.set_ylabel(HEADINGS[name])
    add_legend(figure, entries | {"medians" if icc.uncertain else "this plan": marker})
    return figure
