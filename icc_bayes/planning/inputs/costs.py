"""Reading a plan's costs and its budget."""

from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.planning.costs import Costs
from icc_bayes.planning.inputs.values import checked_pair, checked_positive
from icc_bayes.planning.request import PlanRequest


def read_costs(request: PlanRequest) -> Costs | None:
    """One that is left out is 0."""
    if not request.has_costs:
        return None
    per_cluster, per_person = (
        checked_pair(name, getattr(request, name) if request.has(name) else 0, _cost)
        for name in ("cluster_cost", "person_cost")
    )
    if not any(per_cluster + per_person):
        raise DataError.naming("<cluster_cost> and <person_cost> are all 0. Give what a cluster or a person costs.")
    return Costs(
        per_cluster, per_person, None if request.budget is None else checked_positive("budget", request.budget)
    )


def _cost(name: str, value: object) -> float:
    if not 0 <= (cost := finite_number(name, value)) < 1e100:
        raise DataError.about(name, f"must be 0 or more; got {cost:g}. For a saving, give what is left to pay.")
    return cost
