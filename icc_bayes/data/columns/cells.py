"""What one cell means: a number, a word, or nothing."""

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from icc_bayes.core.formatting import joined
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note

# "None" is absent on purpose: it is a common name for a control arm.
MISSING_WORDS = frozenset({"", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "#null!"})
LARGEST_EXACT_INTEGER = 2**53
UNCALCULATED = "(formula not calculated)"  # stands in a workbook's cell, so that only the columns in use are refused
RECALCULATE = "open the workbook in Excel or LibreOffice, recalculate it (Ctrl+Alt+F9 or Ctrl+Shift+F9) and save it."

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}  # as East Asian keyboards type ASCII
_TO_PLAIN = _INVISIBLE | _FULL_WIDTH


def as_text(value: object) -> str:
    """Spell a value as a person would: 1.0 as "1", and text without stray or invisible spaces."""
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) < 1e16:
        return str(int(value))
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_TO_PLAIN))
    return " ".join(text.split())


def fold(value: object) -> str:
    """The spelling under which two values count as the same word."""
    return as_text(value).casefold()


def name_words(name: str) -> str:
    """The words of a column's name, in lower case: "school id" for SchoolID or school_id2."""
    return " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)).casefold()


def as_number(text: str) -> float:
    """The number that ``text`` spells, or NaN."""
    if "_" in text:  # Python reads the label 1_2 as twelve
        return math.nan
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


def listing(items: Sequence[object], most: int = 5, quoted: bool = True, longest: int = 60) -> str:
    """The first few items as a phrase, such as "'a', 'b' and 3 more"."""
    texts = [text if len(text) <= longest else text[: longest - 3] + "..." for text in map(str, items[:most])]
    shown = [repr(text) for text in texts] if quoted else texts
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return joined(shown)


def counted(count: int, noun: str) -> str:
    """A count with its noun: "1 row", "2 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def missing_words_notes(name: str, words: Sequence[str]) -> list[Note]:
    """Say which words were taken as missing in a column of labels, where "NA" could have been a place."""
    spelt = sorted(set(words) - {""})
    if not spelt:
        return []
    return [
        Note(
            Code.COUNTED_AS_MISSING,
            f"In column {name!r}, {listing(spelt)} counted as missing, not as a label.",
            column=name,
        )
    ]
