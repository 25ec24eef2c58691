"""The order of a scale that is kept as text: "1 - Strongly disagree", "Grade II", "3-5", or the usual words."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from icc_bayes.data.columns.cells import as_number
from icc_bayes.data.columns.column import Column

MOST_STEPS = 15  # more distinct labels than this are no scale

_LEADING_NUMBER = re.compile(r"[(\[]?([+-]?\d+)(?:\s*[-–—=.:)\]_,]\s*|\s+)\(?([^\W\d_].*)")
_NUMBER_THEN_AMOUNT = re.compile(r"(\d+)(?: [-–—] | ?= ?|[.:)] )([<>≤≥]? ?\d.*[a-z].*)")  # 1 - 1 or 2 times
_TRAILING_NUMBER = re.compile(r"([^\W\d_].*?)\s*(?:[(\[]|[=:]\s*)([+-]?\d+)[)\]]?")
_UNIT = re.compile(r"(sec|second|min|minute|h|hr|hour|d|day|wk|week|mo|month|y|yr|year|[mk]?g|[cmk]?m|m?l|time|x)s?\b")
_STEM_AND_STEP = re.compile(r"([^\W\d_]+[ _-]?(?=\d)|[^\W\d_]+[ _-]|)(\d+|[ivx]+)")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x")
_NUMBER = r"(\d+(?:\.\d+)?)"
_BETWEEN = re.compile(rf"{_NUMBER} ?(?:-|–|to) ?{_NUMBER}")
_BELOW = re.compile(rf"(?:<=?|≤|under|less than) ?{_NUMBER}|{_NUMBER} or (?:less|fewer)")
_ABOVE = re.compile(rf"(?:>=?|≥|over|more than) ?{_NUMBER}|{_NUMBER} ?(?:\+|or more)")

# Steps from low to high. Words that share a step have no plain order between them.
_ONE_WAY = (
    "very poor|very bad < poor|bad < below average < fair|average|moderate|satisfactory|acceptable|ok|neutral"
    "|neither good nor bad|neither poor nor good < above average < good < very good < excellent < outstanding",
    "never < almost never|hardly ever|very rarely < rarely|seldom < occasionally < sometimes < fairly often "
    "< often|frequently < very often|very frequently|usually|most of the time < almost always < always",
    "none of the time < a little of the time < some of the time < a good bit of the time < most of the time "
    "< all of the time",
    "none|no|absent|normal < minimal|very mild|trace < slight|mild < moderate < moderately severe|marked < severe "
    "< very severe < extreme|critical|profound|life threatening < death|dead|fatal",
    "none|no < very low < low < medium|moderate|middle|intermediate|average < high < very high",
    "not at all|not < not very|slightly|a little|a little bit < somewhat < moderately|a moderate amount|fairly "
    "< quite a bit|quite|quite a lot|mostly < very|very much|a lot < extremely|completely|a great deal",
    "not at all < several days < more than half the days < nearly every day",
    "never < less than monthly < monthly < weekly < daily|daily or almost daily",
    "definitely not|definitely no < probably not|probably no < maybe|possibly|might or might not "
    "< probably|probably yes < definitely|definitely yes",
)
_STEP_OF = [
    {word: step for step, words in enumerate(scale.split(" < ")) for word in words.split("|")} for scale in _ONE_WAY
]
# A two-way scale has a word for each side, and others that say how strongly it is meant.
_SIDES = (
    ("disagree", "agree"),
    ("dissatisfied|unsatisfied", "satisfied"),
    ("unlikely", "likely"),
    ("worse|worsened", "better|improved"),
    ("unimportant", "important"),
    ("difficult|hard", "easy"),
    ("unhappy", "happy"),
    ("unhelpful", "helpful"),
    ("uncomfortable", "comfortable"),
    ("unacceptable", "acceptable"),
    ("oppose", "support|favour|favor"),
)
_STRENGTHS = (
    "slightly|a little|minimally|mildly",
    "somewhat|fairly|moderately|tend to|quite|partly|mostly",
    "",
    "very|strongly|much|a lot",
    "extremely|completely|totally|very much|very strongly",
)
_STRENGTH_OF = {word: strength for strength, words in enumerate(_STRENGTHS, 1) for word in words.split("|")}
_MIDDLE = re.compile(r"neutral|neither\b.*|undecided|uncertain|no change|unchanged|(about )?(the )?same")


def with_plain_order(column: Column, needs_distances: bool) -> Column:
    """Give a column of text its order, if its labels show one. Only numbered labels show distances too."""
    if column.ranks is not None or not np.isnan(column.numbers).any() or not 3 <= len(column.values) <= MOST_STEPS:
        return column
    ranks = label_numbers(column.labels())
    if ranks is None and not needs_distances:
        ranks = plain_ranks(column.labels())
    return column if ranks is None else replace(column, ranks=ranks)


def label_numbers(labels: Sequence[str]) -> np.ndarray | None:
    """The number that each label carries, or None unless each has one of its own."""
    texts = [label.casefold().replace("−", "-") for label in labels]
    numbers, words = zip(*map(split_number, texts), strict=True)
    worded = [word for word in words if word]
    # "12 kg" and "2 weeks" are amounts, and one label among bare numbers is more likely a slip than an anchor.
    if len(set(worded)) < max(len(worded), 2) or any(map(_UNIT.fullmatch, worded)) or np.isnan(numbers).any():
        return _after_one_stem(texts)
    return _if_distinct(numbers)


def split_number(text: str) -> tuple[float, str]:
    """A label's number, or NaN, and its words."""
    if (match := _LEADING_NUMBER.fullmatch(text)) and not _BETWEEN.match(text):
        return float(match[1]), match[2].removesuffix(")") if "(" not in match[2] else match[2]
    if match := _NUMBER_THEN_AMOUNT.fullmatch(text):
        return float(match[1]), match[2]
    if match := _TRAILING_NUMBER.fullmatch(text):
        return float(match[2]), match[1]
    number = as_number(text)
    return (number, "") if np.isfinite(number) else (np.nan, text)


def plain_ranks(labels: Sequence[str]) -> np.ndarray | None:
    """Each label's place from 1, if they are bands of numbers or the words of one usual scale; otherwise None."""
    texts = [label.casefold() for label in labels]
    readings = [_bands(texts)]
    words = list(map(_phrase, labels))
    for phrases in (words, _without_shared_ending(words)):
        readings += [_if_distinct([step_of.get(phrase, np.nan) for phrase in phrases]) for step_of in _STEP_OF]
        readings += [_if_distinct([_two_way_step(phrase, sides) for phrase in phrases]) for sides in _SIDES]
    steps = next((reading for reading in readings if reading is not None), None)
    return None if steps is None else np.argsort(np.argsort(steps)) + 1.0


def lacks_a_middle(labels: Sequence[str]) -> bool:
    """Whether the labels are those of a two-way scale, with none for its middle."""
    readings = ([_two_way_step(_phrase(label), sides) for label in labels] for sides in _SIDES)
    return any(not np.isnan(steps).any() and 0 not in steps for steps in readings)


def _phrase(label: str) -> str:
    return re.sub(r"[\s_,-]+", " ", label.casefold()).strip(" .")


def _after_one_stem(texts: list[str]) -> np.ndarray | None:
    """Such as "grade 2" or "stage iv"."""
    matches = [match for text in texts if (match := _STEM_AND_STEP.fullmatch(text))]
    if len(matches) < len(texts) or len({match[1] for match in matches}) > 1:
        return None
    steps = [match[2] for match in matches]
    if not matches[0][1] and any(step.isdigit() and step != "0" for step in steps):  # numbers with a stray x
        return None
    return _if_distinct([_ROMAN.index(step) + 1 if step in _ROMAN else as_number(step) for step in steps])


def _bands(texts: list[str]) -> np.ndarray | None:
    """The order of bands such as 0, 1-2 and 3+, if none overlaps another."""
    limits = []
    for text in texts:
        if match := _BETWEEN.fullmatch(text):
            limits.append((float(match[1]), float(match[2])))
        elif match := _BELOW.fullmatch(text):
            limits.append((-np.inf, float(match[1] or match[2])))
        elif match := _ABOVE.fullmatch(text):
            limits.append((float(match[1] or match[2]), np.inf))
        else:
            limits.append((as_number(text),) * 2)
    lows, highs = np.array(limits).T
    order = np.lexsort((highs, lows))
    # A bare 1.5 beside "<1" is a measurement with a limit of detection.
    is_measured = ((lows == highs) & (lows != np.round(lows))).any()
    if np.isnan(lows).any() or is_measured or (lows > highs).any() or (highs[order][:-1] > lows[order][1:]).any():
        return None
    is_gapless = (lows[order][1:] - highs[order][:-1] <= 1).all()
    return np.argsort(order) if len(set(limits)) == len(limits) and (is_gapless or (lows < highs).sum() > 1) else None


def _without_shared_ending(phrases: list[str]) -> list[str]:
    """Leave "no" and "mild" of "no pain" and "mild pain"."""
    words = [phrase.split() for phrase in phrases]
    while all(len(each) > 1 for each in words) and len({each[-1] for each in words}) == 1:
        words = [each[:-1] for each in words]
    return [" ".join(each) for each in words]


def _two_way_step(phrase: str, sides: tuple[str, str]) -> float:
    if _MIDDLE.fullmatch(phrase):
        return 0
    for sign, side in zip((-1, 1), sides, strict=True):
        if match := re.fullmatch(rf"(.*)\b(?:{side})\b(.*)", phrase):
            return sign * _STRENGTH_OF.get((match[1] + match[2]).strip(), np.nan)
    return np.nan


def _if_distinct(steps: Sequence[float]) -> np.ndarray | None:
    return None if np.isnan(steps).any() or len(set(steps)) < len(steps) else np.array(steps, dtype=float)
