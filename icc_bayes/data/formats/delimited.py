"""CSV, TSV and their relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.columns.cells import counted
from icc_bayes.data.formats.comments import blank_comments, without_hash_lines
from icc_bayes.data.formats.decoding import decode
from icc_bayes.data.formats.grid import TOP_ROWS, header_row, table_from_grid
from icc_bayes.data.formats.source import check_size
from icc_bayes.data.formats.spaced import restore_blank_cells

_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " "}
_EXCEL_HINT = re.compile(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', re.IGNORECASE)
_IDENTIFIER = re.compile(r"^(id|no|nr|row|obs|record)$", re.IGNORECASE)
_QUOTED_AS_IN_R = re.compile(r'(?<![^,;|\t \n])"(?:\\"|[^"])*+"(?![^,;|\t \n])')
_QUOTED_LINES = re.compile(r'(?<![^,;|\t \n])"(?:[^"]|"")*+"')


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
    with _any_length_of_value():
        separator = _detect_separator(text[: 2**20]) if separator is None else _check_separator(separator)
        text, comment_notes = blank_comments(text, separator, header) if separator != "#" else (text, [])
        text = _with_quotes_doubled(text)
        rows = _split(text, separator)
    notes += comment_notes + _stray_quote_notes(text, rows, separator)

    top = header_row(_grid(_first_rows(rows, header)), header)
    if separator == " ":
        first = top if top >= 0 else next(index for index, row in enumerate(rows) if row)
        notes += restore_blank_cells(text, rows, first, has_header=top >= 0)
    if top >= 0 and _has_row_names(text, rows, top, separator):
        rows[top] = ["", *rows[top]]
        notes.append(
            Note(
                Code.ROW_NAMES,
                "The header has one name too few, so each row's first value was taken as its name, as R writes.",
            )
        )
    lengths = np.array(list(map(len, rows)), dtype=int)
    frame = table_from_grid(_grid(rows), header, decimal, lengths, comma_is_usual=separator == ";")
    frame.attrs[FILE_NOTES][:0] = notes
    return frame


@contextmanager
def _any_length_of_value() -> Iterator[None]:
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)  # the limit is the whole process's


def _with_quotes_doubled(text: str) -> str:
    """R's write.table puts a backslash before a quotation mark within a value, where CSV doubles the mark."""
    if '\\"' in text and '"' not in _QUOTED_AS_IN_R.sub("", text):  # unlike a path that ends in a backslash
        return text.replace('\\"', '""')
    return text


def _split(text: str, separator: str) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = []
    shared: dict[str, str] = {}  # equal cells share one string, which saves most of the memory
    try:
        # Tuples, because the garbage collector would look through a million lists again and again.
        rows.extend(tuple(map(shared.setdefault, row, row)) for row in _rows(text, separator))
    except csv.Error as error:
        raise DataError(
            f"Row {len(rows) + 1} has a quotation mark that is not closed, or text after one ({error}). "
            "Correct that row, or set `separator`."
        ) from error
    return rows


def _stray_quote_notes(text: str, rows: list[Sequence[str]], separator: str) -> list[Note]:
    if text.count("\n") < len(rows) or '"' not in text:
        return []
    width = max(map(len, rows))
    joined = {cell for cell in set(chain.from_iterable(rows)) if "\n" in cell and cell.count(separator) >= width - 1}
    if not joined:
        return []
    return [
        Note(
            Code.STRAY_QUOTE,
            f"The file has {counted(len(joined), 'quoted value')} spanning lines that look like rows of data. "
            "If rows are missing, look for a stray quotation mark.",
            values=len(joined),
        )
    ]


def _first_rows(rows: list[Sequence[str]], header: int | None) -> list[Sequence[str]]:
    """As many rows as it takes to find the header."""
    filled = list(islice((index for index, row in enumerate(rows) if any(row)), TOP_ROWS))
    return rows[: max([header or 0, *(index + 1 for index in filled)])]


def _grid(rows: list[Sequence[str]]) -> np.ndarray:
    lengths = np.array(list(map(len, rows)), dtype=int)
    width = int(lengths.max(initial=0))
    check_size(len(rows) * width)
    grid = np.full((len(rows), width), "", dtype=object)
    grid[np.arange(width) < lengths[:, None]] = np.fromiter(chain.from_iterable(rows), dtype=object)
    return grid


def _has_row_names(text: str, rows: list[Sequence[str]], top: int, separator: str) -> bool:
    """Whether each row starts with a name of its own that the header leaves out, as from R's write.table."""
    names = rows[top]
    if not all(len(row) == len(names) + 1 for row in islice(rows, top + 1, None) if any(row)):
        return False
    body = [row for row in rows[top + 1 :] if any(row)]
    if not any(row[-1] for row in body) or len({row[0] for row in body}) < len(body):
        return False
    if f'\n"{body[0][0]}"{separator}' in text and f'"{names[0]}"' in text:
        return True
    # Without R's quotes, the extra value may come of a decimal comma, or be a last column that has no name.
    first_is_the_identifier = _IDENTIFIER.search(names[0]) and len({row[1] for row in body}) < len(body)
    return separator != "," and not first_is_the_identifier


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
    if len((uncommented := without_hash_lines(sample)).strip().splitlines()) > 1:
        sample = uncommented
    sample = _QUOTED_LINES.sub(lambda match: '"text"' if "\n" in match[0] else match[0], sample)
    sample = "\n".join(islice(filter(str.strip, sample.split("\n")), 100))

    def agreement(separator: str) -> int:
        widths: Counter[int] = Counter()
        with suppress(csv.Error):
            widths.update(len(row) for row in _rows(sample, separator, strict=False) if len(row) > 1)
        return max(widths.values(), default=0)

    # A tie goes against the comma, which may be a decimal mark.
    best = max("\t;|,", key=agreement)
    half = (sample.count("\n") + 1) / 2
    # Blank cells leave the rows of a space-separated file with unequal numbers of values.
    has_spaces = sum(" " in line.strip() for line in sample.split("\n")) > max(half / 2, 1)
    if agreement(best) <= half < agreement(" ") or (has_spaces and agreement(best) <= half / 10):
        return " "
    return best if agreement(best) else ","
