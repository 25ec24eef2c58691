"""Values of a plan's correlations, and of any other inputs that are uncertain."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.core.saving import Record

OTHERS = ("cac", "decay", "iac", "churn", "matching")
EFFECTS = ("difference", "hazard_ratio")
NEARLY_1 = 1 - 1e-9  # a correlation that still leaves some variance within clusters


@dataclass(frozen=True, eq=False)
class CorrelationValues(Record):
    """One set of correlations, or arrays of them. Each default is what a trial without that correlation amounts to.

    ``by_arm`` has a last axis of its own, for the ICC or k of (control, treated). ``inputs`` has, by keyword,
    those of the outcome's parameters that differ from the trial's own, which are their medians.
    """

    by_arm: np.ndarray
    cac: Any = 1.0
    decay: Any = 1.0
    iac: Any = 0.0
    churn: Any = 0.0
    matching: Any = 0.0
    inputs: dict[str, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.by_arm)

    def take(self, index: Any) -> "CorrelationValues":
        """Some of a list of sets, in which each correlation is an array along the list or one number for all."""
        taken = {name: each[index] if isinstance(each, np.ndarray) else each for name, each in self._all.items()}
        return CorrelationValues(inputs={name: taken.pop(name) for name in self.inputs}, **taken)

    @property
    def has_uncertain_effect(self) -> bool:
        return not self.inputs.keys().isdisjoint(EFFECTS)

    @property
    def _all(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("by_arm", *OTHERS)} | self.inputs

    # Equal values are one key to a cache, so that their matrices are worked out only once.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, CorrelationValues) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[Any, ...]:
        return tuple(
            (name, each.shape, each.tobytes()) if isinstance(each, np.ndarray) else (name, each)
            for name, each in self._all.items()
        )
