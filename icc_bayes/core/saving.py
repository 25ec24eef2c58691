"""The JSON format of saved results. Loading builds only our own record types and runs no code from the file."""

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.files import FilePath, reason_for, user_path
from icc_bayes.core.migrations import TAG, migrate
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.version import __version__

FORMAT_VERSION = 3
NOT_SAVED = {"saved": False}
"""Field metadata for what lives only in memory. Such a field needs a default."""

_record_types: dict[str, type] = {}


class Record:
    """Base of the frozen dataclasses that can be saved. Their class and field names are the file format."""

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("icc_bayes."):
            _record_types[cls.__name__] = cls

    def complete(self) -> None:
        """Work out whatever was left until it was needed, as a saved file must hold it."""


def to_json(result: Record) -> str:
    """The text of a saved file."""
    content, passages = _encode(result), getattr(result, "passages", None)
    document = {
        "format": "icc_bayes",
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "settings": _encode(getattr(result, "settings", {})),
        "seed": getattr(result, "seed", None),
        **({"text": passages} if passages else {}),  # for people; never read back
        "checksum": _checksum(content),
        "content": content,
    }
    return json.dumps(document, allow_nan=False) + "\n"


def load(path: FilePath) -> Any:
    """Read back a result or a prior that was saved as JSON."""
    source = user_path(path)
    try:
        if source.stat().st_size > limits.FILE_BYTES:
            raise DataError(f"'{path}' is larger than the limit of {limits.FILE_BYTES:,} bytes. Is it the right file?")
        raw = source.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {reason_for(error)}. Check the name and the folder.") from error
    damaged = f"'{path}' is damaged, or is not a JSON file saved by icc_bayes. Restore it, or save the result again."
    try:
        document = json.loads(raw)
        version = document["format_version"]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DataError(damaged) from error
    if not isinstance(version, int) or version < 1:
        raise DataError(damaged)
    if version > FORMAT_VERSION:
        raise DataError(
            f"'{path}' has format version {version}, which is newer than this icc_bayes ({__version__}) can read. "
            "Upgrade icc_bayes."
        )
    try:
        if document["checksum"] != _checksum(document["content"]):
            raise ValueError("the content does not match its checksum")
        doubts = migrate(document["content"], version, document["package_version"])
        result = _decode(document["content"])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise DataError(damaged) from error
    warn_of(doubts)
    return result


def _checksum(content: Any) -> str:
    # Reading 1 and 1.0 alike lets a file survive tools that reformat JSON.
    canonical = json.dumps(json.loads(json.dumps(content), parse_int=float), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _encode(value: Any) -> Any:
    if isinstance(value, Record) and dataclasses.is_dataclass(value):
        value.complete()
        saved = [field.name for field in dataclasses.fields(value) if field.metadata.get("saved", True)]
        return {TAG: type(value).__name__, **{name: _encode(getattr(value, name)) for name in saved}}
    if isinstance(value, Note):
        return {TAG: "note", "code": value.code.value, "text": str(value), "about": _encode(value.about)}
    if isinstance(value, pd.DataFrame):
        columns = [[name, _encode(value[name].to_numpy())] for name in value.columns]
        return {TAG: "table", "columns": columns}
    if isinstance(value, np.ndarray):
        dtype = {"f": "float", "i": "int", "u": "int", "b": "bool"}.get(value.dtype.kind, "object")
        return {TAG: "array", "dtype": dtype, "shape": list(value.shape), "values": _encode(value.ravel().tolist())}
    if isinstance(value, dict):
        return {key: _encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encode(item) for item in value]
    if isinstance(value, np.generic):
        return _encode(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {TAG: "float", "value": str(value)}
    return value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    fields = {key: _decode(item) for key, item in value.items() if key != TAG}
    match value.get(TAG):
        case None:
            return fields
        case "float":
            return float(fields["value"])
        case "note":
            return Note(Code(fields["code"]), fields["text"], **fields["about"])
        case "array":
            dtype = {"float": float, "int": np.int64, "bool": bool, "object": object}[fields["dtype"]]
            return np.array(fields["values"], dtype=dtype).reshape(fields["shape"])
        case "table":
            return pd.DataFrame(dict(fields["columns"]))
        case name:
            return _record_types[name](**fields)
