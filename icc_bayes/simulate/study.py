"""The result of a simulation study."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.core.formatting import format_cell, text_table, wrap
from icc_bayes.core.notes import Note
from icc_bayes.render.document import Block, Document, Plot, Plots, Table
from icc_bayes.results.result import Result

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

    def document(self) -> Document:
        tables = [Table.of(title, table) for title, table in self.exhibits.items()]
        sections: dict[str, list[Block]] = {"Results": [Plot("study", "The study at a glance."), *tables]}
        return Document("A simulation study", [self.title], [f"Seed {self.seed}."], tables, sections)

    def plots(self) -> Plots:
        from icc_bayes.simulate.plots import study

        return {"study": partial(study, self)}

    def describe(self) -> str:
        sections = [wrap(f"{self.title} Seed {self.seed}.")]
        for title, table in self.exhibits.items():
            rows = [[format_cell(value) for value in row] for row in table.itertuples(index=False)]
            sections.append(f"{wrap(title)}\n{text_table(list(table.columns), rows)}")
        return "\n\n".join(sections)

    def plot(self) -> "Figure":
        """Draw a paper's figures afresh, or else each interval's coverage."""
        return self._draw()
