"""A note: a sentence for the reader, with a code and numbers for programs. No logic reads a note's words."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from icc_bayes.core.note_codes import Code, Severity


class Note(str):
    """A sentence that goes with a result. It is a `str`, and compares and hashes as its text alone.

    Attributes
    ----------
    code : str
        What kind of note it is. The wording may change between versions, and the code does not.
    severity : str
        "serious" if the answer may be wrong or the wrong one to use, "caution" for a limit or an assumption to check,
        and "routine" for what was done.
    about : dict
        The numbers that it speaks of, unrounded, and sometimes the name of what it is about.

    Examples
    --------
    >>> note = Note(Code.ROWS_DROPPED, "Dropped 3 of 40 rows.", rows=3, total=40)
    >>> note.code == "rows-dropped", note.severity == "caution", note.about["rows"]
    (True, True, 3)
    """

    code: Code
    about: Mapping[str, Any]

    def __new__(cls, code: Code, text: str, /, **about: Any) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        note.about = {name: value.item() if hasattr(value, "item") else value for name, value in about.items()}
        return note

    def __getnewargs__(self) -> tuple[Code, str]:  # type: ignore[override]
        return self.code, str(self)

    @property
    def severity(self) -> Severity:
        return self.code.severity

    def followed_by(self, text: str) -> "Note":
        """The same note with a further sentence."""
        return Note(self.code, f"{self} {text}", **self.about)


def as_note(text: str) -> Note:
    """A note stays as it is. A plain sentence, such as a user's own, gets the code "other"."""
    return text if isinstance(text, Note) else Note(Code.OTHER, text)


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    return tuple(map(as_note, texts))


def labelled(label: str, text: str) -> Note:
    """The same note after a label, if there is one, that says which arm, method or outcome it is about."""
    note = as_note(text)
    return Note(note.code, f"{label}: {note}", **note.about) if label else note


def inherited(label: str, text: str) -> Note:
    """A prior's note, as that of a posterior. It is marked, as it is about the prior's data and not about these."""
    note = labelled(label, text)
    return Note(note.code, note, **{**note.about, "inherited": True})


def has_code(text: str, *codes: Code) -> bool:
    """Whether a note has one of the codes, and is about the data in hand."""
    note = as_note(text)
    return note.code in codes and not note.about.get("inherited")


def by_severity(notes: Iterable[str]) -> list[Note]:
    """The serious first and the routine last, and otherwise in the order given."""
    return sorted(as_notes(notes), key=lambda note: list(Severity).index(note.severity))


def split_off_routine(notes: Iterable[str]) -> tuple[list[Note], list[Note]]:
    """Those to be wary of, with the serious first; and the routine."""
    ordered = by_severity(notes)
    routine = [note for note in ordered if note.severity == Severity.ROUTINE]
    return ordered[: len(ordered) - len(routine)], routine
