"""What a plan was asked for."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from icc_bayes.core.arguments import Scale
from icc_bayes.core.errors import Clash


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanRequest:
    """The keywords of `power` and `sample_size`, which document them, as they were given.

    `read_request` checks those that describe the trial, and `checked_goal` the target.
    """

    icc: Any = None
    clusters: int | Sequence[int] | None = None
    cluster_size: Any = None
    proportions: Any = None
    difference: Any = None
    sd: Any = None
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
    arms: int | None = None
    multiplicity: str | None = None
    hazard_ratio: Any = None
    subgroup: float | None = None
    subgroup_icc: float | None = None
    cluster_cost: float | Sequence[float] | None = None
    person_cost: float | Sequence[float] | None = None
    budget: float | None = None
    adjusted: bool = False
    names: Mapping[str, str] | None = None
    sources: Mapping[str, str] | None = None

    @property
    def target_power(self) -> float:
        """What the function `power` calls the target."""
        return self.power

    @property
    def has_costs(self) -> bool:
        return self.has("cluster_cost") or self.has("person_cost")

    def has(self, keyword: str) -> bool:
        return getattr(self, keyword) is not None

    def refuse_unless_continuous(self, what: str) -> None:
        if other := next((name for name in ("hazard_ratio", "rates", "proportions") if self.has(name)), None):
            remedy = " For a binary outcome, give √(p(1 − p)) as <sd>, which is an approximation." * (
                other == "proportions"
            )
            raise Clash.naming(f"{what} cannot go with <{other}>: it is planned from <difference> and <sd>.{remedy}")

    def keywords_of(self, function: Callable[..., Any]) -> dict[str, Any]:
        """Those that this function takes, in its order."""
        return {name: getattr(self, name) for name in inspect.signature(function).parameters}
