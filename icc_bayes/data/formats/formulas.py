"""Formulas that have no result, because the program that wrote the workbook cannot calculate."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import RECALCULATE, UNCALCULATED
from icc_bayes.data.formats.source import check_size, damaged

_FORMULA_TAG = re.compile(rb"<(?:\w+:)?f[ >/]")
_ADDRESS = re.compile(r"([A-Z]+)(\d+)")
# An .xls FORMULA record: its type, length, row, column and format, and then the result "empty text".
_XLS_BLANK_RESULT = re.compile(rb"\x06\x00.{8}\x03\x00{5}\xff\xff", re.DOTALL)


@dataclass(frozen=True)
class _Formula:
    row: int  # from 0, as is the column
    column: int
    result: str | None


def mark_uncalculated(grid: np.ndarray, content: bytes, sheet: str) -> tuple[np.ndarray, list[Note]]:
    """Return the sheet's cells with ``UNCALCULATED`` for each such formula, and notes where that is not certain."""
    if not content.startswith(b"PK"):
        doubt = Note(
            Code.FORMULAS_UNCALCULATED,
            f"The workbook has formulas with blank results, which count as missing. If they should not, {RECALCULATE}",
        )
        return grid, [doubt] if _XLS_BLANK_RESULT.search(content) else []
    try:
        formulas, awaits_calculation = _read_formulas(content, sheet)
    except (zipfile.BadZipFile, ElementTree.ParseError, KeyError, ValueError) as error:
        raise damaged("Excel", error) from error

    by_column = defaultdict(list)
    for formula in formulas:
        by_column[formula.column].append(formula)
    # Some writers store no result. Others store 0, and ask the next program to calculate.
    stale = [formula for formula in formulas if formula.result is None]
    zeros = [each for column in by_column.values() if all(each.result == "0" for each in column) for each in column]
    notes = []
    if awaits_calculation:
        stale += zeros
    elif len(zeros) == len(formulas) > 1:
        notes.append(
            Note(
                Code.FORMULAS_UNCALCULATED,
                f"All {len(zeros):,} formulas in sheet {sheet!r} give 0. If they should not, {RECALCULATE}",
                formulas=len(zeros),
            )
        )
    if not stale:
        return grid, notes

    rows, columns = [formula.row for formula in stale], [formula.column for formula in stale]
    height, width = max(grid.shape[0], max(rows) + 1), max(grid.shape[1], max(columns) + 1)
    check_size(8 * height * width)
    marked = np.full((height, width), "", dtype=object)
    marked[: grid.shape[0], : grid.shape[1]] = grid
    marked[rows, columns] = UNCALCULATED
    return marked, notes


def _read_formulas(content: bytes, sheet: str) -> tuple[list[_Formula], bool]:
    """Return a sheet's formulas, and whether the workbook asks to be calculated when it is opened."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():  # .xlsb or .ods
            return [], False
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        entry = {entry.get("name"): entry for entry in book.iterfind(".//{*}sheet")}[sheet]
        (link_id,) = (value for key, value in entry.items() if key.endswith("}id"))
        target = {link.get("Id"): link.attrib["Target"] for link in links}[link_id]
        target = "xl/" + target.lstrip("/").removeprefix("xl/")
        xml = archive.read({name.casefold(): name for name in archive.namelist()}[target.casefold()])
    awaits_calculation = any(entry.get("fullCalcOnLoad") in ("1", "true") for entry in book.iterfind("{*}calcPr"))
    return list(_formulas(xml)) if _FORMULA_TAG.search(xml) else [], awaits_calculation


def _formulas(xml: bytes) -> Iterator[_Formula]:
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        namespace = element.tag.removesuffix("row")
        row, column = int(element.get("r", row + 1)), 0  # a row or cell without an address follows the last
        for cell in element:
            address = _ADDRESS.fullmatch(cell.get("r", ""))
            column = _column_number(address[1]) if address else column + 1
            if cell.find(namespace + "f") is not None:
                is_text = cell.get("t") in ("str", "inlineStr")  # for which "" is a real result
                yield _Formula(row - 1, column - 1, cell.findtext(namespace + "v") or ("" if is_text else None))
        element.clear()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
