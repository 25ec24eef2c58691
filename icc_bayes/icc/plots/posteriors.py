"""Plots of posteriors: against the prior, the chains, and the predictive check."""

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit, logit

from icc_bayes.distributions.conversion import latent_to_observed, observed_to_latent
from icc_bayes.icc.plots.labels import group_label
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.model.quantities import OBSERVED, OTHER_CORRELATIONS, Estimand
from icc_bayes.render.plot_style import COLOURS, GREY, INK, SKY, add_legend, panels


def densities(robust: list[Posterior], model: list[Posterior]) -> Figure:
    """The prior and each group's posterior, for each estimand: the robust one's, or else the model's."""
    sources = [fits for fits in (robust, model) if fits]
    shown = {estimand: fits for fits in reversed(sources) for estimand in fits[0].estimands}
    shown = {estimand: fits for estimand, fits in shown.items() if estimand.quantity != "icc_between"}
    first = sources[0][0].for_planning
    figure, axes = panels(len(shown), 2, 2.9)
    groups = dict.fromkeys(group for fits in sources for fit in fits for group in fit.groups)
    looks = {group: {"color": COLOURS[index % len(COLOURS)]} for index, group in enumerate(groups)}
    for panel, estimand in zip(
        axes, sorted(shown, key=lambda each: (each.scale != first.scale, each != first)), strict=True
    ):
        fits = shown[estimand]
        parts = [part for fit in fits for part in fit.parts]
        end = 1.15 * max(np.quantile(part.draws[estimand], 0.995) for part in parts)
        edges = np.linspace(
            0, min(end, 1 if estimand.is_correlation else 4 * np.median(parts[0].draws[estimand]) + 1), 301
        )
        middles = (edges[1:] + edges[:-1]) / 2
        curves = [_density(part.draws[estimand].ravel(), edges) for part in parts]
        for curve, part in zip(curves, parts, strict=True):
            panel.plot(middles, curve, **looks[part.group])
        panel.fill_between(middles, curves[0], color=COLOURS[0], alpha=0.12, linewidth=0)
        panel.plot(middles, _prior_density(fits[0], estimand, edges), color=GREY, linestyle="--")
        # A density may be infinite at 0; the peak there is not what the plot is for.
        tallest = max(curves[0].max(), *(curve[6:].max() for curve in curves))
        panel.set(xlim=(0, edges[-1]), ylim=(0, 1.1 * tallest), xlabel=estimand.label, ylabel="Density")
        panel.set_title("Bayesian model" if fits[0].has_model else "Robust posterior")
    entries = {group_label(group, 20): look for group, look in looks.items()}
    add_legend(figure, {"Prior": {"color": GREY, "linestyle": "--"}} | entries)
    return figure


def chains(posteriors: list[Posterior]) -> Figure:
    """ArviZ's trace and rank plots of the model's own ICC or k, for each group."""
    from icc_bayes.inference.bayes.mcmc.arviz_compat import draw_chains

    estimand, parts = posteriors[0].estimands[0], [part for fit in posteriors for part in fit.parts]
    figure, axes = panels(2 * len(parts), 2, 1.6)
    for part, trace, ranks in zip(parts, axes[::2], axes[1::2], strict=True):
        draw_chains(part.draws[estimand], trace, ranks, COLOURS)
        trace.set(xlabel="Draw", ylabel=estimand.label.removesuffix(" scale"))
        for panel, title in (
            (trace, f"{group_label(part.group)}: trace"),
            (ranks, f"Ranks; R-hat {part.diagnostics['r_hat']:.3f}"),
        ):
            panel.set_title("", loc="center")
            panel.set_title(title)
    return figure


def predictive(posteriors: list[Posterior]) -> Figure:
    """The spread between clusters in the data, against that in data simulated from the posterior."""
    parts, word = [part for fit in posteriors for part in fit.parts], posteriors[0].data.modelled_measure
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


def _prior_density(fit: Posterior, estimand: Estimand, edges: np.ndarray) -> np.ndarray:
    """NaN where the prior is on another scale, and only the people's own data could carry it over."""
    prior, own, prevalence = fit.prior_for(estimand), edges, fit.parts[0].prevalence
    if estimand.quantity not in OTHER_CORRELATIONS and Outcome.of(fit.family).scale_of(prior) != estimand.prior_scale:
        if prevalence is None:
            return np.full(len(edges) - 1, np.nan)
        convert = observed_to_latent if estimand == OBSERVED else latent_to_observed
        own = convert(expit(np.clip(logit(edges), -30, 12)), prevalence)
    return np.diff(prior.cdf(own)) / np.diff(edges)
