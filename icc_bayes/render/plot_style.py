"""One quiet, colour-blind-safe style, which holds only while a figure of ours is drawn."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from icc_bayes.core.formatting import printable
from icc_bayes.core.process_settings import ONE_AT_A_TIME, silenced

# Okabe and Ito's palette.
BLUE, ORANGE, GREEN, RED, SKY, PINK, GOLD = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#8C7B00"
INK, GREY, PALE = "#222222", "#777777", "#E6E6E6"
COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PINK, GOLD, INK)
MARKERS = "os^Dv<>P"
WIDTH = 8.0

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "text.color": INK,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": PALE,
    "axes.axisbelow": True,
    "legend.frameon": False,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.07,
    "lines.linewidth": 1.5,
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "icc_bayes",
}


class NotebookFigure(Figure):
    """Shows itself in a notebook, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=110)
        return stream.getvalue()


@contextmanager
def styled() -> Iterator[None]:
    with ONE_AT_A_TIME, matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure with ``count`` panels of this height, wrapped into rows."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = new_figure(rows * height + 0.5, WIDTH if columns > 1 else 5.5)
    axes = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **shared)))
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        panel.tick_params(labelbottom=True)
        panel.locator_params(axis="x", nbins=4 if columns > 2 else 6)
    return figure, axes[:count]


def add_legend(figure: Figure, entries: dict[str, dict[str, Any]]) -> None:
    """A legend above the panels, from each label's line properties, in as few rows as fit."""
    handles = [Line2D([], [], **properties) for properties in entries.values()]
    for rows in range(1, len(entries) + 1):
        legend = figure.legend(handles, list(entries), loc="outside upper center", ncols=-(-len(entries) // rows))
        if rows == len(entries) or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
            return
        legend.remove()


def series(index: int) -> dict[str, Any]:
    """Colour and marker both vary, so that a plot survives printing in grey."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[(index + index // len(COLOURS)) % len(MARKERS)]}


def interval_row(panel: Any, place: int, estimate: float, ends: Any, *, is_chosen: bool, is_bootstrap: bool) -> None:
    """A row of a forest plot, in which the chosen method's stands out."""
    colour = INK if is_chosen else SKY if is_bootstrap else BLUE
    panel.plot(ends, [place] * 2, color=colour, linewidth=2 if is_chosen else 1.4)
    panel.plot(estimate, place, "s" if is_chosen else "o", color=colour, markersize=5)


def short(text: str, most: int = 28) -> str:
    """A user's label, printable and of a length that fits."""
    shown = printable(text)
    return shown if len(shown) <= most else f"{shown[: most - 8]}…{shown[-7:]}"


def as_svg(figure: Figure) -> bytes:
    with styled(), silenced():  # missing glyphs do not matter: the browser draws the text, with its own fonts
        figure.savefig(stream := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return stream.getvalue()
