"""Forest plots of effects."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.rows import CONDITIONAL, EffectRow
from icc_bayes.effects.wording import method_label
from icc_bayes.render.plot_style import GREY, interval_row, new_figure, short

if TYPE_CHECKING:
    from icc_bayes.effects.result import Effect


def forest(result: "Effect") -> Figure:
    """A panel for each measure. The chosen method is black, and a bootstrap interval pale."""
    panels: dict[str, list[EffectRow]] = {}
    order = [arm.label for arm in result.arms]
    for row in sorted(result.rows, key=lambda row: order.index(row.arm)):
        if np.isfinite(row.estimate):
            panels.setdefault(row.measure, []).append(row)
    heights = [0.22 * len(rows) + 0.15 for rows in panels.values()]
    figure = new_figure(sum(heights) + 0.6 * len(panels) + 0.1, 6.5)
    axes = figure.subplots(len(panels), height_ratios=heights, squeeze=False)[:, 0]
    for panel, (name, rows) in zip(axes, panels.items(), strict=True):
        _draw(panel, rows, result)
        panel.set_xlabel(f"{MEASURES[name].words(result.data).capitalize()}, against {short(result.control)}")
    return figure


def _draw(panel: Any, rows: list[EffectRow], result: "Effect") -> None:
    measure = MEASURES[rows[0].measure]
    scaled, back = (np.log, np.exp) if measure.is_ratio else (np.asarray, np.asarray)
    with np.errstate(divide="ignore"):
        values = scaled([measure.null, *(each for row in rows for each in (row.estimate, row.low, row.high))])
    values = values[np.isfinite(values)]
    ends = back(np.array([values.min(), values.max()]) + 0.06 * (np.ptp(values) or 1) * np.array([-1, 1]))
    for place, row in enumerate(rows):
        is_chosen = row in result.rows[: len(result.arms) - 1]
        shown = np.clip([row.low, row.high], *ends)
        interval_row(panel, place, row.estimate, shown, is_chosen=is_chosen, is_bootstrap=row.interval == "bca")
    panel.axvline(measure.null, color=GREY, linewidth=0.8, linestyle="--")
    panel.set_yticks(range(len(rows)), [_label(row, result) for row in rows])
    if measure.is_ratio:
        panel.set_xscale("log")
        span = ends[1] / ends[0]
        steps = (1, 1.25, 1.5, 2, 3, 4, 5, 6, 8) if span < 8 else (1, 2, 5) if span < 1e3 else (1,)
        panel.xaxis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    panel.set(xlim=ends, ylim=(len(rows) - 0.4, -0.6))


def _label(row: EffectRow, result: "Effect") -> str:
    method = method_label(row) + ", conditional" * (row.estimand == CONDITIONAL)
    if len(result.arms) == 2:
        return method
    return f"{short(row.arm, 20)}: {method}" if len(result.rows) >= len(result.arms) else short(row.arm)
