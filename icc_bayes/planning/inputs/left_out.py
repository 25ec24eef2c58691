"""Which of the clusters, their size and the difference a request leaves to be solved for."""

from icc_bayes.core.errors import DataError
from icc_bayes.planning.inputs.uncertain import at_medians
from icc_bayes.planning.outcomes.registry import outcome_type
from icc_bayes.planning.request import PlanRequest


def left_out(request: PlanRequest) -> dict[str, str]:
    """Each with its name in a message, as `DataError.naming` takes it."""
    request, outcome = at_medians(request)[0], outcome_type(request)
    missing = {} if request.has("clusters") else {"clusters": "<clusters>"}
    if outcome.size_type.is_left_out(request):
        missing[outcome.size_type.keyword] = f"<{outcome.size_type.keyword}>"
    if outcome.stated_effect(request) is None:
        usual = ", which with a margin is often 0" if request.has("margin") else ""
        missing["difference"] = f"the difference (or the treated arm's {outcome.mean_name}){usual}"
    return missing


def refuse_anything_left_out(request: PlanRequest) -> None:
    """For finding the power."""
    if missing := left_out(request):
        raise DataError.naming(f"power needs {next(iter(missing.values()))}. To solve for it, use sample_size.")
    if request.has("direction") and not request.has("margin"):
        raise DataError.naming("<direction> says which way is better for a margin, and there is none. Leave it out.")


def the_unknown(request: PlanRequest) -> str:
    """As `Plan.solved_for` names it."""
    missing = left_out(request)
    if not missing:
        raise DataError.naming(
            f"<clusters>, <{outcome_type(request).size_type.keyword}> and the difference are all given, so there is "
            "nothing to solve for. Leave one out, or use power."
        )
    if request.has("budget") and set(missing) == {"difference"}:
        raise DataError.naming(
            "<budget> is for choosing the clusters or their size, and both are given. Leave one out."
        )
    is_choice = request.has("budget") or (request.has_costs and "difference" not in missing)
    if len(missing) > 1 and not is_choice:
        raise DataError.naming(
            f"Only one thing can be solved for, but {' and '.join(missing.values())} are left out. Give all but one."
        )
    if request.has("allocation") and "clusters" not in missing:
        raise DataError.naming("<allocation> applies only when solving for the clusters. Leave one of the two out.")
    if request.has("direction") and "difference" not in missing and not request.has("margin"):
        raise DataError.naming(
            "<direction> applies only when solving for the difference, or with a <margin>. Leave it out."
        )
    if request.has("budget"):
        return "difference_within_budget" if "difference" in missing else "budget"
    return "cost" if request.has_costs and "clusters" in missing else next(iter(missing))
