"""Stata, SPSS and SAS files."""

import codecs

import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.data.formats.isolation import run_isolated
from icc_bayes.data.formats.source import damaged
from icc_bayes.data.formats.tidying import record_value_labels
from icc_bayes.data.formats.worker import read_with_readstat
from icc_bayes.data.times.stored import record_date_format

_READERS = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
_TRANSPORT_RECORD = 80
_ICONV_NAMES = {
    "utf-8-sig": "UTF-8",
    "mac-roman": "MACINTOSH",
    "mac-cyrillic": "MACCYRILLIC",
    "mac-latin2": "MAC-CENTRALEUROPE",
}


def read_statistical(content: bytes, kind: str, encoding: str | None = None) -> pd.DataFrame:
    """Read the file's codes, keeping its value labels beside them."""
    if kind == "SAS transport":
        # This format does not say how many rows it has, and ReadStat reads on into any second data set.
        if len(content) % _TRANSPORT_RECORD:
            raise damaged(kind, "it ends in the middle of a record")
        if content.count(b"HEADER RECORD*******MEMB") > 1:
            raise DataError("It holds several data sets. Export the one that you need to a file of its own.")
    try:
        answer = run_isolated(kind, read_with_readstat, content, _READERS[kind], _iconv_name(encoding))
    except DataError as error:
        if encoding and "unsupported character set" in str(error):
            raise DataError(
                f"{kind} files cannot be read as {encoding!r}. Set `encoding` to another, such as 'cp1252'."
            ) from error
        if "encoding" in str(error) or "codec" in str(error):
            raise DataError(
                "Its text is not in the encoding expected. Set `encoding`, for example to 'cp1252'."
            ) from error
        raise
    frame = pd.DataFrame(answer["columns"])
    for name, label_of in answer["labels"].items():
        record_value_labels(frame, name, label_of)
    for name, form in answer["formats"].items():
        record_date_format(frame, name, kind, form or "")
    return frame


def _iconv_name(encoding: str | None) -> str | None:
    """ReadStat converts text with iconv, which knows ISO-8859-1 but not Python's "latin-1"."""
    if encoding is None:
        return None
    name = codecs.lookup(encoding).name
    return _ICONV_NAMES.get(name, name.replace("iso8859", "iso-8859").replace("_", "-").upper())
