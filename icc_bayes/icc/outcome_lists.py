"""What a table of several outcomes needs: each one's keywords, and their notes together."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note, labelled
from icc_bayes.data.columns.cells import listing

_BY_OUTCOME = ("trials", "exposure", "status", "event", "outcome_type")


def keywords_of(outcome: str, keywords: Mapping[str, Any]) -> dict[str, Any]:
    own = {key: keywords[key].get(outcome) for key in _BY_OUTCOME if isinstance(keywords.get(key), Mapping)}
    return {**keywords, **own}


def saved_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    return {key: _plain(value) for key, value in keywords.items() if _is_given(value)}


def checked_outcomes(outcomes: object, keywords: Mapping[str, Any]) -> list[str]:
    listed = list(outcomes) if isinstance(outcomes, Iterable) and not isinstance(outcomes, str) else [outcomes]
    names = list(dict.fromkeys(str(name) for name in listed if name is not None))
    if not names:
        raise DataError("`outcomes` is empty. Name the outcomes' columns.")
    for keyword in _BY_OUTCOME:
        if isinstance(given := keywords.get(keyword), Mapping) and (
            unknown := [key for key in given if key not in names]
        ):
            raise DataError(f"`{keyword}` has an entry for {listing(unknown)}, which is not among the `outcomes`.")
    return names


def _is_given(value: Any) -> bool:
    return value is not None and value is not False and not (isinstance(value, list | tuple) and not value)


def _plain(value: Any) -> Any:
    """As it can be saved."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, str | int | float | None):
        return value
    return list(map(_plain, value)) if isinstance(value, Iterable) else str(value)


def gathered(notes: Mapping[str, Sequence[Note]]) -> list[Note]:
    """Each once, after the outcomes that it is about, unless that is all of them."""
    about: dict[Note, list[str]] = {}
    for name, its in notes.items():
        for note in dict.fromkeys(its):
            about.setdefault(note, []).append(name)
    return [
        note if len(names) == len(notes) else labelled(listing(names, 12, quoted=False), note)
        for note, names in about.items()
    ]
