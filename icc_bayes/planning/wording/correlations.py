"""A plan's correlations, and where they came from, in words."""

from icc_bayes.core.formatting import capitalised, format_icc, format_interval
from icc_bayes.data.columns.cells import listing
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.distributions.prior import Prior
from icc_bayes.planning.correlations.assumed import ArmIcc, OtherCorrelation, PlanningIcc
from icc_bayes.planning.wording.numbers import ARMS

SYMBOLS = {"cac": "CAC", "decay": "decay", "iac": "IAC", "churn": "churn", "matching": "matching correlation"}
HEADINGS = {name: capitalised(symbol) for name, symbol in SYMBOLS.items()}


def icc_by_arm(icc: PlanningIcc) -> dict[str, ArmIcc]:
    """Each ICC that needs stating, under a phrase that says where it holds."""
    if not icc.differs_by_arm:
        return {"": icc.arms[0]}
    return {f" in the {name} arm": arm for name, arm in zip(ARMS, icc.arms, strict=True)}


def icc_in_words(arm: ArmIcc) -> str:
    adjusted = f", adjusted for {listing(arm.adjusted_for, 50, quoted=False)}" if arm.adjusted_for else ""
    if isinstance(arm.value, Prior):
        low, median, high = arm.quantile([0.025, 0.5, 0.975])
        return f"median {format_icc(median)} (95% interval {format_interval(low, high)}){adjusted}"
    is_as_stated = arm.source is None and arm.converted_at is None
    return (f"{arm.value:.4g}" if is_as_stated else format_icc(float(arm.quantile(0.5)))) + adjusted


def source_in_words(arm: ArmIcc, named: str = "", for_protocol: bool = False) -> str:
    """Where an ICC came from, or nothing for a number that was simply stated. ``named`` is the user's own word."""
    if isinstance(arm, OtherCorrelation) and arm.is_joint:
        return "the same source, jointly with the ICC"
    source = (for_protocol and arm.provenance.for_protocol) or arm.source or ""
    source = f"{named}, {source}" if named and source else named or source
    if arm.converted_at is None:
        return source
    source = source or f"a stated value of {arm.value:g}"
    return f"{source}, converted from the latent scale at a prevalence of {arm.converted_at:g}"


def input_in_words(prior: NormalPrior | Prior) -> str:
    low, median, high = prior.quantile([0.025, 0.5, 0.975])
    return f"median {median:.3g} (95% interval {low:.3g} to {high:.3g})"
