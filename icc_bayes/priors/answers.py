"""Reading what experts send back from a questionnaire. It is only ever parsed as JSON, and checked."""

import base64
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from icc_bayes.core import limits
from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError, warn_of
from icc_bayes.core.files import FilePath, known_as, protect_input, reason_for, user_path
from icc_bayes.core.formatting import printable
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import load
from icc_bayes.distributions.elicited import Elicitation, spread_topic
from icc_bayes.distributions.prior import Prior
from icc_bayes.priors import expert_page
from icc_bayes.priors.expert_page import QUESTIONS, Questionnaire
from icc_bayes.priors.spreads import fitted_to_spreads

MARK, _VERSION = "ICC-ANSWERS:", "1"
_LINE = re.compile(r"(\d+):([A-Za-z0-9_-]+):([0-9a-f]{8})")  # after the mark: the version, the JSON and its CRC-32
_ADDED_BY_MAIL = re.compile(r"[\s>=\u00ad\u200b]")  # line breaks, quoting, and soft breaks
_IN_THE_PAGE = re.compile(r'data-settings="([A-Za-z0-9_=-]+)"')
_DAMAGED = "is damaged: part of its line of answers is missing or changed. Ask for it again"


@dataclass(frozen=True)
class _Reply:
    where: str
    form: str  # the questionnaire's settings, as JSON
    prior: Prior


def from_answers(
    files: FilePath | Iterable[FilePath], *, questionnaire: Questionnaire | FilePath | None = None
) -> dict[str, Prior]:
    """A prior for each expert, by name, from what they sent back. Give the result to `pool` or `compare`.

    A file that is damaged, or answers another questionnaire, is named in a warning and in a note on each prior. The
    rest are kept.

    Parameters
    ----------
    files : path or text, or a list of them
        Each is a saved file, a folder of them, or the line of text itself. A file may hold several lines, as when they
        are pasted from emails.
    questionnaire : Questionnaire or path, optional
        The one that was sent, or its .html or .json file. By default it is the one that most of the files answer.
    """
    replies, problems = _replies(files)
    expected = _form_of(questionnaire) if questionnaire is not None else None
    expected = expected or next(iter(dict(Counter(reply.form for reply in replies).most_common(1))), "")
    problems += [_foreign(reply, expected) for reply in replies if reply.form != expected]
    if not (replies := [reply for reply in replies if reply.form == expected]):
        raise DataError(f"There are no answers to use. {' '.join(problems) or 'Give the files that came back.'}")
    priors, repeats = _by_name(replies)
    notes = [*(Note(Code.ANSWERS_LEFT_OUT, f"Left out: {problem}") for problem in problems), *repeats]
    warn_of([*notes, *(f"{name}: {note}" for name, prior in priors.items() for note in prior.notes)])
    return {name: replace(prior, notes=(*notes, *prior.notes)) for name, prior in priors.items()}


def _replies(files: Any) -> tuple[list[_Reply], list[str]]:
    """Those that can be used, and a sentence on each of the rest."""
    replies, problems = [], []
    for where, given in _named(files):
        try:
            text = _read(given) if isinstance(given, os.PathLike) else given
        except DataError as error:
            problems.append(f"{where} {error}.")
            continue
        if _IN_THE_PAGE.search(text):
            problems.append(f"{where} is the questionnaire itself, which holds no answers. Ask for the saved file.")
            continue
        pieces = _ADDED_BY_MAIL.sub("", text).split(MARK)[1:]
        if not pieces:
            problems.append(f"{where} has no line that starts with {MARK} Is it the right file?")
        for number, piece in enumerate(pieces, start=1):
            place = f"Answer {number} in {where}" if len(pieces) > 1 else where
            try:
                replies.append(_reply(place, piece))
            except DataError as error:
                problems.append(f"{place} {str(error).rstrip('.')}.")
    return replies, problems


def _named(files: Any) -> list[tuple[str, Any]]:
    """A path or the text itself, with what to call it."""
    is_one = isinstance(files, str | os.PathLike) or not isinstance(files, Iterable)
    named: list[tuple[str, Any]] = []
    for number, given in enumerate([files] if is_one else files, start=1):
        if not isinstance(given, str | os.PathLike):
            raise DataError(f"Give the answers as files, folders or lines of text; got a {type(given).__name__}.")
        if isinstance(given, str) and MARK in _ADDED_BY_MAIL.sub("", given):
            named.append((f"Text {number}", given))
        elif os.path.isdir(path := user_path(given)):
            inside = [each for each in sorted(path.iterdir()) if each.is_file() and not each.name.startswith(".")]
            named += [(f"'{printable(str(each))}'", each) for each in inside]
        else:
            named.append((f"'{printable(known_as(given)):.200}'", path))
    return named


def _read(path: Any) -> str:
    try:
        with open(path, "rb") as stream:
            raw = stream.read(limits.ANSWER_BYTES + 1)
    except OSError as error:
        raise DataError(f"cannot be read: {reason_for(error)}") from error
    protect_input(path)
    if len(raw) > limits.ANSWER_BYTES:
        raise DataError("is far too large to be a file of answers")
    # The line is ASCII, so dropping the zero bytes reads it in UTF-16 as in any other encoding.
    return raw.replace(b"\0", b"").decode("ascii", errors="ignore")


def _reply(where: str, piece: str) -> _Reply:
    if not (found := _LINE.match(piece)):
        raise DataError(_DAMAGED)
    version, payload, checksum = found.groups()
    if version != _VERSION:
        raise DataError("is from a newer questionnaire than this icc_bayes can read. Upgrade icc_bayes")
    if f"{zlib.crc32(payload.encode()):08x}" != checksum:
        raise DataError(_DAMAGED)
    try:
        answers = _decoded(payload)
        form = expert_page.questionnaire(**answers["questionnaire"])
        name, background, reasons, date = (_text(answers[key]) for key in ("name", "background", "reasons", "date"))
        ranges = {share: [finite_number("An end", end) for end in answers[key]] for key, share in QUESTIONS.items()}
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError) as error:
        raise DataError(_DAMAGED) from error
    outcome, words = form.outcome, form.settings
    record = Elicitation(
        spread_topic(outcome, words["clusters"]),
        name[: limits.EXPERT_NAME] or "An unnamed expert",
        reasons,
        outcome,
        questions=(" ".join(form.context), *form.questions.values()),
        background=background,
        date=date[:10],
    )
    spreads = {share: [float(f"{end / outcome.multiplier:.12g}") for end in ends] for share, ends in ranges.items()}
    try:
        return _Reply(where, _as_text(form), fitted_to_spreads(spreads, record))
    except DataError as error:
        raise DataError(f"has answers that cannot be used. {error}") from error


def _decoded(payload: str) -> Any:
    return json.loads(base64.urlsafe_b64decode(payload + "=" * (-len(payload) % 4)))


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(value)
    return " ".join(printable(value).split())


def _as_text(form: Questionnaire) -> str:
    return json.dumps(form.settings, sort_keys=True)


def _form_of(given: Questionnaire | FilePath) -> str:
    form: object = given
    if isinstance(given, str | os.PathLike):
        if user_path(given).suffix.lower() == ".json":
            form = load(given)
        else:
            with suppress(ValueError, TypeError):
                if found := _IN_THE_PAGE.search(_read(user_path(given))):
                    form = expert_page.questionnaire(**_decoded(found[1]))
    if not isinstance(form, Questionnaire):
        shown = f"'{given}'" if isinstance(given, str | os.PathLike) else f"a {type(given).__name__}"
        raise DataError(f"`questionnaire` must be the one that was sent, or its file; {shown} cannot be read as one.")
    return _as_text(form)


def _foreign(reply: _Reply, expected: str) -> str:
    theirs, ours = json.loads(reply.form), json.loads(expected)
    name = next(name for name in ("outcome", *ours) if repr(theirs[name]) != repr(ours[name]))
    return f"{reply.where} answers another questionnaire, whose {name} is {theirs[name]!r} and not {ours[name]!r}."


def _by_name(replies: list[_Reply]) -> tuple[dict[str, Prior], list[Note]]:
    """A copy of the same answers counts once. Different answers under one name are all kept."""
    priors: dict[str, Prior] = {}
    notes, seen = [], set()
    for reply in replies:
        record = reply.prior.elicitation
        assert record is not None
        if (undated := replace(record, date="")) in seen:
            notes.append(Note(Code.ANSWERS_REPEATED, f"{reply.where} repeats other answers, which count only once."))
            continue
        seen.add(undated)
        name, copy = record.expert, 1
        while name in priors:
            copy += 1
            name = f"{record.expert} ({copy})"
        if copy > 1:
            notes.append(
                Note(
                    Code.ANSWERS_REPEATED,
                    f"{reply.where} has other answers under the name '{record.expert}', and was kept as '{name}'. If "
                    "one person answered twice, leave out the earlier answers.",
                )
            )
        priors[name] = reply.prior
    return priors, notes
