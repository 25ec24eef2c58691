"""What reports take from the manual: the entry for each note, and where the robust posterior is described."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import as_note, by_severity

ABOUT_THE_ROBUST_POSTERIOR = (
    "The robust posterior is icc_bayes's own method and has not been peer reviewed; the package's manual describes it "
    "under “The robust posterior”."
)
# A wheel has a copy of the page here, and a clone has the page itself.
_NOTES_PAGE = (Path(__file__).with_name("notes.md"), Path(__file__).parents[2] / "docs" / "notes.md")


def name_of(note: str) -> str:
    """The name of a note's entry. A user's own note has none."""
    code = as_note(note).code
    return "" if code == Code.OTHER else code.value


def with_name(note: str) -> str:
    """A note as a printout shows it.

    >>> from icc_bayes.core.notes import Note
    >>> with_name(Note(Code.ROWS_DROPPED, "Dropped 3 rows.")), with_name("My own.")
    ('Dropped 3 rows. [rows-dropped]', 'My own.')
    """
    return f"{note} [{name}]" if (name := name_of(note)) else str(note)


def entries_for(notes: Iterable[str]) -> dict[str, str]:
    """By name, what each of these notes means and what to do about it."""
    return {name: note_entries()[name] for note in by_severity(notes) if (name := name_of(note))}


@cache
def note_entries() -> dict[str, str]:
    """Every entry of the manual's page of notes, as plain text."""
    page = next(path for path in _NOTES_PAGE if path.exists()).read_text(encoding="utf-8")
    page = re.sub(r"\[([^]]+)\]\([^)]+\)", r"“\1” in the manual", page).replace("**", "")
    return {name: " ".join(text.split()) for name, text in re.findall(r"^### (\S+)\n([^#]*)", page, re.MULTILINE)}
