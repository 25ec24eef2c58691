"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from icc_bayes.data.cells import counted
from icc_bayes.data.formats.decoding import decode
from icc_bayes.data.formats.grid import table_from_grid
from icc_bayes.data.formats.source import check_size
from icc_bayes.data.provenance import FILE_NOTES
from icc_bayes.errors import DataError

_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_EXCEL_HINT = re.compile(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)


def read_delimited(
    content: bytes,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """Split a text file into a frame of raw cells."""
    text, notes = decode(content, encoding)
    if hint := _EXCEL_HINT.match(text):
        text, separator = text[hint.end() :], hint[1] if separator is None else separator
    separator = _detect_separator(text[: 2**20]) if separator is None else _check_separator(separator)

    cells: list[str] = []
    lengths: list[int] = []
    shared: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    try:
        for row in _rows(text, separator):
            cells.extend(map(shared.setdefault, row, row))
            lengths.append(len(row))
    except csv.Error as error:
        raise DataError(
            f"Row {len(lengths) + 1} has a quotation mark that is not closed, or text after one ({error}). "
            "Correct that row, or set `separator`."
        ) from error
    width = max(lengths, default=0)
    check_size(len(lengths) * width)
    grid = np.full((len(lengths), width), "", dtype=object)
    grid[np.arange(width) < np.array(lengths, dtype=int)[:, None]] = np.array(cells, dtype=object)

    if text.count("\n") >= len(lengths) and (
        joined := sum("\n" in cell and cell.count(separator) >= width - 1 for cell in shared)
    ):
        notes.append(
            f"The file has {counted(joined, 'quoted value')} spanning lines that look like rows of data. "
            "If rows are missing, look for a stray quotation mark."
        )
    frame = table_from_grid(grid, header, decimal, np.array(lengths), comma_is_usual=separator == ";")
    frame.attrs[FILE_NOTES][:0] = notes
    return frame


def _rows(text: str, separator: str, strict: bool = True) -> Iterator[list[str]]:
    # A strict reader will not let an unclosed quote swallow the file, but it also refuses spaces after a closed one.
    if separator != " ":
        text = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    else:
        text = re.sub(r"(?m) +$", "", text)
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)


def _check_separator(separator: object) -> str:
    character = _NAMED_SEPARATORS.get(str(separator).lower(), separator)
    if not isinstance(character, str) or len(character) != 1 or character in '"\r\n\0':
        raise DataError(f"`separator` must be one character, or 'tab' or 'space'; got {separator!r}.")
    return character


def _detect_separator(sample: str) -> str:
    """Choose the character that splits the most of the first lines into one number of values."""
    sample = "\n".join(islice(filter(str.strip, sample.split("\n")), 100))

    def agreement(separator: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(len(row) for row in _rows(sample, separator, strict=False) if len(row) > 1)
        return max(widths.values(), default=0)

    # A tie goes against the comma, which may be a decimal mark.
    best = max("\t;|,", key=agreement)
    if agreement(best) <= (sample.count("\n") + 1) / 2 < agreement(" "):
        return " "
    return best if agreement(best) else ","
