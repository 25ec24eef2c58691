"""Decimal commas and thousands separators, rewritten so that every number has one plain form."""

import re

import numpy as np
import pandas as pd

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.attributes import add_column_notes
from icc_bayes.data.columns.cells import as_number, as_text

_OTHER = {".": ",", ",": "."}
_SPACERS = " '’"


def _numeral(mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+"
    return re.compile(rf"[+−-]?(?:(?:{whole})(?:[{mark}]\d+)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMERAL = {mark: _numeral(mark) for mark in _OTHER}
_TO_PLAIN = {mark: str.maketrans(mark, ".", _OTHER[mark] + _SPACERS) for mark in _OTHER}
_NOT_PLAIN = re.compile(rf",\d|\d[{_SPACERS}\xa0\u202f\u2009]\d{{3}}|\.\d{{3}}\.")
_THOUSANDS_POINT = re.compile(r"\d\.\d{3}")
_WHOLE_HUNDREDS = re.compile(r"^-?\d{3,}$", re.MULTILINE)
_LEEWAY = 10  # times beyond a column's usual sizes; a cell's two readings differ a thousandfold


def standardise_numerals(frame: pd.DataFrame, decimal: str | None, comma_is_usual: bool) -> None:
    """Rewrite the numbers in a frame of raw cells with a decimal point and no thousands separators.

    A value such as 1,234 follows the other values of its column, or else of the file. If nothing settles it, it stays
    as text, so that using the column as numbers raises an error that asks for ``decimal``.
    """
    distinct = {name: pd.unique(cells.to_numpy()) for name, cells in frame.items()}
    texts = {name: [cell for cell in cells if isinstance(cell, str)] for name, cells in distinct.items()}
    # Only a workbook has cells that are stored as numbers.
    stored = {
        name: [cell for cell in cells if not isinstance(cell, str)] if len(cells) > len(texts[name]) else []
        for name, cells in distinct.items()
    }
    if (
        decimal != ","
        and not comma_is_usual
        and not any(_NOT_PLAIN.search("\n".join(cells)) for cells in texts.values())
        and not any(_may_have_thousands_points(cells, bool(stored[name])) for name, cells in texts.items())
    ):
        return
    readings = {name: _readings(cells) for name, cells in texts.items()}
    evident = {name: _evident_marks(by_mark) for name, by_mark in readings.items()}
    in_file = set().union(*evident.values())
    for name, by_mark in readings.items():
        marks = {decimal} if decimal else evident[name] or in_file
        doubtful = [cell for cell, plain in by_mark["."].items() if by_mark[","].get(cell, plain) != plain]
        by_size = {} if decimal else _marks_by_size(doubtful, by_mark, stored[name])
        settled = by_size if stored[name] else {}
        unsettled = [cell for cell in doubtful if cell not in settled]
        if len(marks) == 1:
            (mark,) = marks
        elif evident[name] or any("," in cell for cell in unsettled):
            continue
        else:
            mark = "."
        plain_form = by_mark[mark] | {cell: by_mark[own][cell] for cell, own in settled.items()}
        if rewritten := {cell: plain for cell, plain in plain_form.items() if plain != cell}:
            frame[name] = pd.Series(
                np.array([rewritten.get(cell, cell) for cell in frame[name]], dtype=object), dtype=object
            )

        guessed = [cell for cell in settled if cell in rewritten]
        if unsettled and not decimal and not evident[name]:
            is_thousands = _OTHER[mark] in unsettled[0]
            guessed += unsettled if is_thousands or (comma_is_usual and len(marks) != 1) else []
            guessed += [cell for cell in unsettled if by_size.get(cell, mark) != mark]
        if guessed:
            note = f"In column {name!r}, {guessed[0]!r} was read as {plain_form[guessed[0]]}"
            note += ", and others likewise. If that is wrong, set `decimal`."
            add_column_notes(frame, name, [Note(Code.DECIMAL_GUESSED, note, column=name)])


def _may_have_thousands_points(cells: list[str], has_stored_numbers: bool) -> bool:
    """Whether a column has a value such as 1.234, beside others that may show it to be over a thousand."""
    joined = "\n".join(cells)
    return bool(_THOUSANDS_POINT.search(joined) and (has_stored_numbers or _WHOLE_HUNDREDS.search(joined)))


def _marks_by_size(doubtful: list[str], by_mark: dict[str, dict[str, str]], stored: list[float]) -> dict[str, str]:
    """The decimal mark of each doubtful cell that is of a size with the rest of its column under just one mark."""
    if not doubtful:
        return {}
    clear = {cell: plain for readings in by_mark.values() for cell, plain in readings.items()}
    others = [*stored, *(as_number(clear[cell]) for cell in clear.keys() - set(doubtful))]
    sizes = [abs(number) for number in others if number]
    if not sizes:
        return {}
    # The extremes may be codes for missing.
    low, high = np.quantile(sizes, [0.05, 0.95], method="nearest") * [1 / _LEEWAY, _LEEWAY]
    fitting = {
        cell: [mark for mark in _OTHER if low <= abs(as_number(by_mark[mark][cell])) <= high] for cell in doubtful
    }
    return {cell: marks[0] for cell, marks in fitting.items() if len(marks) == 1}


def _readings(cells: list[str]) -> dict[str, dict[str, str]]:
    """For each decimal mark, the plain form of every cell that is a number under it."""
    tidy = {cell: as_text(cell) for cell in cells}
    return {
        mark: {cell: text.translate(_TO_PLAIN[mark]) for cell, text in tidy.items() if numeral.fullmatch(text)}
        for mark, numeral in _NUMERAL.items()
    }


def _evident_marks(readings: dict[str, dict[str, str]]) -> set[str]:
    """The marks under which some cell is a number, although it is none under the other."""
    return {mark for mark, other in _OTHER.items() if readings[mark].keys() - readings[other].keys()}
