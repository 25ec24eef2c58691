"""From the bytes of a text file to its text."""

import codecs
import re
from contextlib import suppress

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\ud800-\udfff]")
_SAMPLE = 2**16


def check_encoding(encoding: str) -> str:
    """Return ``encoding`` if it names a text encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError) as error:
        raise DataError(f"`encoding` cannot be {encoding!r}. Give a name such as 'utf-8' or 'cp1252'.") from error
    return encoding


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Note]]:
    """Return the text, with plain line ends, and a note if its encoding had to be guessed."""
    notes = []
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        encoding = _guess_code_page(content)
        notes.append(
            Note(
                Code.ENCODING_GUESSED,
                f"The file is not UTF-8, and was read as {encoding}. If names or labels look garbled, set `encoding`.",
            )
        )
    try:
        text = content.decode(encoding)
    except UnicodeError as error:
        raise DataError(f"It is not valid {encoding} text. Set `encoding`, or save it again as UTF-8.") from error
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if _CONTROL.search(text):
        raise DataError(
            "It is neither plain text nor an Excel, Stata, SPSS, SAS, R or Parquet file, or it is damaged. "
            "Export it as CSV; if it is text, set `encoding`."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:_SAMPLE]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:  # digits and separators have a high byte of zero
            return encoding
    return "utf-8" if _is_utf8(content) else None


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(content: bytes) -> str:
    lines = {number: line for number, line in enumerate(content.splitlines(), 1) if not line.isascii()}
    not_utf8 = [number for number, line in lines.items() if not _is_utf8(line)]
    if len(not_utf8) <= 0.75 * len(lines):  # under any one encoding, a label would be spelt in two ways
        raise DataError(
            f"It mixes encodings: parts are UTF-8, but line {not_utf8[0]} is not. Retype the accented letters there, "
            "or set `encoding`."
        )
    sample = b"\n".join(lines.values())[:_SAMPLE]
    # Detectors do badly on a table with a few accents, and those are nearly always Western European.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        with suppress(UnicodeDecodeError):
            content.decode("cp1252")
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample.rpartition(b"\n")[0] or sample, cp_exclusion=["utf_16_le", "utf_16_be"]).best()
    return best.encoding if best else "latin-1"
