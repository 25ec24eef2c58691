"""Lines that start with #. Most are comments, but a header or a label may start so too."""

import csv
import re

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import MISSING_WORDS, counted, fold
from icc_bayes.data.formats.grid import is_number

_HASH_LINE = re.compile(r"^[ \t]*#.*", re.MULTILINE)
_NUMBERED_LABEL = re.compile(r"#\d+")
_SAMPLE_LINES = 100


def without_hash_lines(text: str) -> str:
    """The text without any line that could be a comment."""
    return _HASH_LINE.sub("", text)


def blank_comments(text: str, separator: str, header: int | None) -> tuple[str, list[Note]]:
    """Return the text with its comment lines emptied, so that rows keep their numbers, and notes."""
    if "#" not in text or not _HASH_LINE.search(text):
        return text, []
    lines = text.split("\n")
    hashed, plain = _sort_lines(lines)
    sample = [_cells(lines[index], separator) for index in plain[:_SAMPLE_LINES]]
    if not sample:
        return text, []
    widths = [len(cells) for cells in sample]
    width = max(widths, key=lambda width: (widths.count(width), width))
    has_numbers = [any(map(is_number, cells)) for cells in sample]

    if header is not None:
        names = header - 1
    else:
        above = [index for index in hashed if index < plain[0]]
        names = _commented_header(lines, above, separator, width, has_numbers)
    if names in hashed and separator == " ":
        lines[names] = re.sub(r"#(?= )", " ", lines[names], count=1)  # a bare # is no column's name

    # The header is the first plain line, unless that is already data.
    top = names if names >= 0 or header == 0 else plain[0]
    below = [index for index in hashed if index > top]
    rows = [index for index in below if _is_row(_cells(lines[index], separator), width, any(has_numbers))]
    comments = sorted(set(hashed) - {*rows, names})
    for index in comments:
        lines[index] = ""
    notes = []
    if comments:
        notes.append(
            Note(
                Code.COMMENTS_SKIPPED,
                f"Skipped {counted(len(comments), 'comment line')} starting with #.",
                lines=len(comments),
            )
        )
    if doubtful := [index for index in rows if fold(_cells(lines[index], separator)[0]) not in MISSING_WORDS]:
        notes.append(
            Note(
                Code.COMMENTS_READ_AS_DATA,
                f"The file has {counted(len(doubtful), 'line')} starting with # but shaped like its rows, the first "
                f"being line {doubtful[0] + 1}. Such lines were read as data; delete any that are meant to be left "
                "out.",
                lines=len(doubtful),
            )
        )
    return "\n".join(lines), notes


def _sort_lines(lines: list[str]) -> tuple[list[int], list[int]]:
    """The lines that start with # and the others, leaving out blank ones and the rest of a quoted value."""
    hashed, plain, in_quotes = [], [], False
    for index, line in enumerate(lines):
        if not in_quotes and line.lstrip(" ").startswith("#"):
            hashed.append(index)
            in_quotes = bool(_NUMBERED_LABEL.match(line)) and line.count('"') % 2 == 1
            continue
        if not in_quotes and line.strip(" \t,;|"):
            plain.append(index)
        in_quotes ^= line.count('"') % 2 == 1
    return hashed, plain


def _commented_header(lines: list[str], above: list[int], separator: str, width: int, has_numbers: list[bool]) -> int:
    """Which of the lines ``above`` the first plain one holds the names, as NumPy's savetxt writes them; -1 if none."""
    if any(has_numbers) and not has_numbers[0]:
        return -1
    shaped = []
    for index in reversed(above):
        cells = _cells(lines[index], separator)
        names = cells[1:] if separator == " " and cells[0] == "#" and len(cells) > width else cells
        if len(names) == width and (any(has_numbers) or not cells[0].startswith("# ")):
            shaped.append((any(map(is_number, names)), index))
    # The nearest line of words, or else the first line, since those after it may be rows labelled #1, #2 and so on.
    of_words = (index for has_number, index in shaped if not has_number)
    return next(of_words, shaped[-1][1] if shaped else -1)


def _is_row(cells: list[str], width: int, rows_have_numbers: bool) -> bool:
    if _NUMBERED_LABEL.fullmatch(cells[0]) or fold(cells[0]) in MISSING_WORDS:
        return len(cells) <= width
    if cells[0] == "#" or len(cells) != width:
        return False
    return any(map(is_number, cells)) if rows_have_numbers else not cells[0].startswith("# ")


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
