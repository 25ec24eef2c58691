"""Values of a plan's correlations."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.core.saving import Record


@dataclass(frozen=True, eq=False)
class CorrelationValues(Record):
    """One set of correlations, or arrays of them. Each default is what a trial without that correlation amounts to.

    ``by_arm`` has a last axis of its own, for the ICC or k of (control, treated).
    """

    by_arm: np.ndarray
    cac: Any = 1.0
    decay: Any = 1.0
    iac: Any = 0.0
    churn: Any = 0.0
    matching: Any = 0.0

    def __len__(self) -> int:
        return len(self.by_arm)

    def take(self, index: Any) -> "CorrelationValues":
        """Some of a list of sets, in which each correlation is an array along the list or one number for all."""
        return CorrelationValues(*(each[index] if isinstance(each, np.ndarray) else each for each in self._all))

    @property
    def _all(self) -> list[Any]:
        return [self.by_arm, *(getattr(self, name) for name in OTHERS)]

    # Equal values are one key to a cache, so that their matrices are worked out only once.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, CorrelationValues) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[Any, ...]:
        return tuple((each.shape, each.tobytes()) if isinstance(each, np.ndarray) else each for each in self._all)


OTHERS = tuple(field.name for field in fields(CorrelationValues) if field.name != "by_arm")
