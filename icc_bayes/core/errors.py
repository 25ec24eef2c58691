"""The error and the warning that users can catch."""

import re
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

_MARKED = re.compile(r"(<\w+>|`\w+`)")
_QUOTED_OR_IN_BACKTICKS = re.compile(r"""((?<!\w)'.*?'(?!\w)|(?<!\w)".*?"(?!\w)|`\w+`)""", re.DOTALL)


class _Part(NamedTuple):
    text: str
    keyword: str | None = None


class DataError(ValueError):
    """Data, a file or a setting that cannot be used. The message names the cause and the remedy.

    It knows which of its words are keywords, so that the shell can show their flags. They are those in backticks,
    unless they are inside quotes, where a user's own text goes; or those marked for `naming` or `about`.
    """

    _marked_parts: tuple[_Part, ...] = ()

    @classmethod
    def naming(cls, template: str, **values: object) -> Self:
        """From words in which each keyword is marked as ``<keyword>``. A user's own text must go in ``values``.

        >>> error = DataError.naming("<cv> cannot be {value!r}.", value="<cv>")
        >>> str(error), error.keywords
        ("cv cannot be '<cv>'.", ('cv',))
        """
        parts = _read_marks(template)
        return cls._of([part._replace(text=part.text.format(**values)) for part in parts])

    @classmethod
    def about(cls, name: str, problem: str) -> Self:
        """``name`` is a keyword, or a phrase in which any is marked. The ``problem`` follows it, word for word."""
        subject = _read_marks(f"<{name}>" if name.isidentifier() else name)
        return cls._of([*subject, _Part(f" {problem}")])

    @classmethod
    def _of(cls, parts: list[_Part]) -> Self:
        error = cls("".join(part.text for part in parts))
        error._marked_parts = tuple(parts)
        return error

    @property
    def keywords(self) -> tuple[str, ...]:
        """Those that the message names, in order."""
        return tuple(dict.fromkeys(part.keyword for part in self._parts if part.keyword))

    def reworded(self, names: Mapping[str, str]) -> str:
        """The message, with these names in place of its keywords."""
        return "".join(names.get(part.keyword, part.text) if part.keyword else part.text for part in self._parts)

    @property
    def _parts(self) -> tuple[_Part, ...]:
        if self._marked_parts:
            return self._marked_parts
        pieces = _QUOTED_OR_IN_BACKTICKS.split(str(self))
        return tuple(_Part(piece, piece[1:-1] if re.fullmatch(r"`\w+`", piece) else None) for piece in pieces)


class Clash(DataError):
    """Settings that are each usable, but not together."""


def _read_marks(template: str) -> list[_Part]:
    """Angle brackets are dropped from the text, and backticks are kept."""
    return [
        _Part(piece.strip("<>"), piece[1:-1]) if _MARKED.fullmatch(piece) else _Part(piece)
        for piece in _MARKED.split(template)
    ]


class IccWarning(UserWarning):
    """A number was returned but is doubtful. The same text is in the result's ``notes``."""


def warn_of(doubts: Iterable[str]) -> None:
    """Warn the caller of the public function that calls this."""
    for doubt in doubts:
        warnings.warn(doubt, IccWarning, stacklevel=3)
