"""The correlation between periods against their distance: as observed, and as each structure has it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import stdtrit

from icc_bayes.core.formatting import format_level
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.render.plot_style import BLUE, GREEN, INK, ORANGE, add_legend, panels, short

_LOOKS: dict[str, dict[str, Any]] = {
    "nested-exchangeable": {"color": BLUE, "linestyle": "--"},
    "decay": {"color": ORANGE, "linestyle": "-"},
    "exchangeable": {"color": GREEN, "linestyle": ":"},
}


def by_distance(result: Comparison) -> Figure:
    table, levels, level = result.by_distance, result.data.levels, result.rows[0].level
    assert table is not None and levels is not None
    figure, (panel,) = panels(1, 1, 3.0)
    entries: dict[str, dict[str, Any]] = {}
    for name in (name for name in _LOOKS if name in table):
        panel.plot(table["distance"], table[name], **_LOOKS[name])
        entries[name + " (chosen)" * (name == levels.structure)] = _LOOKS[name]
    reach = table["se"] * stdtrit(np.maximum(table["n_clusters"] - 1, 1), (1 + level) / 2)
    panel.errorbar(table["distance"], table["observed"], reach, fmt="o", color=INK, markersize=4, linewidth=0.7)
    panel.axhline(0, color=INK, linewidth=0.6)
    panel.set_ylim(np.clip(panel.get_ylim(), -1, 1))
    panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    panel.set(xlabel=f"Periods apart ({short(levels.cell)})", ylabel="Correlation of two people in a cluster")
    add_legend(figure, entries | {f"observed, {format_level(level)} interval": {"color": INK, "marker": "o"}})
    return figure
