"""Reading a data file of any supported format."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from icc_bayes.core.arguments import one_of, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, known_as
from icc_bayes.data.columns.attributes import record_column_fingerprints, record_origin
from icc_bayes.data.formats.arrow import read_parquet
from icc_bayes.data.formats.decoding import check_encoding
from icc_bayes.data.formats.delimited import read_delimited
from icc_bayes.data.formats.grid import refuse_repeated_names
from icc_bayes.data.formats.rds import read_r
from icc_bayes.data.formats.source import damaged, detect_format, load_bytes
from icc_bayes.data.formats.statistical import read_statistical
from icc_bayes.data.formats.tidying import apply_value_labels, blank_missing, infer_types, missing_entries
from icc_bayes.data.formats.workbook import read_workbook

# Beside `missing`, the options that each format can use. The statistical formats take only an encoding.
_OPTIONS = {
    "text": {"encoding", "separator", "decimal", "header"},
    "Excel": {"sheet", "decimal", "header"},
    "Parquet": set(),
    "R workspace": {"sheet", "encoding"},
}


def read_data(
    source: FilePath,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    missing: Iterable[object] | Mapping[str, object] | float | None = (),
) -> pd.DataFrame:
    """Read a table from a CSV, TSV, Excel, Stata, SPSS, SAS, R (.rds, .RData) or Parquet file.

    The options are detected when left out. Whatever had to be assumed appears in the notes of any later analysis.

    Parameters
    ----------
    source : path
        The file, or ``"-"`` for standard input.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 1. By default, the first visible one that is not blank.
        For an .RData file, which of its data frames to read.
    encoding : str, optional
        The text encoding, such as ``"cp1252"``.
    separator : str, optional
        The character between values, or ``"tab"`` or ``"space"``.
    decimal : {".", ","}, optional
        The decimal mark.
    header : int, optional
        The row that holds the column names, counting from 1. With 0 there is none, and they are V1, V2 and so on.
    missing : list or dict, optional
        More values that mean missing: ``[-99]`` in every column; ``["smoker=9"]`` or ``{"smoker": [9]}`` in one.

    Returns
    -------
    pandas.DataFrame
        Columns of numbers are numeric, unless that would merge or alter labels such as ``01`` and ``1``. A column
        whose every code has a value label is categorical.

    Raises
    ------
    DataError
        If the file is absent, damaged, empty, too large or ambiguous.
    """
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Give the path of a file to read, not a {type(source).__name__}.")
    given = {
        "sheet": sheet,
        "encoding": None if encoding is None else check_encoding(encoding),
        "separator": separator,
        "decimal": None if decimal is None else one_of("`decimal`", decimal, (".", ",")),
        "header": None if header is None else whole_number("`header` (a row, or 0 for none)", header, 0, 10**12),
    }
    options = {name: value for name, value in given.items() if value is not None}
    entries = missing_entries(missing)
    try:
        content = load_bytes(source)
        kind = detect_format(content, Path(known_as(source)).suffix)
        frame = _parse(content, kind, options)
        refuse_repeated_names(frame.columns.tolist())
        if frame.empty:
            raise DataError("It has no rows of data. Check that it is the right file.")
    except DataError as error:
        name = "standard input" if source == "-" else f"'{source}'"
        raise DataError(f"Cannot read {name}. {error}") from error.__cause__

    blank_missing(frame, entries)
    if kind in ("text", "Excel"):
        frame = infer_types(frame)
    apply_value_labels(frame)
    record_column_fingerprints(frame)
    record_origin(frame, {"file": Path(known_as(source)).name} | options | ({"missing": entries} if entries else {}))
    return frame


def _parse(content: bytes, kind: str, options: dict[str, Any]) -> pd.DataFrame:
    if unusable := sorted(options.keys() - _OPTIONS.get(kind, {"encoding"})):
        raise DataError(f"`{unusable[0]}` does not apply to {kind} files. Leave it out.")
    if kind == "text":
        return read_delimited(content, **options)
    if kind == "Excel":
        return read_workbook(content, **options)
    try:
        if kind == "Parquet":
            return read_parquet(content)
        if kind in ("R", "R workspace"):
            return read_r(content, is_workspace=kind == "R workspace", **options)
        return read_statistical(content, kind, **options)
    except DataError:
        raise
    except Exception as error:  # these libraries document no set of errors for a damaged file
        raise damaged(kind, error) from error
