"""Solving a plan again, with some of its inputs changed. It works from a saved plan too."""

from typing import TYPE_CHECKING, Any

from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.request import PlanRequest

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def keywords_of(plan: "Plan") -> dict[str, Any]:
    """Those of the call that gives it. Its settings hold only the labels of its priors."""
    keywords, icc = {name: value for name, value in plan.settings.items() if name != "function"}, plan.icc
    arms = [arm.value for arm in icc.arms]
    if all(arm.converted_at for arm in icc.arms):
        keywords["scale"] = "latent"
    else:  # one scale must serve the numbers of both arms
        arms = [arm.value if isinstance(arm.value, Prior) else float(arm.quantile(0.5)) for arm in icc.arms]
    keywords[plan.trial.clustering.keyword] = arms if icc.independent else arms[0]
    keywords.pop("adjusted", None)  # that value has been picked already
    for name, other in icc.others.items():
        keywords[name] = None if other.is_joint else other.value
    if "iac" in icc.others and icc.others["iac"].is_joint and "churn" not in icc.others:
        keywords["churn"] = 0
    return keywords | icc.inputs


def request_of(plan: "Plan", **changes: Any) -> PlanRequest:
    keywords = keywords_of(plan)
    if "icc" in changes:
        if keywords["prevalence"] is None:  # which would say that the new ICC is latent too
            keywords["scale"] = plan.settings["scale"]
        # The correlations that came with the old ICC stay, on their own.
        keywords |= {name: other.value for name, other in plan.icc.others.items() if other.is_joint}
    keywords |= changes
    if "target_power" in keywords:
        keywords.setdefault("power", keywords.pop("target_power"))
    return PlanRequest(**keywords)
