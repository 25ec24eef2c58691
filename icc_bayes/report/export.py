"""Saving a result in the format that a file's ending names."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from icc_bayes.errors import DataError
from icc_bayes.files import FilePath, check_writable, write_whole
from icc_bayes.saving import to_json

_WRITERS: dict[str, Callable[[Any], Any]] = {
    ".json": to_json,
    ".csv": lambda result: result.table.to_csv(index=False, lineterminator="\n"),
}


def check_destination(path: FilePath) -> str:
    """Fail unless ``path`` can be written and its ending names a format. Returns the ending."""
    ending = Path(path).suffix.lower()
    check_writable(path)
    if ending not in _WRITERS:
        raise DataError(f"Cannot tell the format of '{path}' from its ending. Use one of {', '.join(_WRITERS)}.")
    return ending


def render(result: Any, ending: str) -> Any:
    """The content of a file with this ending."""
    return _WRITERS[ending](result)


def save(result: Any, path: FilePath) -> Path:
    return write_whole(path, render(result, check_destination(path)))


def notebook_html(result: Any) -> str:
    return f"<pre>{escape(repr(result))}</pre>"
