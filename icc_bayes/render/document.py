"""What a report is made of. Everything here is plain text, to be escaped by whoever lays it out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from icc_bayes.core.formatting import format_cell

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plots = dict[str, Callable[[], "Figure"]]
"""By kind, what draws each plot. Each is drawn only when it is asked for."""


@dataclass(frozen=True)
class Table:
    caption: str
    header: list[str]
    rows: list[list[str]]
    footnotes: Sequence[str] = ()

    @property
    def used_columns(self) -> list[int]:
        return [index for index in range(len(self.header)) if any(row[index] for row in self.rows)]

    @classmethod
    def of(cls, caption: str, frame: pd.DataFrame) -> "Table":
        """A DataFrame rounded for display, without its empty columns."""
        columns = {str(name): [format_cell(value) for value in frame[name].tolist()] for name in frame.columns}
        columns = {name: cells for name, cells in columns.items() if set(cells) - {"", "-"}}
        return cls(
            caption, [name.replace("_", " ") for name in columns], list(map(list, zip(*columns.values(), strict=True)))
        )


@dataclass(frozen=True)
class Plot:
    kind: str  # as for the result's plot(); left out if the result has no such plot
    caption: str


@dataclass(frozen=True)
class CodeBlock:
    text: str


@dataclass(frozen=True)
class Items:
    items: list[str]


Block = str | Table | Plot | CodeBlock | Items


@dataclass(frozen=True)
class Document:
    """The answer and a summary, which are all that a notebook shows, and then the report's other sections."""

    title: str
    answer: list[str]
    about: list[str]
    summary: list[Table]
    sections: dict[str, list[Block]] = field(default_factory=dict)
    folded: tuple[str, ...] = ()  # sections that a screen shows only when asked


def draw(plot: Callable[[], "Figure"]) -> "Figure":
    """In our style, as a figure that pyplot does not manage."""
    from icc_bayes.render.plot_style import styled

    with styled():
        return plot()
