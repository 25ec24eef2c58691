"""A Q-Q plot of the clusters against the normal effects that the mixed and Bayesian models assume."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtri

from icc_bayes.report.plots.style import BLUE, GREY, INK, PALE, add_legend, group_label, panels


def effects(scores_by_group: dict[str, np.ndarray]) -> Figure:
    """Each group's sorted normal scores, with the range in which each would lie 95% of the time."""
    figure, axes = panels(len(scores_by_group), 3, 2.9, sharex=True, sharey=True)
    for panel, (group, scores) in zip(axes, scores_by_group.items(), strict=True):
        rank = np.arange(1, len(scores) + 1)
        low, expected, high = (ndtri(betaincinv(rank, rank[::-1], share)) for share in (0.025, 0.5, 0.975))
        panel.fill_between(expected, low, high, color=PALE, linewidth=0, rasterized=len(scores) > 1000)
        panel.plot(expected, expected, color=INK, linewidth=0.8)
        panel.plot(expected, scores, ".", color=BLUE, markersize=4, rasterized=len(scores) > 1000)
        panel.set_title(group_label(group, 20))
    figure.supxlabel("Expected if the model is right", fontsize=9)
    figure.supylabel("Cluster's normal score", fontsize=9)
    entries: dict[str, dict[str, Any]] = {
        "a cluster": {"color": BLUE, "marker": ".", "linestyle": ""},
        "the model": {"color": INK, "linewidth": 0.8},
        "95% range of each point": {"color": GREY, "linewidth": 6, "alpha": 0.25},
    }
    add_legend(figure, entries)
    return figure
