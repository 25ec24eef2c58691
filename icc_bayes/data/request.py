"""The keywords that every function taking data shares, as one checked object."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from icc_bayes.core.arguments import one_of, true_or_false
from icc_bayes.model.structures import STRUCTURES

OUTCOME_TYPES = ("binary", "continuous", "count", "ordinal")

Names = str | Iterable[str] | None
PeriodOrder = Iterable[Any] | Mapping[Any, Any] | None


@dataclass(frozen=True, kw_only=True)
class DataRequest:
    """Which columns to use, and how. `compare` describes each. What can be checked without the table is, here."""

    outcome: str | None = None
    cluster: str | Sequence[str] | None = None
    trials: str | None = None
    arm: str | None = None
    covariates: Names = ()
    categorical: Names = ()
    event: object = None
    nested: bool = False
    outcome_type: str | None = None
    exposure: str | None = None
    subcluster: str | None = None
    period: str | None = None
    person: str | None = None
    structure: str | None = None
    period_order: PeriodOrder = None
    frequency: str | None = None
    status: str | None = None
    strata: Names = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """From a caller's further keywords, any of which may be misspelt."""
        for name in keywords:
            one_of("A data keyword", name, [field.name for field in fields(cls)])
        return cls(**keywords)

    def __post_init__(self) -> None:
        if self.outcome_type is not None:
            one_of("`outcome_type`", self.outcome_type, OUTCOME_TYPES)
        true_or_false("`nested`", self.nested)
        if self.structure is not None:
            one_of("`structure`", self.structure, STRUCTURES)
