"""Saving a result in the format that a file's ending names."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from icc_bayes.core.caches import make_room_for_matplotlib
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, check_writable, write_whole
from icc_bayes.core.saving import to_json
from icc_bayes.render import tables
from icc_bayes.render.html import report_html
from icc_bayes.render.word import report_docx

_WRITERS: dict[str, Callable[[Any], Any]] = {
    ".html": lambda result: report_html(result.document(), result.notes, result.plots()),
    ".docx": lambda result: report_docx(result.document(), result.notes, result.plots()),
    ".json": to_json,
    ".csv": tables.as_csv,
    ".xlsx": tables.as_xlsx,
    ".md": tables.as_markdown,
    ".tex": tables.as_latex,
}
FOR_READING = tuple(ending for ending in _WRITERS if ending != ".json")  # none of which `load` can open


def check_destination(path: FilePath) -> str:
    """Fail unless ``path`` can be written and its ending names a format. Returns the ending."""
    ending = Path(path).suffix.lower()
    check_writable(path)
    if ending not in _WRITERS:
        raise DataError(f"Cannot tell the format of '{path}' from its ending. Use one of {', '.join(_WRITERS)}.")
    if ending in (".html", ".docx"):
        make_room_for_matplotlib()
    return ending


def render(result: Any, ending: str) -> Any:
    """The content of a file with this ending."""
    return _WRITERS[ending](result)


def save_result(result: Any, path: FilePath) -> Path:
    return write_whole(path, render(result, check_destination(path)))
