"""Reading a layout from a spreadsheet or a text file, with a row for each sequence."""

import re
from collections.abc import Sequence

import numpy as np

from icc_bayes.data.cells import as_number, as_text, listing
from icc_bayes.data.formats.decoding import decode
from icc_bayes.data.formats.source import detect_format, load_bytes
from icc_bayes.data.provenance import FILE_NOTES
from icc_bayes.data.reading import read_data
from icc_bayes.design import layouts
from icc_bayes.errors import DataError
from icc_bayes.files import FilePath, user_path

_SHORT_ROWS = "with fewer values than"


def read_layout(path: FilePath) -> tuple[layouts.Layout, list[str]]:
    """The layout, and a note that shows what was read."""
    try:
        content = load_bytes(path)
        kind = detect_format(content, user_path(path).suffix)
        text = decode(content, None)[0] if kind == "text" else ""
    except DataError as error:
        raise DataError(f"Cannot read the design from '{path}'. {error}") from error
    skipped: list[str] = []
    if re.fullmatch(
        r"[01./\n]+", re.sub(r"(?m)^\s+|\s+$", "", text)
    ):  # as a table, the sequence 0.10 would be the number 0.1
        layout = layouts.from_text(text)
    else:
        frame = read_data(path, header=0 if kind in ("text", "Excel") else None)
        layouts.refuse_too_large(len(frame) - 1, frame.shape[1] - 1)
        if any(_SHORT_ROWS in note for note in frame.attrs.get(FILE_NOTES, ())):
            raise DataError(f"The rows of '{path}' are ragged. Write a dot for each period that is not observed.")
        cells, skipped = _without_labels(frame.to_numpy(dtype=object))
        try:
            layout = layouts.from_rows(cells)
        except DataError as error:
            raise DataError(f"{error} '{path}' must hold only the table, with no title, totals or remarks.") from error
    without = f", without its {' and its '.join(skipped)}" if skipped else ""
    shown = listing(["/".join(layout)], quoted=False, longest=120)
    return layout, [f"The design was read from '{user_path(path).name}'{without}, as {shown}."]


def _without_labels(cells: np.ndarray) -> tuple[np.ndarray, list[str]]:
    has_headings = _are_labels(cells[0, 1:]) or _are_labels(cells[0])
    body = cells[1:] if has_headings else cells
    has_names = _are_labels(body[:, 0]) or (has_headings and layouts.mark(cells[0, 0]) == ".")
    skipped = ["row of headings"] * has_headings + ["column of names"] * has_names
    return body[:, 1:] if has_names else body, skipped


def _are_labels(line: Sequence[object] | np.ndarray) -> bool:
    """Distinct words, or numbers that count up past 1. Anything less clear is left to be refused as a mistake."""
    texts = [as_text(cell) for cell in line]
    if len(texts) < 2:
        return False
    values = np.array(list(map(as_number, texts)))
    if all(layouts.mark(cell) is None for cell in line) and np.isnan(values).all():
        return len(set(texts)) == len(texts)
    return bool((np.diff(values) == 1).all() and values[-1] > 1)
