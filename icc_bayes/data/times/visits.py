"""Labels that count from a trial's start: "baseline", "week -1", "6 months", "Visit 3", "pre" and "post"."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from icc_bayes.data.times.timeline import DAYS_IN, EQUALLY_SPACED, Timeline, timeline_of
from icc_bayes.data.times.words import plain, tokens

_UNIT_WORDS = {
    ("minute", 1): "min mins minute minutes",
    ("hour", 1): "h hr hrs hour hours",
    ("day", 1): "d day days",
    ("week", 1): "w wk wks week weeks",
    ("week", 2): "fortnight fortnights",
    ("month", 1): "m mo mos mon mth mths mnth mnths month months",
    ("month", 3): "q qtr quarter quarters",
    ("month", 12): "y yr yrs year years",
}
UNITS = {word: unit for unit, words in _UNIT_WORDS.items() for word in words.split()}
_STAGE_WORDS = (
    "screening screen",
    "enrolment enrollment enrol enroll recruitment intake admission",
    "baseline base bl pre pretest preintervention pretreatment preop before start initial early morning",
    "randomisation randomization",
    "during mid middle midline midpoint midterm interim transition afternoon",
    "post posttest postintervention posttreatment postop after end endline endpoint discharge late evening",
    "followup follow fu fup",
    "final last exit closeout",
)
_STAGES = {word: stage for stage, words in enumerate(_STAGE_WORDS) for word in words.split()}
_ENROLMENT, _BASELINE, _RANDOMISATION, _DURING, _POST = range(1, 6)
_FILLERS = frozenset(
    {"up", "u", "visit", "assessment", "survey", "test", "intervention", "treatment", "period", "phase", "study"}
    | {"trial", "time", "point", "timepoint", "line", "at", "of", "the", "op", "implementation", "questionnaire"}
)
_BEFORE = frozenset({"before", "pre", "prior"})
_NUMERALS = "i ii iii iv v vi vii viii ix x xi xii"
_ROMAN = {numeral: n for n, numeral in enumerate(_NUMERALS.split(), 1)}
_RANGE = re.compile(r"(\d+)[ _]?(?:-|to)[ _]?(\d+)(?![\d.])")


class _Visit(NamedTuple):
    number: float | None
    words: tuple[str, ...]  # the others, in order
    ahead: int  # how many of them come before the number

    @property
    def stages(self) -> list[int]:
        return [_STAGES[word] for word in self.words if word in _STAGES]


def read_visits(labels: Sequence[str]) -> Timeline | None:
    # In "week-1, week-2" the dash is a hyphen; beside "week0" it is a sign.
    numbered = [plain(label) for label in labels if re.search("[0-9]", label)]
    has_hyphens = all(re.search(r"[a-z] ?- ?\d", label) for label in numbered)
    # A range, as in "months 4-6", goes by its start, unless only the ends are regular, as in "0-6" and "7-12".
    by_start, by_end = (
        _read([_RANGE.sub(limit, plain(label), 1) for label in labels], has_hyphens) for limit in (r"\1", r"\2")
    )
    if by_start and by_end and by_end.is_even and not by_start.is_even:
        return by_end
    return by_start or _numbered_list(labels) or _lettered(labels)


def is_m_ambiguous(times: Sequence[tuple[float, str]]) -> bool:
    """Of numbers with their words from `UNITS`. "m" means months, but beside a few hours it may well be minutes."""
    days = [abs(number) * UNITS[word][1] * DAYS_IN[UNITS[word][0]] for number, word in times if word != "m"]
    return any(number and word == "m" for number, word in times) and any(0 < each < 1 for each in days)


def _read(labels: list[str], has_hyphens: bool) -> Timeline | None:
    visits = [visit for label in labels if (visit := _parse(label, has_hyphens))]
    for reader in (_timed, _counted, _staged) if len(visits) == len(labels) else ():
        if (timeline := reader(visits)) and not timeline.has_ties:
            return timeline
    return None


def _parse(label: str, has_hyphens: bool) -> _Visit | None:
    """None if the label has several numbers."""
    text = label.replace("_", " ")
    words, fraction = tokens(text), re.search(r"(\d+)[.,](\d+)", text)
    if fraction:
        del words[words.index(fraction[1]) + 1]
    places = [at for at, word in enumerate(words) if word.isdecimal()]
    if not places:
        return _Visit(None, tuple(words), 0)
    if len(places) > 1:
        return None
    number = float(f"{fraction[1]}.{fraction[2]}" if fraction else words[places[0]])
    sign = r"(^|(?<!-) )-\d" if has_hyphens else r"-\d"
    is_negative = re.search(sign, text) or {"minus", "neg"} & set(words)
    others = [word for word in words if word not in ("minus", "neg")]
    ahead = next(at for at, word in enumerate(others) if word.isdecimal())
    return _Visit(-number if is_negative else number, tuple(others[:ahead] + others[ahead + 1 :]), ahead)


def _is_start(visit: _Visit) -> bool:
    return _stage(visit) in (_ENROLMENT, _BASELINE, _RANDOMISATION)


def _stage(visit: _Visit) -> int | None:
    """None unless the label names one stage, and nothing that could change its meaning."""
    is_known = all(word in _STAGES or word in _FILLERS for word in visit.words)
    if is_known and not visit.stages and (visit.number or {"intervention", "treatment"} & set(visit.words)):
        return _DURING
    return visit.stages[0] if is_known and len(set(visit.stages)) == 1 else None


def _timed(visits: list[_Visit]) -> Timeline | None:
    """Each label is a length of time, or the baseline."""
    timed = [visit for visit in visits if visit.number is not None]
    if is_m_ambiguous([(visit.number or 0, word) for visit in timed for word in visit.words if word in UNITS]):
        return None
    shared = set.intersection(*(set(visit.words) for visit in timed)) if timed else set()
    times: list[tuple[float, str | None]] = []
    for visit in visits:
        units = [UNITS[word] for word in visit.words if word in UNITS]
        if visit.number is None and _is_start(visit):
            times.append((0, None))
            continue
        if visit.number is None or len(units) != 1:
            return None
        is_before = not _BEFORE.isdisjoint(visit.words[visit.ahead :])
        rest = {word for word in visit.words if word not in UNITS} - _FILLERS - shared
        if visit.number and not is_before and any(_STAGES.get(word, 0) < _POST for word in rest - {"baseline"}):
            return None
        times.append((units[0][1] * (-abs(visit.number) if is_before else visit.number), units[0][0]))
    kinds = {unit for _, unit in times if unit}
    if len(kinds) > 1:
        return timeline_of([count * DAYS_IN[unit or "day"] for count, unit in times], "day")
    # "W2" may be a wave, and "M2" a measurement.
    is_initial = all(visit.words in (("w",), ("m",), ("d",), ("h",)) and visit.ahead for visit in timed)
    return timeline_of([count for count, _ in times], None if is_initial else kinds.pop()) if kinds else None


def _counted(visits: list[_Visit]) -> Timeline | None:
    """The same words with a number, as in "Visit 3", and perhaps a baseline before them."""
    numbers = [visit.number for visit in visits if visit.number is not None]
    if len({visit.words for visit in visits if visit.number is not None}) != 1:
        return None
    if not all(_is_start(visit) for visit in visits if visit.number is None):
        return None
    if any(visit.words and (visit.number or 0) % 1 for visit in visits):
        return None  # "Visit 1.10" comes after "Visit 1.9"
    if any(word in UNITS and len(word) > 1 for visit in visits for word in visit.words):
        return None  # times, which could not be read as such
    start = min(numbers) - np.diff(sorted(numbers)).min(initial=np.inf if len(numbers) > 1 else 1)
    start = max(start, 0) if min(numbers) > 0 else start
    timeline = timeline_of([start if visit.number is None else visit.number for visit in visits])
    return timeline_of(timeline.positions, assumed=EQUALLY_SPACED if timeline.is_even else "spaced by their numbers")


def _staged(visits: list[_Visit]) -> Timeline | None:
    """Stages such as "pre", "post" and "follow-up 2", which have an order but no times."""
    keys = [(stage, visit.number or 0) for visit in visits if (stage := _stage(visit)) is not None]
    if len(keys) < len(visits) or any(number % 1 for _, number in keys):
        return None
    return timeline_of([sorted(keys).index(key) for key in keys], assumed=EQUALLY_SPACED)


def _numbered_list(labels: Sequence[str]) -> Timeline | None:
    """Such as "1. Baseline" or "Visit 2 (6 months)", where the times count if every label has one."""
    found = [
        each for label in labels if (each := re.fullmatch(r"(\D*)(\d+) ?[-.:)(_=] ?(\D.*|\d+ ?\D+)", plain(label)))
    ]
    if len(found) < len(labels) or len({each[1] for each in found}) > 1:
        return None
    listed = timeline_of([int(each[2]) for each in found], assumed=EQUALLY_SPACED)
    if listed.has_ties or listed.gaps.max(initial=1) != 1:
        return None
    described = read_visits([each[3] for each in found])
    return described if described and np.array_equal(described.ranks, listed.ranks) else listed


def _lettered(labels: Sequence[str]) -> Timeline | None:
    """Such as "Phase II" or "Period B". Bare letters may be any code, and so say nothing."""
    words = [tokens(label) for label in labels]
    if not all(words) or len({tuple(each[:-1]) for each in words}) > 1:
        return None
    last = [each[-1] for each in words]
    if all(word in _ROMAN for word in last):
        return timeline_of([_ROMAN[word] for word in last], assumed="read as Roman numerals")
    if words[0][:-1] and sorted(last) == [chr(ord("a") + at) for at in range(len(last))]:
        return timeline_of([ord(word) for word in last], assumed=EQUALLY_SPACED)
    return None
