"""The plots of a reliability."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from icc_bayes.raters.data.ratings import Ratings
from icc_bayes.raters.report.document import lined_up, method_label, own_rows
from icc_bayes.render.plot_style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    PALE,
    add_legend,
    interval_row,
    new_figure,
    series,
    short,
)

if TYPE_CHECKING:
    from icc_bayes.raters.result import Reliability

_MOST_SUBJECTS = 120
_MOST_RATERS = 2 * len(COLOURS) + 2  # that are told apart
_MANY_POINTS = 2000


def by_subject(ratings: Ratings) -> Figure:
    pooled, k = ratings.pooled, ratings.cells.n_raters
    n, order = pooled.n_subjects, np.argsort(pooled.mean, kind="stable")
    shown = order[np.linspace(0, n - 1, min(n, _MOST_SUBJECTS)).round().astype(int)]
    place = np.zeros(n, dtype=int)
    place[shown] = 1 + np.arange(len(shown))
    x, figure = place[ratings.subject], new_figure(3.6)
    panel, size = figure.subplots(), 4.5 if len(shown) <= 50 else 3
    panel.plot(place[shown], pooled.mean[shown] + ratings.score.mean(), color=GREY, linewidth=1, drawstyle="steps-mid")
    entries = {"subject's mean": {"color": GREY, "linewidth": 1}}
    # On a short scale, equal ratings would hide each other.
    lift = np.ptp(ratings.score) / max(ratings.steps - 1, 2) * 0.4 if ratings.steps else 0
    if 1 < k <= _MOST_RATERS:
        for rater, label in enumerate(ratings.rater_labels):
            own = (x > 0) & (ratings.rater == rater)
            look: dict[str, Any] = series(rater) | {"linestyle": "", "markersize": size}
            offset = (rater + 0.5) / k - 0.5
            panel.plot(x[own] + 0.5 * offset, ratings.score[own] + lift * offset, alpha=0.8, markeredgewidth=0, **look)
            entries[short(label, 16) + " " * (short(label, 16) in entries) * rater] = look
    else:
        offsets = np.random.default_rng(0).uniform(-0.5, 0.5, len(x))[x > 0]
        panel.plot(x[x > 0], ratings.score[x > 0] + lift * offsets, "o", color=BLUE, alpha=0.5, markersize=size)
    of_all = f" ({len(shown)} of {n:,}, evenly spaced)" * (len(shown) < n)
    apart = ", spread a little" * bool(lift)
    panel.set(xlabel=f"Subjects, from the lowest mean{of_all}", ylabel=short(ratings.outcome or "Rating") + apart)
    panel.set_xticks([])
    add_legend(figure, entries)
    return figure


def forest(result: "Reliability") -> Figure:
    first, methods = result.rows[0], lined_up(result)
    forms = [row for row in own_rows(result) if row.average == 1 or row is first]
    labels = [", ".join(filter(None, [row.form, row.raters and f"{row.raters} raters"])) for row in forms]
    labels = [label.capitalize() + ", of a mean" * (row.average != 1) for label, row in zip(labels, forms, strict=True)]
    groups = [(f"Each form ({method_label(first)})", forms, labels)]
    names = [method_label(row) + f", {row.raters} raters" * (row.raters != first.raters) for row in methods]
    groups += [(f"{labels[0]}, by each method", methods, names)] * (len(methods) > 1)
    heights = [0.25 * len(rows) + 0.15 for _, rows, _ in groups]
    figure = new_figure(sum(heights) + 0.35 * len(groups) + 0.45, 6.5)
    axes = figure.subplots(len(groups), height_ratios=heights, sharex=True, squeeze=False)[:, 0]
    least = max(np.nanmin([0, *(row.low for row in [*forms, *methods])]), -1)
    for panel, (title, rows, names) in zip(axes, groups, strict=True):
        for place, row in enumerate(rows):
            shown = [max(row.low, least), row.high]
            interval_row(panel, place, row.estimate, shown, is_chosen=row is first, is_bootstrap=row.interval == "bca")
        panel.set_yticks(range(len(rows)), names)
        panel.set(title=title, xlim=(least - 0.01, 1.01), ylim=(len(rows) - 0.4, -0.6))
        panel.grid(axis="x")
    axes[-1].set_xlabel("ICC")
    return figure


def bland_altman(result: "Reliability") -> Figure:
    pairs, figure = result.ratings.pairs, new_figure(3.6, 6.5)
    assert pairs is not None
    panel, (first, second) = figure.subplots(), (short(label, 16) for label in result.ratings.rater_labels)
    for name, estimate, low, high in result.limits_of_agreement.itertuples(index=False):
        panel.axhspan(low, high, color=PALE, alpha=0.6, linewidth=0)
        panel.axhline(estimate, color=INK, linewidth=1, linestyle="--" if "limit" in name else "-")
        panel.text(1.01, estimate, name.replace(" ", "\n"), transform=panel.get_yaxis_transform(), va="center")
    is_dense = len(pairs) > _MANY_POINTS
    look: dict[str, Any] = {"markersize": 1.5 if is_dense else 5, "alpha": 0.5, "markeredgewidth": 0}
    panel.plot(pairs.mean(1), pairs[:, 0] - pairs[:, 1], "o", color=BLUE, rasterized=is_dense, **look)
    panel.set(xlabel=f"Mean of {first} and {second}", ylabel=f"{first} less {second}")
    return figure
