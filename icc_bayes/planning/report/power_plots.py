"""A plan's power curves."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from icc_bayes.planning import Plan
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import stated_percent
from icc_bayes.render.plot_style import BLUE, GREEN, GREY, INK, ORANGE, add_legend, panels


def power_curves(plan: Plan) -> Figure:
    """Power, and for an uncertain ICC assurance, against the clusters, their size and the ICC."""
    (figure, axes), trial = panels(3, 3, 2.8, sharey=True), plan.trial
    curves: dict[str, tuple[str, dict[str, Any]]] = {"power_at_median": ("power", {"color": BLUE})}
    if plan.icc.uncertain:
        curves = {
            "power_at_median": (f"power at a given {trial.clustering.symbol} (the median)", {"color": BLUE}),
            "expected_power": ("expected power", {"color": ORANGE, "linestyle": "--"}),
            "chance_of_target": (
                f"chance of {stated_percent(plan.goal.power)} power",
                {"color": GREEN, "linestyle": "-."},
            ),
        }
    for panel, against, label in zip(axes, ("clusters", trial.size.keyword), _size_labels(trial), strict=False):
        table = plan.curve(against)
        for column, (_, look) in curves.items():
            panel.plot(table[against], table[column], **look)
        panel.set_xlabel(label)
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=against == "clusters" or trial.size.is_whole))
    table = plan.curve(trial.clustering.keyword)
    axes[2].plot(table[trial.clustering.keyword], table["power"], color=BLUE)
    axes[2].set_xlabel(trial.clustering.axis_label)
    for panel, planned in zip(axes, (plan.clusters[0], trial.size.mean, plan.icc.at_medians.by_arm), strict=True):
        panel.axhline(plan.goal.power, color=GREY, linewidth=0.8)
        panel.vlines(planned, 0, 1, color=INK, linewidth=0.9, linestyle=":")
    axes[0].set(ylim=(0, 1.02), ylabel="Probability")
    axes[0].yaxis.set_major_formatter(PercentFormatter(1))
    guides: dict[str, dict[str, Any]] = {
        "target": {"color": GREY, "linewidth": 0.8},
        "this plan": {"color": INK, "linestyle": ":"},
    }
    add_legend(figure, dict(curves.values()) | guides)
    return figure


def cost_curve(plan: Plan) -> Figure:
    """The least cost at each cluster size, or within a budget the most power."""
    (figure, (panel,)), table, trial = panels(1, 1, 3), plan.alternatives, plan.trial
    sizes, has_budget = table[trial.size.keyword], bool(plan.settings["budget"])
    values, best = (table["power"], plan.power) if has_budget else (table["cost"], plan.cost)
    near: dict[str, Any] = {"color": BLUE, "marker": "o", "linestyle": ""}
    chosen: dict[str, Any] = {"color": ORANGE, "marker": "D", "markersize": 8, "linestyle": ""}
    panel.plot(sizes, values, color=BLUE, marker="o", markerfacecolor="white")
    panel.plot(sizes[table["nearly_as_good"]], values[table["nearly_as_good"]], **near)
    panel.plot(trial.size.mean, best, **chosen)
    panel.set(xlabel=_size_labels(trial)[1], ylabel="Most power within the budget" if has_budget else "Least cost")
    panel.yaxis.set_major_formatter(PercentFormatter(1) if has_budget else StrMethodFormatter("{x:,.10g}"))
    add_legend(figure, {"this plan": chosen, "nearly as good": near})
    return figure


def _size_labels(trial: Trial) -> tuple[str, str]:
    groups = trial.design.groups
    return (
        f"Clusters per {groups.name}" if len(set(trial.clusters)) == 1 else trial.design.count_labels["clusters"],
        f"{trial.size.counted_in.capitalize()} per {trial.design.sized_part}",
    )
