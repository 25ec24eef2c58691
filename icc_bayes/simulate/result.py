"""The result of a simulation study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.notes import Note
from icc_bayes.results import Result, format_cell, text_table, wrap

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Study(Result):
    """How the methods performed.

    Attributes
    ----------
    table : DataFrame
        A row for each scenario, method, scale and interval. Each measure has its Monte Carlo error in ``<name>_mcse``.
    exhibits : dict of DataFrame
        The tables that are printed, by title. For a paper's study, ours beside the published values.
    """

    name: str
    title: str
    table: pd.DataFrame
    exhibits: dict[str, pd.DataFrame]
    notes: tuple[Note, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None

    def describe(self) -> str:
        sections = [wrap(f"{self.title} Seed {self.seed}.")]
        for title, table in self.exhibits.items():
            rows = [[format_cell(value) for value in row] for row in table.itertuples(index=False)]
            sections.append(f"{wrap(title)}\n{text_table(list(table.columns), rows)}")
        return "\n\n".join(sections)

    def plot(self) -> "Figure":
        """Draw a paper's figures afresh, or else each interval's coverage."""
        from icc_bayes.report.plots import draw

        return draw(self)
