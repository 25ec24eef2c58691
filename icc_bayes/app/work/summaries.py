"""The little that the app's own process knows of a result. The result itself stays in its file."""

from dataclasses import dataclass, field
from typing import Any

from icc_bayes import Comparison, Estimate, IccTable, Plan, Posterior, Prior, Reliability
from icc_bayes.core.notes import split_off_routine
from icc_bayes.results.result import Result

PLAN, PRIOR, PILOT, OUTCOMES, OTHER = "plan", "prior", "result with data", "table of ICCs", "result"
RELIABILITY = "reliability"


@dataclass(frozen=True)
class Summary:
    kind: str
    quantities: tuple[str, ...] = ()  # that it can give a plan, with its own first
    effect_keyword: str | None = None  # that by which a trial of its outcome is planned, if that is known
    facts: dict[str, str] = field(default_factory=dict)  # of a plan
    settings: dict[str, Any] = field(default_factory=dict)  # of a plan


def summarise(result: Result) -> Summary:
    if isinstance(result, Plan):
        wary = " ".join(split_off_routine(result.notes)[0])
        facts = {"Answer": result.headline, **result.facts, "Be wary": wary}
        return Summary(PLAN, facts=facts, settings={} if result.second_look else result.settings)
    if isinstance(result, Prior):
        outcome = result.elicited_outcome
        is_share = result.prevalence or (outcome and outcome.prevalence)
        keyword = "proportions" if is_share else "difference" if outcome and outcome.sd else None
        return Summary(
            PRIOR, (result.estimand.quantity, *(list(result.joint.draws)[1:] if result.joint else [])), keyword
        )
    if isinstance(result, Comparison | Posterior | Estimate) and (data := result.data):
        main = result.estimand if isinstance(result, Estimate) else data.family.recommended
        others = () if isinstance(result, Estimate) else data.structure.other_parameters
        keyword = "hazard_ratio" if data.follow_up else "proportions" if data.measure == "prevalence" else "difference"
        return Summary(PILOT, (main.quantity, *others), keyword)
    return Summary(
        OUTCOMES if isinstance(result, IccTable) else RELIABILITY if isinstance(result, Reliability) else OTHER
    )
