"""What `reliability_plan` was asked for."""

from dataclasses import dataclass
from typing import Any

from icc_bayes.core import limits
from icc_bayes.core.arguments import fraction, probability, true_or_false, whole_number
from icc_bayes.core.errors import Clash
from icc_bayes.core.formatting import format_level


@dataclass(frozen=True)
class ReliabilityPlanRequest:
    """`reliability_plan` describes each."""

    icc: Any
    raters: int
    width: float | None = None
    above: float | None = None
    power: float = 0.8
    method: str = "exact"
    rater_share: float | None = None
    fixed_raters: bool = False
    level: float = 0.95
    alpha: float = 0.05

    def __post_init__(self) -> None:
        object.__setattr__(self, "raters", whole_number("raters", self.raters, 2, limits.RATERS))
        if (self.width is None) == (self.above is None):
            raise Clash.naming("Give either <width>, for the interval; or <above>, a value that the ICC must exceed.")
        for name in ("power", "level", "alpha", *["width"] * (self.width is not None)):
            probability(name, getattr(self, name))
        for name in ("above", "rater_share"):
            if getattr(self, name) is not None:
                fraction(name, getattr(self, name))
        true_or_false("fixed_raters", self.fixed_raters)

    @property
    def shares(self) -> tuple[float, float]:
        """The probabilities below the limits by which a study is judged."""
        return ((1 - self.level) / 2, (1 + self.level) / 2) if self.above is None else (self.alpha, 1 - self.alpha)

    def is_met_by(self, low: Any, high: Any) -> Any:
        return high - low <= self.width if self.above is None else low > self.above

    @property
    def goal(self) -> str:
        """It follows "an 80% chance"."""
        if self.above is None:
            return f"that the {format_level(self.level)} interval is no wider than {self.width:g}"
        return f"of showing that the ICC is above {self.above:g}, by a one-sided {format_level(self.alpha)} test"
