"""A result's table as CSV, xlsx, Markdown or LaTeX, with its notes. A user's text stays text in each."""

import io
import re
import string
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_cell
from icc_bayes.core.notes import Note, by_severity
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.render.document import Table
from icc_bayes.render.latex_text import LatexText

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
# Unless the result says that they are in the outcome's units. Those, or a p-value, can be as small as rounding error.
_ON_THE_ICC_SCALE = ("estimate", "se", "low", "high", "mean", "bias", "rmse", "width")


class Tabular(Protocol):
    table: pd.DataFrame
    notes: tuple[Note, ...]
    row_notes: list[Sequence[Note]]  # for each row, the separate notes that a ``note`` column joins
    passages: dict[str, str]  # by heading
    readable_table: Table | None
    columns_in_units: tuple[str, ...]


def as_csv(result: Tabular) -> str:
    table = _unrounded_table(result)
    prose = {"note": " ".join(by_severity(result.notes))} if "note" not in table and result.notes else {}
    for name, text in (prose | result.passages).items():
        table[name] = [text, *[""] * (len(table) - 1)]
    return table.map(_not_a_formula).to_csv(index=False, lineterminator="\n")


def as_xlsx(result: Tabular) -> bytes:
    import xlsxwriter

    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in (
            ("Results", _unrounded_table(result)),
            ("Notes", pd.DataFrame({"note": by_severity(result.notes)})),
        ):
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, heading in enumerate(table.columns):
                sheet.write_string(0, column, heading, bold)
                for row, value in enumerate(table[heading].tolist(), start=1):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)  # write() would take "=..." for a formula
                    elif value is not None and np.isfinite(value):
                        sheet.write(row, column, value)
            sheet.autofit()
        if result.passages:
            sheet, wrapped = book.add_worksheet("Summary"), book.add_format({"text_wrap": True, "valign": "top"})
            sheet.set_column(0, 0, 24, book.add_format({"bold": True, "valign": "top"}))
            sheet.set_column(1, 1, 110, wrapped)
            facts = result.readable_table.rows if result.readable_table else []
            for row, cells in enumerate([*result.passages.items(), *facts]):
                for column, text in enumerate(cells):
                    sheet.write_string(row, column, text)
    return stream.getvalue()


def as_markdown(result: Tabular) -> str:
    table, notes = _with_numbered_notes(result)
    lines = [list(map(_markdown, row)) for row in (table.header, *table.rows)]
    lines.insert(1, ["---"] * len(table.header))
    listed = [f"{number}. {_markdown(note)}" for number, note in enumerate(notes, start=1)]
    parts = [f"## {heading}\n\n{_markdown(text)}" for heading, text in result.passages.items()]
    headings = [f"## {heading}\n\n" * bool(parts) for heading in (table.caption or "The table", "Notes")]
    parts.append(headings[0] + "\n".join(f"| {' | '.join(line)} |" for line in lines))
    parts += [headings[1] + "\n".join(listed)] if listed else []
    return "\n\n".join(parts) + "\n"


def as_latex(result: Tabular) -> str:
    table, notes = _with_numbered_notes(result)
    text = LatexText()
    header, *rows = (" & ".join(map(text.write, row)) + r" \\" for row in (table.header, *table.rows))
    items = [rf"\item {text.write(note)}" for note in notes]
    passages = [rf"\paragraph{{{heading}}} {text.write(words)}" + "\n" for heading, words in result.passages.items()]
    columns = r"lp{0.65\linewidth}" if result.readable_table else "l" * len(table.header)
    lines = [r"% Needs \usepackage{booktabs,longtable}; a wide table also needs a landscape page."]
    lines += ["% Compile twice to line up the headings.", r"{\footnotesize"]
    lines += text.definitions()
    lines += [*passages, rf"\begin{{longtable}}{{{columns}}}", r"\toprule", header, r"\midrule", r"\endhead"]
    lines += [*rows, r"\bottomrule", r"\end{longtable}"]
    if notes:
        lines += [r"\begin{enumerate}", *items, r"\end{enumerate}"]
    return "\n".join([*lines, *text.key(), "}"]) + "\n"


def _unrounded_table(result: Tabular) -> pd.DataFrame:
    table = result.table
    columns = [name for name in _ON_THE_ICC_SCALE if name in table and name not in result.columns_in_units]
    columns = [name for name in columns if table[name].dtype == float]
    return table.assign(**{name: without_rounding_error(table[name].to_numpy()) for name in columns})


def _with_numbered_notes(result: Tabular) -> tuple[Table, list[Note]]:
    """The table rounded for display, with its note column pointing into a list that has the result's own too."""
    table, row_notes = result.table, result.row_notes
    of_rows = dict.fromkeys(note for its in row_notes for note in its)
    # A result repeats its rows' notes, after a label that says which rows. The numbers say that here.
    repeats = tuple(f": {note}" for note in of_rows)
    own = [note for note in dict.fromkeys(result.notes) if note not in of_rows and not note.endswith(repeats)]
    listed = by_severity([*of_rows, *own])
    numbers = {note: number for number, note in enumerate(listed, start=1)}
    if of_rows:
        table = table.assign(note=[", ".join(map(str, sorted({numbers[note] for note in its}))) for its in row_notes])
    table = table.assign(**{name: table[name].map(_in_units) for name in result.columns_in_units if name in table})
    return result.readable_table or Table.of("", table), listed


def _in_units(value: float) -> str:
    return f"{value:.3g}" if 0 < abs(value) < 0.01 else format_cell(value)


def _not_a_formula(value: object) -> object:
    if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value


def _markdown(text: str) -> str:
    plain = " ".join(text.split())
    if _NUMBER.fullmatch(plain):
        return plain
    harmless = ",;'\"%?=/()"
    escaped = "".join(f"\\{c}" if c in string.punctuation and c not in f"{harmless}.-" else c for c in plain)
    # A full stop or a dash is markup only where it starts a list or a web address.
    return re.sub(r"(^\d+|www)([.)])(?!\d)|^()(-)(?!$)", lambda m: f"{m[1] or ''}\\{m[2] or m[4]}", escaped)
