"""Plots of the clusters under a model: against the normal effects that it assumes, and as it shrinks them."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import betaincinv, ndtri

from icc_bayes.core.formatting import format_level
from icc_bayes.icc.plots.labels import group_label
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.render.plot_style import BLUE, GREY, INK, ORANGE, PALE, add_legend, panels, short

_MOST_LABELS = 40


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


def caterpillar(fit: Posterior) -> Figure:
    """Each cluster's shrunken mean with its interval, in rising order, beside its raw mean; a panel for each arm."""
    arms = dict(list(fit.cluster_effects.groupby("arm", sort=False)))
    most = max(map(len, arms.values()))
    figure, axes = panels(len(arms), 3, 0.9 + 0.13 * min(max(most, 10), 30), sharex=True)
    is_crowded = most > _MOST_LABELS
    for panel, arm, level in zip(axes, fit.data.arm_labels or ("",), fit.data.arm_levels, strict=True):
        rows = arms[arm].sort_values("shrunken_mean")
        place, look = np.arange(len(rows)), {"markersize": 2 if is_crowded else 4, "rasterized": most > 1000}
        panel.hlines(place, rows["low"], rows["high"], color=BLUE, linewidth=1, alpha=0.35, rasterized=most > 1000)
        panel.plot(rows["raw_mean"], place, "x", color=ORANGE, **look)
        panel.plot(rows["shrunken_mean"], place, "o", color=BLUE, **look)
        panel.axvline(level, color=INK, linewidth=0.8, linestyle="--")
        labels = [] if is_crowded else [short(label, 16) for label in rows["cluster"]]
        panel.set_yticks(place[: len(labels)], labels, fontsize=7)
        panel.set_title(group_label(arm, 20) if arm else "")
    word = fit.data.modelled_measure
    figure.supxlabel(f"Cluster's {word}: {short(fit.data.outcome)}", fontsize=9)
    figure.supylabel(f"{short(fit.data.cluster)}, in order", fontsize=9)
    entries: dict[str, dict[str, Any]] = {
        f"shrunken, with {format_level(fit.level)} interval": {"color": BLUE, "marker": "o"},
        "raw": {"color": ORANGE, "marker": "x", "linestyle": ""},
        f"overall {word}": {"color": INK, "linewidth": 0.8, "linestyle": "--"},
    }
    add_legend(figure, entries)
    return figure
