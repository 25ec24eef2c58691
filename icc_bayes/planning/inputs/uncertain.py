"""Reading the priors that are given for a plan's effect, its SD or its control proportion."""

from dataclasses import replace

from icc_bayes.core.errors import DataError
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.inputs.values import is_several
from icc_bayes.planning.request import PlanRequest

_RANGES = {
    "difference": (-float("inf"), float("inf"), ""),
    "hazard_ratio": (0, float("inf"), "Use priors.log_normal."),
    "sd": (0, float("inf"), "Use priors.log_normal."),
    "proportions": (0, 1, "Use priors.beta."),
}
_NEGLIGIBLE = 5e-6  # beyond the outermost of the most points that are ever averaged over


def at_medians(request: PlanRequest) -> tuple[PlanRequest, dict[str, NormalPrior | Prior]]:
    """The request with a median in place of each such prior; and those priors, by keyword."""
    for name in (*_RANGES, "rates"):
        value = getattr(request, name)
        if any(map(_is_prior, value)) if is_several(value) else name == "rates" and _is_prior(value):
            raise DataError.naming(
                f"<{name}> cannot be given so. A prior can be for <difference>, <hazard_ratio>, an <sd> that the arms "
                "share, or the control arm's proportion alone as <proportions>."
            )
    priors = {name: _checked(name, value) for name in _RANGES if _is_prior(value := getattr(request, name))}
    if "hazard_ratio" in priors and is_several(request.proportions):
        raise DataError.naming("With a prior for <hazard_ratio>, give as <proportions> the control arm's alone.")
    return replace(request, **{name: prior.quantile(0.5) for name, prior in priors.items()}), priors


def _is_prior(value: object) -> bool:
    return isinstance(value, NormalPrior | Prior)


def _checked(name: str, prior: NormalPrior | Prior) -> NormalPrior | Prior:
    if isinstance(prior, Prior) and (prior.scale != "observed" or prior.provenance.pilots):
        raise DataError.about(name, f"was given a prior for {prior.subject}. Use priors.normal, log_normal or beta.")
    low, high, remedy = _RANGES[name]
    if (outside := prior.cdf(low) + 1 - prior.cdf(high)) > _NEGLIGIBLE:
        raise DataError.about(
            name, f"has a prior, {prior.label}, with {100 * outside:.2g}% on impossible values. {remedy}"
        )
    return prior
