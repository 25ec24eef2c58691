"""Plots of the data, of bootstrap replicates, and of the effect of covariates."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from icc_bayes.core.formatting import format_level
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.covariates import CovariateEffects
from icc_bayes.icc.plots.labels import group_label
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.inference.methods import title_of
from icc_bayes.render.plot_style import BLUE, GREY, INK, ORANGE, SKY, add_legend, panels, series, short

_MODELS = ("1: no covariates", "2: cluster level", "3: individual level", "4: both levels")


def clusters(data: DataSummary) -> Figure:
    """Each cluster's proportion or mean against its size, or its rate against its exposure."""
    groups, word = data.arm_labels or data.groups, "risk" if data.follow_up else data.family.words.cluster_measure
    figure, axes = panels(len(groups), 4, 2.6, sharex=True, sharey=True)
    for index, (panel, group) in enumerate(zip(axes, groups, strict=True)):
        sizes, means = data.denominators[data.members(group)], data.means[data.members(group)]
        points, counts = np.unique([sizes, means], axis=1, return_counts=True)
        area = 18 * counts / max(1, counts.max() / 16)
        look = {"color": series(index)["color"], "alpha": 0.6, "linewidths": 0, "rasterized": len(counts) > 1000}
        panel.scatter(*points, s=np.maximum(area, 6), **look)
        panel.axhline(np.average(means, weights=sizes), color=INK, linewidth=0.8, linestyle="--")
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=data.exposures is None))
        panel.set(
            title=group_label(group, 20), xlabel="Cluster size" if data.exposures is None else "Cluster's exposure"
        )
    figure.supylabel(f"Cluster {word}: {short(data.outcome, 20)}", fontsize=9)
    dots = {"color": GREY, "marker": "o", "linestyle": ""}
    add_legend(
        figure,
        {"a cluster; larger where several coincide": dots, f"overall {word}": {"color": INK, "linestyle": "--"}},
    )
    return figure


def replicates(rows: list[tuple[str, Estimate]]) -> Figure:
    """A histogram and a normal Q-Q plot of each row's replicates, under its prefix."""
    figure, axes = panels(2 * len(rows), 4, 1.9)
    for (prefix, row), histogram, quantiles in zip(rows, axes[::2], axes[1::2], strict=True):
        assert row.bootstrap is not None
        values = row.bootstrap.replicates
        histogram.hist(values, bins=30, color=SKY, histtype="stepfilled")
        histogram.axvline(row.estimate, color=INK, linewidth=1)
        for limit in (row.low, row.high):
            histogram.axvline(limit, color=ORANGE, linewidth=1, linestyle="--")
        histogram.set(title=f"{prefix}{title_of(row.method)}", xlabel=row.estimand.label, yticks=[])
        histogram.spines["left"].set_visible(False)
        shares = (np.arange(len(values)) + 0.5) / len(values)
        shown = np.unique(np.searchsorted(ndtri(shares), np.linspace(-5, 5, 160)).clip(0, len(values) - 1))
        normal = ndtri(shares[shown])
        quantiles.plot(normal, values.mean() + values.std() * normal, color=GREY, linewidth=0.8)
        quantiles.plot(normal, np.sort(values)[shown], ".", color=BLUE, markersize=2.5)
        quantiles.set(title=f"skewness {row.bootstrap.skewness:.2f}", xlabel="Normal quantile")
    limits = f"{format_level(rows[0][1].level)} {rows[0][1].interval.replace('bca', 'BCa')} limits"
    add_legend(
        figure, {"estimate": {"color": INK}, limits: {"color": ORANGE, "linestyle": "--"}, "normal": {"color": GREY}}
    )
    return figure


def four_models(effects: CovariateEffects) -> Figure:
    """The ICC as the covariates of each level are added."""
    figure, (panel,) = panels(1, 1, 2.4)
    methods = list(dict.fromkeys(fit.bca.method for fit in effects.fits))
    for fit in effects.fits:
        index = methods.index(fit.bca.method)
        height = fit.model - 0.14 + 0.28 * index
        panel.plot([fit.bca.low, fit.bca.high], [height] * 2, color=series(index)["color"])
        panel.plot(fit.bca.estimate, height, markersize=4.5, **series(index))
    panel.axvline(0, color=INK, linewidth=0.6)
    panel.set_yticks(range(1, 5), [f"Model {name}" for name in _MODELS])
    panel.set(
        ylim=(4.5, 0.5),
        xlabel=f"ICC, {effects.scale} scale, with {format_level(effects.fits[0].bca.level)} BCa interval",
    )
    add_legend(figure, {title_of(method): series(index) for index, method in enumerate(methods)})
    return figure
