"""Solving a plan again, with some of its inputs changed. It works from a saved plan too."""

from typing import TYPE_CHECKING, Any

from icc_bayes.planning.request import PlanRequest

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def keywords_of(plan: "Plan") -> dict[str, Any]:
    """Those of the call that gives it. Its settings hold only the labels of its priors."""
    keywords, icc = {name: value for name, value in plan.settings.items() if name != "function"}, plan.icc
    arms = [arm.value for arm in icc.arms]
    keywords[plan.trial.clustering.keyword] = arms if icc.independent else arms[0]
    keywords["scale"] = "latent" if icc.arms[0].converted_at else keywords["scale"]
    keywords.pop("adjusted", None)  # that value has been picked already
    for name, other in icc.others.items():
        keywords[name] = None if other.is_joint else other.value
    if "iac" in icc.others and icc.others["iac"].is_joint and "churn" not in icc.others:
        keywords["churn"] = 0
    return keywords | icc.inputs


def request_of(plan: "Plan", **changes: Any) -> PlanRequest:
    keywords = keywords_of(plan)
    if "icc" in changes:  # the correlations that came with the old one stay, on their own
        keywords |= {name: other.value for name, other in plan.icc.others.items() if other.is_joint}
    keywords |= changes
    if "target_power" in keywords:
        keywords.setdefault("power", keywords.pop("target_power"))
    return PlanRequest(**keywords)
