"""Finding the table in a grid of cells: its header, and the rows and columns that hold data."""

import math
from collections import Counter

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.columns.cells import as_number, as_text, counted, listing
from icc_bayes.data.formats.numerals import standardise_numerals
from icc_bayes.data.formats.source import EMPTY_FILE

TOP_ROWS = 100  # the header is sought among this many rows that are not blank


def table_from_grid(
    grid: np.ndarray,
    header: int | None,
    decimal: str | None,
    lengths: np.ndarray | None = None,
    comma_is_usual: bool = False,
) -> pd.DataFrame:
    """Return the table in ``grid``, whose blank cells are "". For a text file, ``lengths`` has each row's length."""
    filled = grid != ""
    rows = np.flatnonzero(filled.any(axis=1))
    top = header_row(grid, header)
    names = [as_text(cell) for cell in grid[top]] if header != 0 else _numbered_names(filled, lengths)
    notes = []
    if header is None and top > rows[0]:
        notes.append(
            Note(
                Code.HEADER_ROW,
                f"The column names were taken from row {top + 1}, skipping the text above; `header` changes that.",
                row=top + 1,
            )
        )

    body = rows[rows > top]
    if footer := _footer_length(filled, body, names):
        body = body[:-footer]
        notes.append(
            Note(Code.FOOTER_SKIPPED, f"Skipped {counted(footer, 'line')} of text below the table.", lines=footer)
        )
    repeats = _header_repeats(grid, body, names)
    if len(repeats):
        body = np.setdiff1d(body, repeats)
        notes.append(
            Note(
                Code.HEADERS_REPEATED,
                f"Skipped {counted(len(repeats), 'repeat')} of the header, the first in row {repeats[0] + 1}.",
                rows=len(repeats),
            )
        )
    if lengths is not None:
        notes += _check_lengths(filled, lengths, body, top, names)

    used = [index for index, name in enumerate(names) if name or filled[body, index].any()]
    names = [names[index] or f"(column {index + 1})" for index in used]
    refuse_repeated_names(names)
    frame = pd.DataFrame(grid[np.ix_(body, np.array(used, dtype=int))], columns=names, dtype=object)
    standardise_numerals(frame, decimal, comma_is_usual)
    frame.attrs[FILE_NOTES] = notes
    return frame


def header_row(grid: np.ndarray, header: int | None) -> int:
    """The row of column names, counting from 0; -1 if ``header`` is 0, for none."""
    filled = grid != ""
    rows = np.flatnonzero(filled.any(axis=1))
    if not len(rows):
        raise DataError(EMPTY_FILE)
    if header and header - 1 not in rows:
        raise DataError(f"`header` is {header}, but that row is blank or past the end. Rows count from 1.")
    return _find_header(grid, filled, rows[:TOP_ROWS]) if header is None else header - 1


def _numbered_names(filled: np.ndarray, lengths: np.ndarray | None) -> list[str]:
    """V1, V2 and so on, as R names them: across a sheet's table, or as many as a text file's rows usually have."""
    used = np.flatnonzero(filled.any(axis=0))
    first, end = used[0], used[-1] + 1
    if lengths is not None:
        first, end = 0, min(end, int(np.ceil(np.median(lengths[filled.any(axis=1)]))))
    return [f"V{index - first + 1}" if first <= index < end else "" for index in range(filled.shape[1])]


def refuse_repeated_names(names: list[str]) -> None:
    """Refuse a header that has the same name twice."""
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"Its header has {listing(repeated)} more than once. Give each column its own name.")


def number_in(cell: object) -> float:
    """The number that a cell spells with either decimal mark, or NaN."""
    return as_number(as_text(cell).replace(",", "."))


def is_number(cell: object) -> bool:
    return not math.isnan(number_in(cell))


def _find_header(grid: np.ndarray, filled: np.ndarray, rows: np.ndarray) -> int:
    """Take the fullest row above the first row of numbers. A wrong pick is safe, as columns are chosen by name."""
    cells = filled[rows].sum(axis=1)
    usual = np.median(cells[cells > 1]) if (cells > 1).sum() > 1 else cells.max()
    wide = rows[cells > usual / 2]
    start = next((row for row in wide if filled[row].sum() >= usual and any(map(is_number, grid[row]))), None)
    above = wide if start is None else wide[wide < start]
    if start is not None and not len(above):
        if all(map(is_number, grid[start, filled[start]])):
            raise DataError(
                f"Row {start + 1} holds numbers where the column names should be. Set `header` to the row that has "
                "them, or to 0 to call the columns V1, V2 and so on. If the file has one column with decimal commas, "
                "set `separator` to ';'."
            )
        return int(start)
    # The first column is left out of the count, as R and pandas write row names there without a header.
    fullness = filled[above, np.argmax(filled[wide].any(axis=0)) + 1 :].sum(axis=1)
    fullest = above[fullness == fullness.max()]
    set_apart = start is not None and len(fullest) == 2 and fullest[0] + 1 not in rows
    return int(fullest[1] if set_apart else fullest[0])


def _footer_length(filled: np.ndarray, body: np.ndarray, names: list[str]) -> int:
    """Count the lines at the end that have a single cell and are set apart from the table by a blank row."""
    wide = body[filled[body].sum(axis=1) > 1]
    if not len(wide) or sum(map(bool, names)) < 2:
        return 0
    below = body[body > wide[-1]]
    return len(below) if len(below) and below[0] > wide[-1] + 1 else 0


def _header_repeats(grid: np.ndarray, body: np.ndarray, names: list[str]) -> np.ndarray:
    """Find the copies of the header that joining several files leaves behind."""
    last = max(range(len(names)), key=lambda index: (bool(names[index]), index))
    alike = body[grid[body, last] == names[last]]
    return np.array([row for row in alike if list(map(as_text, grid[row])) == names], dtype=int)


def _check_lengths(filled: np.ndarray, lengths: np.ndarray, body: np.ndarray, top: int, names: list[str]) -> list[Note]:
    """Refuse rows with values past the header, whose cells may be in the wrong columns, and note short ones."""
    named = max((index + 1 for index, name in enumerate(names) if name), default=0)
    width, model = (lengths[top], "the header") if top >= 0 else (named, "the usual row")
    long = body[filled[body, width:].any(axis=1)]
    if len(long):
        where = f" in row {top + 1}" if top >= 0 else ""
        raise DataError(
            f"Row {long[0] + 1} has {lengths[long[0]]} values, but {model}{where} has {width}. Look for a value with "
            "the separator in it and no quotes, or a column without a name; or set `separator` or `header`."
        )
    short = body[lengths[body] < named]
    if not len(short):
        return []
    return [
        Note(
            Code.SHORT_ROWS,
            f"The file has {counted(len(short), 'row')} with fewer values than {model}, the first being row "
            f"{short[0] + 1}. The last columns were taken as missing there; check that nothing was cut off.",
            rows=len(short),
        )
    ]
