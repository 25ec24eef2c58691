"""A trial's layout: a text for each sequence, with 0 for control, 1 for treated and a dot for unobserved."""

import numbers
import os
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from icc_bayes import limits
from icc_bayes.arguments import one_of, whole_number
from icc_bayes.data.cells import as_number, as_text, counted, listing
from icc_bayes.errors import DataError
from icc_bayes.files import user_path
from icc_bayes.notes import Note

Layout = tuple[str, ...]

PARALLEL: Layout = ("0", "1")
STEPPED_WEDGE, CUSTOM = "stepped-wedge", "custom"
_FIXED = {"parallel": PARALLEL, "baseline": ("00", "01"), "crossover": ("01", "10")}
_UNOBSERVED = ("", ".", "na")


class ClusterCounts(NamedTuple):
    """A table's column of each sequence's clusters."""

    heading: str
    values: tuple[int, ...]
    is_certain: bool  # else they may count people, or only number the rows


class Design(NamedTuple):
    name: str
    layout: Layout
    notes: list[Note]  # on how it was read
    counts: ClusterCounts | None = None


def read_design(design: Any, sequences: object, transition: object) -> Design:
    """One that was read already is returned as it is."""
    if isinstance(design, Design):
        return design
    if isinstance(design, str) and design == STEPPED_WEDGE:
        return Design(design, _checked(_stepped_wedge(sequences, transition)), [])
    if isinstance(design, str) and design in _FIXED:
        found = Design(design, _FIXED[design], [])
    elif isinstance(design, str) and not re.search(r"[^\W\d]", design):
        found = Design(CUSTOM, from_text(design), [])
    elif isinstance(design, str | os.PathLike):
        from icc_bayes.design.layout_file import read_layout

        if isinstance(design, str) and not (os.path.splitext(design)[1] or os.path.lexists(user_path(design))):
            one_of("Unless it is a layout or a file, design", design, (*_FIXED, STEPPED_WEDGE))
        found = read_layout(design)
    elif isinstance(design, pd.DataFrame):
        from icc_bayes.design.layout_table import from_frame

        found = from_frame(design)
    else:
        found = Design(CUSTOM, from_rows(design), [])
    for name, value in (("sequences", sequences), ("transition", transition)):
        if value is not None:
            raise DataError(f"{name} is for the design {STEPPED_WEDGE!r}. Set design to that, or leave {name} out.")
    layout = _checked(found.layout)
    return found._replace(name=next((name for name, fixed in _FIXED.items() if fixed == layout), CUSTOM))


def from_text(text: str) -> Layout:
    """
    >>> from_text("0.11 / 00.1")
    ('0.11', '00.1')
    """
    return from_rows([line for line in re.split(r"[/\r\n]", text) if line.strip()])


def from_rows(rows: Any) -> Layout:
    if not _is_collection(rows):
        raise DataError(f"design must be a name, a layout such as '011/001', its rows, or a file; got {rows!r}.")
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


def _stepped_wedge(sequences: object, transition: object) -> Layout:
    """All start in control. One sequence crosses at each step, and is not observed during its transition."""
    if sequences is None:
        raise DataError("A stepped wedge needs sequences: the number of groups of clusters that cross, one at a step.")
    count = whole_number("sequences", sequences, 2, 10**12)
    gap = 0 if transition is None else whole_number("transition (in periods)", transition, 0, 10**12)
    refuse_too_large(count, count + gap + 1)
    return tuple("0" * step + "." * gap + "1" * (count + 1 - step) for step in range(1, count + 1))


def _checked(layout: Layout) -> Layout:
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
        raise DataError("A design of one period is a parallel trial. Leave design out, and give clusters as a pair.")
    return layout
