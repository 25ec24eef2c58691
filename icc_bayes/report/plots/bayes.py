"""Plots of posteriors: against the prior, the chains, and the predictive check."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit, logit

from icc_bayes.bayes import Posterior
from icc_bayes.report.plots.style import COLOURS, GREY, INK, SKY, add_legend, group_label, panels


def densities(posteriors: list[Posterior], latent: list[Posterior] | None = None) -> Figure:
    """The prior and each group's posterior, on each scale. The latent scale may come from other posteriors."""
    by_scale = {"observed": posteriors, "latent": latent or posteriors}
    by_scale = {scale: fits for scale, fits in by_scale.items() if scale in fits[0].scales}
    figure, axes = panels(len(by_scale), 2, 2.9)
    groups = [group for fit in posteriors for group in fit.groups]
    looks = {group: {"color": COLOURS[index % len(COLOURS)]} for index, group in enumerate(groups)}
    for panel, (scale, fits) in zip(axes, by_scale.items(), strict=True):
        parts = [part for fit in fits for part in fit.parts]
        edges = np.linspace(0, min(1, 1.15 * max(np.quantile(part.icc[scale], 0.995) for part in parts)), 301)
        middles = (edges[1:] + edges[:-1]) / 2
        curves = [_density(part.icc[scale].ravel(), edges) for part in parts]
        for curve, part in zip(curves, parts, strict=True):
            panel.plot(middles, curve, **looks[part.group])
        panel.fill_between(middles, curves[0], color=COLOURS[0], alpha=0.12, linewidth=0)
        prior = _prior_density(fits[0], scale, edges)
        panel.plot(middles, prior, color=GREY, linestyle="--")
        # A density may be infinite at 0; the peak there is not what the plot is for.
        tallest = max(curves[0].max(), *(curve[6:].max() for curve in curves))
        panel.set(xlim=(0, edges[-1]), ylim=(0, 1.1 * tallest), xlabel=f"ICC, {scale} scale", ylabel="Density")
        panel.set_title("Robust posterior" if fits[0].method == "robust" else "Bayesian model")
    entries = {group_label(group, 20): look for group, look in looks.items()}
    add_legend(figure, {"Prior": {"color": GREY, "linestyle": "--"}} | entries)
    return figure


def chains(posteriors: list[Posterior]) -> Figure:
    """ArviZ's trace and rank plots of the ICC, for each group."""
    from icc_bayes.bayes.arviz_compat import draw_chains

    scale, parts = posteriors[0].scales[0], [part for fit in posteriors for part in fit.parts]
    figure, axes = panels(2 * len(parts), 2, 1.6)
    for part, trace, ranks in zip(parts, axes[::2], axes[1::2], strict=True):
        draw_chains(part.icc[scale], trace, ranks, COLOURS)
        trace.set(xlabel="Draw", ylabel=f"ICC, {scale}")
        for panel, title in (
            (trace, f"{group_label(part.group)}: trace"),
            (ranks, f"Ranks; R-hat {part.diagnostics['r_hat']:.3f}"),
        ):
            panel.set_title("", loc="center")
            panel.set_title(title)
    return figure


def predictive(posteriors: list[Posterior]) -> Figure:
    """The spread between clusters in the data, against that in data simulated from the posterior."""
    parts, word = [part for fit in posteriors for part in fit.parts], posteriors[0].data.measure
    figure, axes = panels(len(parts), 4, 1.9)
    for part, panel in zip(parts, axes, strict=True):
        panel.hist(part.predicted_spread, bins=25, color=SKY, histtype="stepfilled")
        panel.axvline(part.spread, color=INK)
        panel.set(
            title=f"{group_label(part.group, 18)}\n{np.mean(part.predicted_spread >= part.spread):.0%} spread more",
            yticks=[],
        )
        panel.spines["left"].set_visible(False)
    figure.supxlabel(f"SD of the clusters' {word}s{', within arms' if posteriors[0].data.arm else ''}", fontsize=9)
    add_legend(figure, {"the data": {"color": INK}, "simulated from the model": {"color": SKY, "linewidth": 6}})
    return figure


def _density(draws: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """A kernel estimate, reflected at 0 so that a pile of small ICCs stays one."""
    from scipy.ndimage import gaussian_filter1d

    width = edges[1] - edges[0]
    bandwidth = np.subtract(*np.quantile(draws, [0.75, 0.25])) * len(draws) ** -0.2
    return gaussian_filter1d(np.histogram(draws, edges)[0] / (len(draws) * width), max(bandwidth / width, 0.3))


def _prior_density(fit: Posterior, scale: str, edges: np.ndarray) -> np.ndarray:
    family, own = fit.data.family, edges
    if family.scale_of(fit.prior) != scale:
        mean = fit.data.table.set_index("group").loc[fit.groups[0], fit.data.measure]
        convert = family.from_observed if scale == "observed" else family.to_observed
        own = convert(expit(np.clip(logit(edges), -30, 12)), mean)
    return np.diff(fit.prior.cdf(own)) / np.diff(edges)
