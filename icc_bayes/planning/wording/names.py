"""The user's own words for a plan's outcome, clusters, people and period, and for where its numbers came from."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Self

from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import printable
from icc_bayes.core.saving import Record
from icc_bayes.planning.request import PlanRequest

_NAMED = ("outcome", "clusters", "people", "period")
SOURCED = ("icc", "k", "cac", "decay", "iac", "matching", "difference", "hazard_ratio", "sd", "proportions", "rates")


@dataclass(frozen=True)
class Names(Record):
    words: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # by keyword

    @classmethod
    def read(cls, request: PlanRequest) -> Self:
        return cls(_texts("names", request.names, _NAMED), _texts("sources", request.sources, SOURCED))

    def used_in(self, text: str) -> str:
        """Our own words, which must hold none of the user's, with theirs for the clusters and the people."""
        words = self.words | {key.capitalize(): f"The {word}" for key, word in self.words.items()}
        return re.sub(r"(?<![\w-])([cC]lusters|people)\b(?!')", lambda word: words.get(word[0], word[0]), text)


def _texts(keyword: str, given: object, keys: Collection[str]) -> dict[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(text, str) and text.strip() for text in given.values()):
        raise DataError.about(keyword, f"must be a dict of texts, with keys among {', '.join(keys)}.")
    return {
        one_of(f"A key of <{keyword}>", key, keys): " ".join(printable(text).split()) for key, text in given.items()
    }
