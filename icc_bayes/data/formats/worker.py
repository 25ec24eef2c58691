"""A script that runs a compiled reader in a process of its own.

calamine and ReadStat can abort or crash on a damaged file, which no ``except`` can catch and which would take the
user's session with it. The script imports nothing from this package, so that it starts quickly.
"""

import io
import pickle
import sys
from contextlib import suppress
from typing import Any


def list_and_read_sheet(content: bytes, sheet: str | int | None, most_bytes: int) -> dict[str, Any]:
    """Return the sheets' names and, if the wanted sheet is there, its name, cells and merged ranges."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    # calamine allocates every cell between a sheet's corners, however few are filled.
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    names = [entry.name for entry in sheets]
    if sheet is None:
        wanted = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
    else:
        by_position = [name for position, name in enumerate(names, 1) if str(position) == str(sheet)]
        by_name = [name for name in names if name.strip().casefold() == str(sheet).strip().casefold()]
        wanted = (by_position or by_name) if isinstance(sheet, int) else (by_name or by_position)
    for name in wanted:
        found = book.get_sheet_by_name(name)
        if found.height or sheet is not None:
            rows = found.to_python(skip_empty_area=False) if found.height else []
            # True would otherwise be the same cell as 1.
            cells = [[cell if type(cell) in (str, float, int) else str(cell) for cell in row] for row in rows]
            return {"names": names, "name": name, "cells": cells, "merged": found.merged_cell_ranges or []}
    return {"names": names}


def read_with_readstat(content: bytes, reader: str, encoding: str | None) -> dict[str, Any]:
    """Return the columns, their value labels and their formats. User-defined missing values come back as missing."""
    import pyreadstat

    columns, metadata = getattr(pyreadstat, reader)(
        io.BytesIO(content), encoding=encoding, output_format="dict", disable_datetime_conversion=True
    )
    return {"columns": columns, "labels": metadata.variable_value_labels, "formats": metadata.original_variable_types}


if __name__ == "__main__":
    task, arguments = pickle.load(sys.stdin.buffer)
    try:
        answer = globals()[task](*arguments)
    except BaseException as error:  # a Rust panic is not an Exception
        answer = {"error": str(error) or type(error).__name__}
    pickle.dump(answer, sys.stdout.buffer)
