"""What a plan was asked for."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from icc_bayes.core.arguments import Scale


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanRequest:
    """The keywords of `power` and `sample_size`, which document them, as they were given.

    `read_request` checks those that describe the trial, and `checked_goal` the target.
    """

    icc: Any = None
    clusters: int | Sequence[int] | None = None
    cluster_size: float | None = None
    proportions: float | Sequence[float | None] | None = None
    difference: float | None = None
    sd: float | Sequence[float] | None = None
    power: float = 0.8
    criterion: str = "expected"
    chance: float | None = None
    allocation: float | None = None
    direction: str | None = None
    cv: float = 0
    alpha: float = 0.05
    sides: int = 2
    test: str = "t"
    r2_within: float = 0
    r2_between: float = 0
    cluster_covariates: int | None = None
    attrition: float = 0
    cluster_loss: float = 0
    scale: Scale = "observed"
    prevalence: float | None = None
    design: Any = "parallel"
    sequences: int | None = None
    transition: int | None = None
    cac: Any = None
    decay: Any = None
    iac: Any = None
    churn: Any = None
    subclusters: int | None = None
    matching: Any = None
    margin: float | None = None
    rates: float | Sequence[float | None] | None = None
    exposure: float | None = None
    k: Any = None
    weighting: str | None = None
    df: float | None = None

    @property
    def target_power(self) -> float:
        """What the function `power` calls the target."""
        return self.power

    def has(self, keyword: str) -> bool:
        return getattr(self, keyword) is not None

    def keywords_of(self, function: Callable[..., Any]) -> dict[str, Any]:
        """Those that this function takes, in its order."""
        return {name: getattr(self, name) for name in inspect.signature(function).parameters}
