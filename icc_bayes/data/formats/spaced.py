"""Blank cells in a file that is separated by spaces, where only the layout shows which cell is blank."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import counted
from icc_bayes.data.formats.grid import is_number, number_in

Rows = dict[int, Sequence[str]]  # by line, from 0

_QUOTED = re.compile(r'(?<![^ ])"(?:[^"\\]|\\.|"")*"(?![^ ])')
_VALUE = re.compile(r"[^ ]+")
_GAP = re.compile(r" +")
_IS_FILLED = bytes(byte != ord(" ") for byte in range(256))
_SAMPLE_ROWS = 10_000
_REMEDY = "Write NA in each blank cell, or save the file as CSV."


def restore_blank_cells(text: str, rows: list[Sequence[str]], top: int, has_header: bool) -> list[Note]:
    """Put the values of ``rows``, from the line ``top`` on, in their columns. Returns notes on any doubt."""
    used = [index for index in range(top, len(rows)) if rows[index]]
    last_wide = max((index for index in used if len(rows[index]) > 1), default=top)
    if last_wide + 1 not in used:  # single words after a blank line are a footnote
        used = [index for index in used if index <= last_wide]
    body = {index: rows[index] for index in used[has_header:]}
    lengths = Counter(map(len, body.values()))
    names = len(rows[top]) if has_header else max(lengths)
    if not body or set(lengths) in ({names}, {names + 1}):
        return []

    # Spaces within quotes are hidden, so that each value is one run of characters.
    lines = [_QUOTED.sub(lambda match: "x" * len(match[0]), line) for line in text.removesuffix("\n").split("\n")]
    if len(lines) == len(rows) and all(len(_VALUE.findall(lines[index])) == len(rows[index]) for index in used):
        header = lines[top] if has_header else None
        body = _placed(lines, body, header, names) or body
    for index, cells in body.items():
        rows[index] = cells
    longest = max(map(len, body.values()))
    # Rows that are too long are refused later, unless the extra value is a row's name.
    return _short_row_notes(body, max(names, longest)) if longest <= names + 1 else []


def _placed(lines: list[str], body: Rows, header: str | None, names: int) -> Rows | None:
    """The rows with their blank cells, or None if the layout shows none."""
    longest = max(map(len, body.values()))
    width = names + 1 if longest == names + 1 else names  # with row names, which have no header
    under_names = _by_position(lines, body, header, names) if header else None
    by_gaps = _by_counting_gaps(lines, body, header, width)
    if by_gaps:
        # Padding looks like separators, and columns may be in line by chance. If both readings hold, they must agree.
        is_exact = all(len(cells) == width for cells in by_gaps.values())
        rival = under_names or (None if is_exact else _by_position(lines, body, None, width))
        for index, cells in by_gaps.items():
            if rival and rival[index][: len(cells)] != cells:
                raise _unclear(index)
    placed = by_gaps or under_names or _by_position(lines, body, None, names) or _by_position(lines, body, None, width)
    if placed is None and longest <= width:
        full = [lines[index] for index, cells in body.items() if len(cells) == width]
        widest = max(map(_widest_gap, full), default=1)
        for index, cells in body.items():
            if len(cells) < width and _widest_gap(" " + lines[index]) > widest:
                raise _unclear(index)
    return placed


def _widest_gap(line: str) -> int:
    return max(map(len, _GAP.findall(line.rstrip(" "))), default=0)


def _by_counting_gaps(lines: list[str], body: Rows, header: str | None, width: int) -> Rows | None:
    """Place values that always have the same run of spaces between them, so that two runs enclose a blank."""
    pattern = header or next(lines[index] for index, cells in body.items() if len(cells) == width)
    gaps = set(_GAP.findall(pattern.strip(" ")))
    if len(gaps) != 1:
        return None
    (gap,) = gaps
    placed: Rows = {}
    for index, cells in body.items():
        pieces = lines[index].split(gap)
        if any(pieces[width:]) or any(" " in piece for piece in pieces):
            return None
        values = iter(cells)
        placed[index] = [next(values) if piece else "" for piece in pieces[:width]]
    return placed


def _by_position(lines: list[str], body: Rows, header: str | None, names: int) -> Rows | None:
    """Place values in fixed columns, which are parted by the positions where every line has a space."""
    filled = 0  # a byte for each position, which is 1 if any line has more than a space there
    for line in [header or "", *(lines[index] for index in body)]:
        filled |= int.from_bytes(line.encode("ascii", "replace").translate(_IS_FILLED), "little")
    starts = [match.start() for match in re.finditer(b"\x01+", filled.to_bytes(filled.bit_length() // 8 + 1, "little"))]

    def columns_of(line: str) -> list[int]:
        return [bisect_right(starts, match.start()) - 1 for match in _VALUE.finditer(line)]

    if header is not None:
        named = columns_of(header)
        if named[0] > 1 or named != list(range(named[0], len(starts))):  # only row names may lack a name
            return None
    elif len(starts) != names:
        return None
    placed: Rows = {}
    for index, cells in body.items():
        row = [""] * len(starts)
        for column, cell in zip(columns_of(lines[index]), cells, strict=True):
            if is_number(row[column]) and is_number(cell):  # two numbers are no label with a space in it
                return None
            row[column] = f"{row[column]} {cell}" if row[column] else cell
        placed[index] = row
    return placed


def _short_row_notes(body: Rows, width: int) -> list[Note]:
    """Rows that are still short are taken to lack their last cells, unless their values say otherwise."""
    short = [index for index, cells in body.items() if len(cells) < width]
    full = [cells for cells in body.values() if len(cells) == width][:_SAMPLE_ROWS]
    if not short:
        return []
    columns = [_Values(values) for values in zip(*full, strict=True)]
    for index in short:
        *_, last = cells = body[index]
        if columns and last not in columns[len(cells) - 1] and any(last in later for later in columns[len(cells) :]):
            raise _unclear(index)
    return [
        Note(
            Code.BLANKS_UNPLACED,
            f"Spaces do not show which cells are blank in {counted(len(short), 'short row')}. Unless it is the last "
            f"ones, values were read into the wrong columns. {_REMEDY}",
            rows=len(short),
        )
    ]


class _Values:
    """What a column is known to hold: its words, and the range of its numbers."""

    def __init__(self, cells: tuple[str, ...]) -> None:
        self.words = set(cells)
        numbers = [number_in(cell) for cell in self.words if is_number(cell)]
        self.low, self.high = min(numbers, default=1.0), max(numbers, default=0.0)

    def __contains__(self, cell: str) -> bool:
        return cell in self.words or self.low <= number_in(cell) <= self.high


def _unclear(index: int) -> DataError:
    return DataError(f"Row {index + 1} lacks a value, and its spaces do not show from which column. {_REMEDY}")
