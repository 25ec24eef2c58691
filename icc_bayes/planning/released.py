"""What `Plan.trial` has offered to users' programs as plain values. The package itself asks the trial's parts."""

from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.goals.hypotheses import Hypothesis
from icc_bayes.planning.outcomes.base import Outcome
from icc_bayes.planning.outcomes.sizes import ClusterSize


class ReleasedAttributes:
    outcome: Outcome
    design: Design
    hypothesis: Hypothesis
    size: ClusterSize

    @property
    def cluster_size(self) -> float:
        """With rates, a cluster's exposure."""
        return self.size.mean

    @property
    def proportions(self) -> tuple[float, float] | None:
        return self.outcome.parameters.get("proportion")

    @property
    def rates(self) -> tuple[float, float] | None:
        return self.outcome.parameters.get("rate")

    @property
    def sd(self) -> tuple[float, float] | None:
        return self.outcome.parameters.get("sd")

    @property
    def difference(self) -> float | None:
        """In means."""
        return self.outcome.effect if self.sd else None

    @property
    def effect(self) -> float:
        return self.outcome.effect

    @property
    def margin(self) -> float | None:
        return self.hypothesis.margin or None

    @property
    def direction(self) -> str:
        return getattr(self.hypothesis, "direction", "increase")

    @property
    def layout(self) -> tuple[str, ...]:
        return self.design.layout

    @property
    def subclusters(self) -> int:
        return self.design.cells_in_period
