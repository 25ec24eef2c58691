"""Excel workbooks."""

import io
import zipfile

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.formats.formulas import mark_uncalculated
from icc_bayes.data.formats.grid import table_from_grid
from icc_bayes.data.formats.isolation import run_isolated
from icc_bayes.data.formats.source import check_size, damaged
from icc_bayes.data.formats.worker import list_and_read_sheet


def read_workbook(
    content: bytes, sheet: str | int | None = None, decimal: str | None = None, header: int | None = None
) -> pd.DataFrame:
    """Read one sheet into a frame of raw cells."""
    if content.startswith(b"PK"):
        check_size(_unpacked_size(content))
    book = run_isolated("Excel", list_and_read_sheet, content, sheet, 2 * limits.FILE_BYTES)
    sheets = listing(book["names"], 20)
    if "name" not in book:
        problem = "It has no visible sheet with data" if sheet is None else f"It has no sheet {sheet!r}"
        raise DataError(f"{problem}. Its sheets are {sheets}; choose one with `sheet`, by name or counting from 1.")
    others = f" The workbook's sheets are {sheets}; choose another with `sheet`." if len(book["names"]) > 1 else ""

    grid, notes = mark_uncalculated(np.array(book["cells"], dtype=object, ndmin=2), content, book["name"])
    for (first_row, column), (last_row, _) in book["merged"]:
        # A label merged down over a cluster's rows is stored only in the first.
        block = grid[first_row : last_row + 1, column : column + 1]
        block[:] = block[:1]
    try:
        frame = table_from_grid(grid, header, decimal)
        if frame.empty:
            raise DataError("It has column names but no rows of data.")
    except DataError as error:
        raise DataError(f"Sheet {book['name']!r}: {error}{others}") from None
    frame.attrs[FILE_NOTES] += notes
    if sheet is None and others:
        frame.attrs[FILE_NOTES].insert(0, Note(Code.SHEET_READ, f"Sheet {book['name']!r} was read.{others}"))
    return frame


def _unpacked_size(content: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return sum(member.file_size for member in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError) as error:
        raise damaged("Excel", error) from error
