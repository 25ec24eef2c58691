"""A trial's layout: a text for each sequence, with 0 for control, 1 for treated and a dot for unobserved."""

import numbers
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import as_number, as_text, counted, listing

Layout = tuple[str, ...]

PARALLEL: Layout = ("0", "1")
CUSTOM = "custom"
_UNOBSERVED = ("", ".", "na")


class ClusterCounts(NamedTuple):
    """A table's column of each sequence's clusters."""

    heading: str
    values: tuple[int, ...]
    is_certain: bool  # else they may count people, or only number the rows


class StatedDesign(NamedTuple):
    """What the keyword ``design`` was read as."""

    name: str
    layout: Layout
    notes: list[Note]  # on how it was read
    counts: ClusterCounts | None = None


def from_text(text: str) -> Layout:
    """
    >>> from_text("0.11 / 00.1")
    ('0.11', '00.1')
    """
    return from_rows([line for line in re.split(r"[/\r\n]", text) if line.strip()])


def from_rows(rows: Any) -> Layout:
    if not _is_collection(rows):
        raise DataError.about(
            "design", f"must be a name, a layout such as '011/001', its rows, or a file; got {rows!r}."
        )
    rows = list(rows)
    refuse_too_large(len(rows), 0)
    return tuple(_sequence(row, number) for number, row in enumerate(rows, 1))


def mark(cell: object) -> str | None:
    """What a cell of a table stands for, if anything."""
    if cell is None or cell is pd.NA or (isinstance(cell, numbers.Real) and cell != cell):
        return "."
    text = as_text(int(cell) if isinstance(cell, bool | np.bool_) else cell).lower()
    return "." if text in _UNOBSERVED else {0.0: "0", 1.0: "1"}.get(as_number(text))


def conditions(layout: Layout) -> np.ndarray:
    """Sequences by periods: 0, 1, or -1 where unobserved."""
    codes = np.frombuffer("".join(layout).encode(), dtype=np.uint8).reshape(len(layout), -1)
    return np.where(codes == ord("."), -1, codes.astype(int) - ord("0"))


def in_words(layout: Layout) -> str:
    """Nothing if it is too long to read."""
    if len(text := " / ".join(layout)) > 200:
        return ""
    unobserved = ", a dot unobserved" if "." in text else ""
    return f"{text} (0 is control, 1 treated{unobserved})"


def refuse_steps(sequences: object, transition: object) -> None:
    for name, value in (("sequences", sequences), ("transition", transition)):
        if value is not None:
            raise DataError.naming(
                f"<{name}> is for the design 'stepped-wedge'. Set <design> to that, or leave <{name}> out."
            )


def refuse_too_large(sequences: int, periods: int) -> None:
    for count, most, what in ((sequences, limits.SEQUENCES, "sequences"), (periods, limits.PERIODS, "periods")):
        if count > most:
            raise DataError(
                f"The design has {count:,} {what}, more than the limit of {most:,}. Use longer periods, and give "
                "clusters that are treated alike one sequence, with their number as clusters."
            )


def _is_collection(value: object) -> bool:
    return np.ndim(value) > 0 if isinstance(value, np.ndarray) else isinstance(value, Sequence | pd.Series)


def _sequence(row: Any, number: int) -> str:
    if not _is_collection(row):
        raise DataError(f"Row {number} of the design is {row!r}. Give each sequence as text, such as '011', or a list.")
    cells: Iterable[object] = row
    if isinstance(row, str):
        cells = row.split(",") if "," in row else "".join(row.split())
    cells = list(cells)
    refuse_too_large(0, len(cells))
    marks = list(map(mark, cells))
    if None in marks:
        period = marks.index(None)
        raise DataError(
            f"Sequence {number} of the design has {listing([cells[period]])} in period {period + 1}. Write 0 for "
            "control, 1 for treated and a dot for a period that is not observed."
        )
    return "".join(map(str, marks))


def checked(layout: Layout) -> Layout:
    if len(layout) < 2:
        raise DataError(
            f"The design has {counted(len(layout), 'sequence')}, so treatment cannot be told from period. Give two "
            "or more, with a slash between them, as in '011/001'."
        )
    for number, row in enumerate(layout, 1):
        if len(row) != len(layout[0]):
            raise DataError(
                f"The design's rows are ragged: sequence 1 has {counted(len(layout[0]), 'period')} and sequence "
                f"{number} has {len(row)}. Write a dot for each period that is not observed."
            )
        if not row.strip("."):
            raise DataError(f"Sequence {number} of the design is never observed. Remove it.")
    cells = conditions(layout)
    if not ((cells == 0).any(axis=0) & (cells == 1).any(axis=0)).any():
        raise DataError(
            f"In the design {listing(['/'.join(layout)])}, treatment cannot be told from period: no period has both "
            "control and treated clusters observed. Add sequences, stagger them more, or shorten the transition."
        )
    if cells.shape[1] == 1 and layout != PARALLEL:
        raise DataError.naming(
            "A design of one period is a parallel trial. Leave <design> out, and give <clusters> as a pair."
        )
    return layout
