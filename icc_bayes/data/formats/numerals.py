"""Decimal commas and thousands separators, rewritten so that every number has one plain form."""

import re

import numpy as np
import pandas as pd

from icc_bayes.data.cells import as_text
from icc_bayes.data.provenance import add_column_notes

_OTHER = {".": ",", ",": "."}
_SPACERS = " '’"


def _numeral(mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]}{_SPACERS}]\d{{3}})+"
    return re.compile(rf"[+−-]?(?:(?:{whole})(?:[{mark}]\d+)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMERAL = {mark: _numeral(mark) for mark in _OTHER}
_TO_PLAIN = {mark: str.maketrans(mark, ".", _OTHER[mark] + _SPACERS) for mark in _OTHER}
_NOT_PLAIN = re.compile(rf",\d|\d[{_SPACERS}\xa0\u202f\u2009]\d{{3}}|\.\d{{3}}\.")


def standardise_numerals(frame: pd.DataFrame, decimal: str | None, comma_is_usual: bool) -> None:
    """Rewrite the numbers in a frame of raw cells with a decimal point and no thousands separators.

    A value such as 1,234 follows the other values of its column, or else of the file. If nothing settles it, it stays
    as text, so that using the column as numbers raises an error that asks for ``decimal``.
    """
    # Cells that a workbook stores as numbers are not text, and need nothing.
    texts = {
        name: [cell for cell in pd.unique(cells.to_numpy()) if isinstance(cell, str)] for name, cells in frame.items()
    }
    if (
        decimal != ","
        and not comma_is_usual
        and not any(_NOT_PLAIN.search("\n".join(cells)) for cells in texts.values())
    ):
        return
    readings = {name: _readings(cells) for name, cells in texts.items()}
    evident = {name: _evident_marks(by_mark) for name, by_mark in readings.items()}
    in_file = set().union(*evident.values())
    for name, by_mark in readings.items():
        marks = {decimal} if decimal else evident[name] or in_file
        doubtful = [cell for cell, plain in by_mark["."].items() if by_mark[","].get(cell, plain) != plain]
        if len(marks) == 1:
            (mark,) = marks
        elif evident[name] or any("," in cell for cell in doubtful):
            continue
        else:
            mark = "."
        rewritten = {cell: plain for cell, plain in by_mark[mark].items() if plain != cell}
        if rewritten:
            frame[name] = pd.Series(
                np.array([rewritten.get(cell, cell) for cell in frame[name]], dtype=object), dtype=object
            )
        if doubtful and not decimal and not evident[name]:
            is_thousands = _OTHER[mark] in doubtful[0]
            if is_thousands or (comma_is_usual and len(marks) != 1):
                note = f"In column {name!r}, {doubtful[0]!r} was read as {by_mark[mark][doubtful[0]]}"
                add_column_notes(frame, name, [f"{note}, and others likewise. If that is wrong, set `decimal`."])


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
