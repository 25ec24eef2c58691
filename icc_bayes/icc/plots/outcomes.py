"""The forest plot of a table of outcomes."""

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.core.formatting import format_level
from icc_bayes.icc.results.outcome_table import IccTable
from icc_bayes.inference.methods import title_of
from icc_bayes.render.plot_style import BLUE, GREEN, GREY, add_legend, new_figure, short

_TALLEST = 200  # inches
_SCALES = {"rank": " (ranks)", "latent": " (latent)"}


def forest(result: IccTable) -> Figure:
    """k has a panel of its own, as it is no correlation."""
    table = result.table
    parts = [rows for _, rows in table.groupby(table["quantity"] == "k")]
    figure = new_figure(min(0.5 + 0.6 * len(parts) + 0.26 * len(table), _TALLEST), 6.5)
    axes = figure.subplots(len(parts), squeeze=False, height_ratios=[len(rows) + 0.4 for rows in parts])[:, 0]
    estimates, moments = {"color": GREEN, "marker": "o"}, {"color": BLUE, "marker": "x", "linestyle": ""}
    for panel, rows in zip(axes, parts, strict=True):
        place = np.arange(len(rows))
        panel.hlines(place, rows["low"], rows["high"], color=GREEN)
        panel.plot(rows["estimate"], place, linestyle="", markersize=5, **estimates)
        panel.plot(rows["anova"], place, markersize=5, **moments)
        panel.axvline(0, color=GREY, linewidth=0.8)
        for at in place[rows["estimate"].isna()]:
            panel.text(0, at, "  not estimated", color=GREY, verticalalignment="center")
        labels = [
            short(row.outcome)
            + _SCALES.get(row.scale, "")
            + (f", {short(more)}" if (more := result.qualifier(row.group, row.adjusted_for)) else "")
            for row in rows.itertuples()
        ]
        panel.set_yticks(place, labels)
        panel.set(ylim=(len(rows) - 0.4, -0.6), xlabel="k" if "k" in set(rows["quantity"]) else "ICC")
        panel.grid(axis="x")
    level, method = format_level(result.settings["level"]), result.settings.get("method")
    label = f"{title_of(method)}, with {level} interval" if method else f"robust, with {level} credible interval"
    add_legend(figure, {label: estimates, "ANOVA, or its like": moments})
    return figure
