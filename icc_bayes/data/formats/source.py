"""Getting a file's bytes, within the limit on size, and telling its format from them."""

import bz2
import gzip
import io
import lzma
import re
import sys
from typing import Any

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath, protect_input, reason_for, user_path
from icc_bayes.core.formatting import capitalised

EMPTY_FILE = "It is empty. Check that it is the right file, and that it was saved."
_BLOCK = 2**24
_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_SIGNATURES = {
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1\x15",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"[XB]\n\x00*[\x02\x03]\x00|A\r?\n[23]\r?\n\d{6}",
    "R workspace": rb"RD[XAB][23]\r?\n",
}
_ENDINGS = {
    ".parquet": "Parquet",
    ".dta": "Stata",
    ".sav": "SPSS",
    ".sas7bdat": "SAS",
    ".xpt": "SAS transport",
    ".rds": "R",
    ".rda": "R workspace",
    ".rdata": "R workspace",
}
_UNSUPPORTED = {
    rb"\*\*COMPRESSED\*\*": "It was made by SAS's PROC CPORT, which only SAS reads. Export it as .sas7bdat or CSV.",
    rb"(?i)\s*(<\?xml|<!doctype|<html|<table|%PDF|\[\s*\{|\{\s*\")": (
        "It is a web page, PDF, XML or JSON, not a table. Save the data as CSV or .xlsx."
    ),
}


def load_bytes(source: FilePath) -> bytes:
    """Return the content of a file, or of standard input for "-", unpacked if it is compressed."""
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("Nothing is piped to it. Pipe a CSV file in, or give a file's name.")
            content = _read_within_limit(getattr(sys.stdin, "buffer", sys.stdin))
        else:
            path = user_path(source).absolute()
            if path.is_dir():
                raise DataError("It is a folder. Give the name of a file.")
            check_size(path.stat().st_size)
            with path.open("rb") as stream:
                content = _read_within_limit(stream)
            protect_input(path)
    except DataError:
        raise
    except FileNotFoundError as error:
        raise DataError("There is no such file. Check the name and the folder.") from error
    except (OSError, ValueError, RuntimeError) as error:
        reason = reason_for(error) if isinstance(error, OSError) else str(error)
        raise DataError(f"{capitalised(reason)}. Check the name and its permissions.") from error
    for signature, module in _COMPRESSIONS.items():
        if re.match(signature, content):
            try:
                return _read_within_limit(module.open(io.BytesIO(content)))
            except DataError:
                raise
            except Exception as error:  # each compression has errors of its own
                raise damaged("compressed", error) from error
    return content


def detect_format(content: bytes, ending: str) -> str:
    """Name the format. The content decides, since exports are often saved under the wrong ending."""
    if not content:
        raise DataError(EMPTY_FILE)
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, content):
            return kind
    for signature, explanation in _UNSUPPORTED.items():
        if re.match(signature, content):
            raise DataError(explanation)
    return _ENDINGS.get(ending.lower(), "text")


def check_size(size: int) -> None:
    """Refuse data that take more bytes than the limit, on disk or unpacked."""
    if size > limits.FILE_BYTES:
        raise DataError(
            f"Its content is larger than the limit of {limits.FILE_BYTES / 1024**3:.3g} GiB. "
            "Save only the rows and columns that you need to a new file."
        )


def damaged(kind: str, cause: object) -> DataError:
    """The error for a file that its library could not read."""
    detail = " ".join(str(cause).split())[:200].rstrip(".") or type(cause).__name__
    return DataError(f"It is damaged, or not a readable {kind} file ({detail}). Save it again, or export it as CSV.")


def _read_within_limit(stream: Any) -> bytes:
    content = bytearray()
    while block := stream.read(_BLOCK):
        content += block.encode() if isinstance(block, str) else block
        check_size(len(content))
    return bytes(content)
