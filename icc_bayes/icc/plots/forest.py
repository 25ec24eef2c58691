"""The forest plot: every method's estimate and intervals, overall and by arm."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from icc_bayes.core.formatting import format_level
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.columns.cells import listing
from icc_bayes.icc.plots.labels import group_label
from icc_bayes.icc.report.printing import by_estimate
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.inference.methods import METHODS, title_of
from icc_bayes.model.quantities import Estimand
from icc_bayes.render.plot_style import BLUE, GREEN, GREY, INK, ORANGE, add_legend, new_figure, short

_COLUMNS = 4
_OFF_THE_PAGE = 1e6  # stands for a limit of infinity
_KINDS: dict[str, dict[str, Any]] = {
    "analytic or profile": {"color": BLUE, "marker": "s"},
    "BCa bootstrap": {"color": ORANGE, "marker": "^"},
    "credible": {"color": GREEN, "marker": "o"},
}


def forest(result: Comparison) -> Figure:
    first = result.data.structure.parameter_estimands(result.data.family.robust_estimands)
    cells: dict[Estimand, dict[str, dict[str, list[Estimate]]]] = {each: {} for each in first}  # then line, then group
    for rows in by_estimate(row for row in result.main_rows if row.quantity != "icc_between"):
        cells.setdefault(rows[0].estimand, {}).setdefault(_line(result, rows[0]), {})[rows[0].group] = rows
    cells = {estimand: lines for estimand, lines in cells.items() if lines}
    recommended = {row.estimand: row.estimate for row in result.recommended_rows if row.estimand in first}
    groups = result.data.groups
    blocks = [groups[start : start + _COLUMNS] for start in range(0, len(groups), _COLUMNS)]
    heights = [len(lines) + 0.4 for lines in cells.values()]
    figure = new_figure(0.4 + len(blocks) * (0.3 * sum(heights) + 0.55 * len(cells) + 0.3))
    grid = figure.subplots(len(blocks) * len(cells), len(blocks[0]), squeeze=False, height_ratios=heights * len(blocks))
    for index, panels in enumerate(grid):
        block, estimand = blocks[index // len(cells)], list(cells)[index % len(cells)]
        for panel in panels[len(block) :]:
            panel.remove()
        for column, (panel, group) in enumerate(zip(panels, block, strict=False)):
            _panel(panel, cells[estimand], group, estimand.label, labelled=column == 0)
            if index % len(cells) == 0:
                panel.set_title(
                    f"{group_label(group, 48 // len(blocks[0]) + 4)}\n{result.data.size_of(group)[0]:,} clusters"
                )
            if estimand in recommended:
                panel.axvline(recommended[estimand], color=GREEN, linewidth=0.9, linestyle=":", zorder=1)
    level, drawn = format_level(result.rows[0].level), {_kind(row) for row in result.main_rows}
    entries = {f"{level} {kind}": look for kind, look in _KINDS.items() if kind in drawn}
    label = f"recommended {listing([estimand.symbol for estimand in recommended], quoted=False)}"
    add_legend(figure, entries | ({label: {"color": GREEN, "linestyle": ":"}} if recommended else {}))
    return figure


def _line(result: Comparison, row: Estimate) -> str:
    """What a row is called. A frequentist method's rows in the arms go by the name of its overall one."""
    adjusts = bool(result.data.covariates_among(row.adjusted_for))
    if row.method in METHODS and not METHODS[row.method].gives_posterior:
        overall = (each for each in result.rows if (each.group, each.method) == (OVERALL, row.method))
        adjusts = any(result.data.covariates_among(each.adjusted_for) for each in overall)
    return short(title_of(row.method), 24) + (" + covariates" if adjusts else "")


def _kind(row: Estimate) -> str:
    return {"bca": "BCa bootstrap", "credible": "credible"}.get(row.interval, "analytic or profile")


def _panel(panel: Any, lines: dict[str, dict[str, list[Estimate]]], group: str, axis: str, labelled: bool) -> None:
    for position, by_group in enumerate(lines.values()):
        if position % 2:
            panel.axhspan(position - 0.5, position + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
        shown: dict[str, Estimate] = {}
        for row in by_group.get(group, []):
            shown.setdefault(_kind(row), row)  # a method's own default interval comes first
        for index, (kind, row) in enumerate(shown.items()):
            height = position + 0.36 * (index - (len(shown) - 1) / 2)
            panel.plot(
                [row.low, min(row.high, _OFF_THE_PAGE)],
                [height] * 2,
                color=_KINDS[kind]["color"],
                solid_capstyle="butt",
            )
            panel.plot(row.estimate, height, markersize=4, **_KINDS[kind])
        if shown and all(np.isnan(row.estimate) for row in shown.values()):
            place = panel.get_yaxis_transform()
            panel.text(0.55, position, "no estimate", transform=place, ha="center", va="center", color=GREY, fontsize=8)
    rows = [row for by_group in lines.values() for rows in by_group.values() for row in rows]
    shown_rows = {(r.group, r.method, r.adjusted_for, _kind(r)): r for r in reversed(rows)}.values()
    values = np.array([0, 0.01, *(value for row in shown_rows for value in (row.low, row.estimate, row.high))])
    values = values[np.isfinite(values)]
    low, high = values.min(), values.max()
    panel.set(xlim=(low - 0.04 * (high - low), high + 0.04 * (high - low)), ylim=(len(lines) - 0.5, -0.5))
    panel.axvline(0, color=INK, linewidth=0.6, zorder=1)
    panel.set_yticks(range(len(lines)), list(lines) if labelled else [""] * len(lines))
    panel.tick_params(axis="y", length=0)
    panel.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=2))
    panel.spines["left"].set_visible(False)
    panel.set_xlabel(axis)
