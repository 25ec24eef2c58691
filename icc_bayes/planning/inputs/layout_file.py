"""Reading a layout from a spreadsheet or a text file, with a row for each sequence."""

import re

from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, user_path
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import has_code
from icc_bayes.data.columns.attributes import FILE_NOTES
from icc_bayes.data.formats.decoding import decode
from icc_bayes.data.formats.reading import read_data
from icc_bayes.data.formats.source import detect_format, load_bytes
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.inputs import layout_table


def read_layout(path: FilePath) -> layouts.StatedDesign:
    """With a note that shows what was read."""
    try:
        content = load_bytes(path)
        kind = detect_format(content, user_path(path).suffix)
        text = decode(content, None)[0] if kind == "text" else ""
    except DataError as error:
        raise DataError(f"Cannot read the design from '{path}'. {error}") from error
    name = user_path(path).name
    # As a table, the sequence 0.10 would be the number 0.1.
    if re.fullmatch(r"[01./\n]+", re.sub(r"(?m)^\s+|\s+$", "", text)):
        layout = layouts.from_text(text)
        return layouts.StatedDesign(layouts.CUSTOM, layout, [layout_table.as_read(layout, name)])
    if kind not in ("text", "Excel"):
        return layout_table.from_frame(read_data(path), name)
    frame = read_data(path, header=0)
    if any(has_code(note, Code.SHORT_ROWS) for note in frame.attrs.get(FILE_NOTES, ())):
        raise DataError(f"The rows of '{path}' are ragged. Write a dot for each period that is not observed.")
    return layout_table.from_cells(frame.to_numpy(dtype=object), name)
