"""What every result can do: print itself, show in a notebook, plot and save."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from icc_bayes.core.arguments import one_of
from icc_bayes.core.files import FilePath
from icc_bayes.core.formatting import format_notes
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.render.document import Document, Plots, Table, draw
from icc_bayes.render.html import notebook_html
from icc_bayes.render.text import as_text
from icc_bayes.results.export import save_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record, ABC):
    """Base of results and priors.

    A subclass is a ``dataclass(frozen=True, eq=False, repr=False)`` with ``notes`` (a tuple of `Note`), ``table``
    (a DataFrame), ``settings`` (the keywords that made it) and, where chance played a part, ``seed``.
    """

    notes: tuple[Note, ...]
    columns_in_units: ClassVar[tuple[str, ...]] = ()  # of ``table``: those in the outcome's units, which may be tiny

    @abstractmethod
    def document(self) -> Document:
        """What it says in a notebook and in its report."""

    def brief_document(self) -> Document:
        """What a notebook needs of that, if the other sections take long to work out."""
        return self.document()

    def plots(self) -> Plots:
        """Those that it holds the numbers for, by kind."""
        return {}

    def describe(self) -> str:
        """The printed summary, without the notes."""
        return as_text(self.document())

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        """For each row of ``table``, the separate notes that its ``note`` column joins. Empty without that column."""
        return []

    @property
    def passages(self) -> dict[str, str]:
        """By heading, the prose that every format holds beside the table."""
        return {}

    @property
    def readable_table(self) -> Table | None:
        """What formats for reading show, if the headings of ``table`` are meant for programs."""
        return None

    def as_code(self, file: str) -> str:
        """The Python that gives it again, for a call that it was an input of."""
        return f"ib.load('{file}.json')"

    def __repr__(self) -> str:
        return "\n\n".join(filter(None, [self.describe(), format_notes(self.notes)]))

    def _repr_html_(self) -> str:
        return notebook_html(self.brief_document(), self.notes, self.passages)

    def _draw(self, kind: str | None = None) -> "Figure":
        """One of its plots; by default the first."""
        plots = self.plots()
        return draw(plots[next(iter(plots)) if kind is None else one_of("For this result, `kind`", kind, plots)])

    def save(self, path: FilePath) -> Path:
        """Save in the format that the ending names: .json (for ``load``), .html, .docx, .csv, .xlsx, .md or .tex."""
        return save_result(self, path)
