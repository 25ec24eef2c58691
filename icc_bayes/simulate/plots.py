"""Plots of simulation studies."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from icc_bayes.inference.methods import METHODS, MIXED, title_of
from icc_bayes.model.quantities import Estimand
from icc_bayes.render.plot_style import BLUE, GREEN, GREY, INK, ORANGE, add_legend, new_figure, panels, series, short
from icc_bayes.simulate import Study
from icc_bayes.simulate.planned_power import TOO_LITTLE
from icc_bayes.simulate.studies.shoukri import CURVES
from icc_bayes.simulate.studies.trial_sizes import PILOT_CLUSTERS, RARE_CLUSTERS

_RECOMMENDED = "Robust, credible"


def study(result: Study) -> Figure:
    if result.name == "shoukri":
        return _efficiency(result.exhibits[CURVES])
    if "shape" in result.table:
        return _trials(result.table.dropna(subset="shape"))
    return {"wu-1": _against_published, "wu-2": _two_arms}.get(result.name, _coverage)(result.table)


def _against_published(table: pd.DataFrame) -> Figure:
    figure, axes = panels(2, 2, 3.5)
    looks = {method: series(index) | {"linestyle": ""} for index, method in enumerate(table["method"].unique())}
    for panel, part, title in zip(axes, ("5A", "5B"), ("mean estimate", "coverage of 95% intervals"), strict=True):
        rows = table[table["table"] == part]
        panel.axline((rows["ours"].mean(),) * 2, slope=1, color=GREY, linewidth=0.8)
        for method, cells in rows.groupby("method"):
            panel.plot(cells["published"], cells["ours"], markersize=3.5, alpha=0.75, **looks[method])
        panel.set(title=f"Table {part}: {title}", xlabel="Published", ylabel="Ours")
    add_legend(figure, {_named(method): look for method, look in looks.items()})
    return figure


def _two_arms(table: pd.DataFrame) -> Figure:
    """Wu's Figures 2 to 4, one to a row, with a panel for each pair of prevalences."""
    figure, axes = panels(9, 3, 2.7, sharey="row")
    looks = {method: series(index) | {"linestyle": ""} for index, method in enumerate(table["method"].unique())}
    for panel, ((number, *prevalences), rows) in zip(
        axes, table.groupby(["figure", "prevalence_1", "prevalence_2"]), strict=True
    ):
        means = rows.pivot_table(index=["icc_1", "icc_2"], columns="method", values="mean")
        places, truths = np.arange(len(means)), np.array(means.index.tolist())
        panel.hlines(truths.T.ravel(), np.tile(places - 0.42, 2), np.tile(places + 0.42, 2), color=INK, linewidth=0.8)
        for index, (method, look) in enumerate(looks.items()):
            panel.plot(places + 0.14 * (index - 2), means[method], markersize=3, **look)
        panel.set_xticks(places, [f"{one:g}, {two:g}" for one, two in truths], rotation=90, fontsize=7.5)
        panel.set_title(f"Figure {number}: prevalences {prevalences[0]:g}, {prevalences[1]:g}", fontsize=8.5)
    figure.supxlabel("The two arms' true ICCs, observed scale", fontsize=9)
    figure.supylabel("Mean estimate over both arms", fontsize=9)
    add_legend(figure, {_named(method): look for method, look in looks.items()} | {"true ICCs": {"color": INK}})
    return figure


def _efficiency(curves: pd.DataFrame) -> Figure:
    figure, axes = panels(3, 3, 2.8, sharey=True)
    looks = {column: series(index) for index, column in enumerate(curves.columns[2:])}
    for number, panel, (clusters, rows) in zip((9, 10, 11), axes, curves.groupby("clusters"), strict=True):
        for column, look in looks.items():
            panel.plot(rows["size"], rows[column], markersize=3.5, linewidth=1, **look)
        panel.set(title=f"Figure {number}: {clusters} clusters", xlabel="Cluster size")
    axes[0].set_ylabel("Relative efficiency (%)")
    add_legend(figure, looks)
    return figure


def _coverage(table: pd.DataFrame) -> Figure:
    """A dot for each scenario: its coverage, or its bias if there are no intervals."""
    measure = "coverage" if table["coverage"].notna().any() else "bias"
    table = table[table[measure].notna() & ((table["scale"] != "latent") | (table["scale"] == "latent").all())]
    if "outcome" in table:  # the coverage study, as the first release saved it
        table = table[table["design"] != "30 families"]
    names = table["method"].map(title_of) + np.where(table["interval"] == "none", "", ", " + table["interval"])
    if "quantity" in table:
        names += table["quantity"].map(lambda name: f": {Estimand(name, 'observed').symbol}")
    is_recommended = names.str.startswith(_RECOMMENDED)
    order = sorted(dict.fromkeys(names), key=lambda name: list(names.str.split(",").str[0]).index(name.split(",")[0]))
    facets = dict(list(table.groupby("outcome", sort=False))) if "outcome" in table else {"": table}
    facets = facets if len(facets) <= 3 else {"": table}
    figure = new_figure(1.2 + 0.22 * len(order))
    axes: Any = figure.subplots(1, len(facets), sharey=True, sharex=True, squeeze=False)[0]
    for panel, (outcome, rows) in zip(axes, facets.items(), strict=True):
        heights = names[rows.index].map(order.index)
        colours = np.where(is_recommended[rows.index], GREEN, BLUE)
        panel.scatter(rows[measure], heights, c=colours, s=12, alpha=0.5, linewidths=0)
        panel.axvline(table["level"].iloc[0] if measure == "coverage" else 0, color=INK, linewidth=0.8)
        panel.grid(axis="y")
        panel.set(title=outcome and f"{short(outcome).capitalize()} outcome", xlabel=measure.capitalize())
    axes[0].set_yticks(range(len(order)), order)
    axes[0].set_ylim(len(order) - 0.4, -0.6)
    dots = {"marker": "o", "linestyle": "", "alpha": 0.6}
    entries = {f"one scenario, {' or '.join(table['scale'].unique())} scale": dots | {"color": BLUE}}
    entries |= {"the recommended interval": dots | {"color": GREEN}} if is_recommended.any() else {}
    add_legend(figure, entries | {"nominal" if measure == "coverage" else "no bias": {"color": INK, "linewidth": 0.8}})
    return figure


def _trials(table: pd.DataFrame) -> Figure:
    """A dot for each scenario of a real trial's size: each method's coverage, and how often its trial falls short."""
    figure, axes = panels(4, 2, 2.1, sharex="col")
    for row, (outcome, rows) in enumerate(table.groupby("outcome", sort=False)):
        for panel, measure in zip(axes[2 * row :], ("coverage", "underpowered"), strict=False):
            shown = rows[rows["n_clusters"] >= PILOT_CLUSTERS] if measure == "underpowered" else rows
            shown = shown.dropna(subset=measure)
            methods = [method for method in METHODS if method in set(shown["method"])]
            if measure == "coverage":
                panel.axvline(table["level"].iloc[0], color=INK, linewidth=0.8)
            is_rare = shown["grid"] == RARE_CLUSTERS
            heights = shown["method"].map(methods.index) + np.where(is_rare, 0.16, -0.16)
            panel.scatter(shown[measure], heights, c=np.where(is_rare, ORANGE, BLUE), s=12, alpha=0.5, linewidths=0)
            panel.set_yticks(range(len(methods)), [title_of(method) for method in methods])
            panel.set(ylim=(len(methods) - 0.5, -0.5), title=f"{outcome.capitalize()} outcome")
        axes[2 * row].set_xlabel("Coverage of the 95% interval")
        axes[2 * row + 1].set_xlabel(f"Share of planned trials with power under {TOO_LITTLE:.0%}")
    dots = {"marker": "o", "linestyle": "", "alpha": 0.6}
    entries = {"a scenario": dots | {"color": BLUE}, "one that rests on rare clusters": dots | {"color": ORANGE}}
    add_legend(figure, entries | {"nominal": {"color": INK, "linewidth": 0.8}})
    return figure


def _named(method: str) -> str:
    return title_of(method) + (" (latent scale)" if method == MIXED.name else "")
