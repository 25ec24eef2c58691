"""A file for each kind of outcome, and for each other model of one."""

from icc_bayes.model.families.beta_binomial import BetaBinomial
from icc_bayes.model.families.binomial import Binomial
from icc_bayes.model.families.family import Family
from icc_bayes.model.families.negative_binomial import NegativeBinomial
from icc_bayes.model.families.normal import Normal
from icc_bayes.model.families.ordinal import Ordinal
from icc_bayes.model.families.poisson import Poisson

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Binomial({"beta-binomial": BetaBinomial()}),
        Normal(),
        *(Poisson(is_rate, {"negative-binomial": NegativeBinomial(is_rate)}) for is_rate in (False, True)),
        Ordinal(),
    )
}


def family_of(outcome_type: str, is_rate: bool = False, model: str | None = None) -> Family:
    family = FAMILIES["rate" if is_rate and outcome_type == "count" else outcome_type]
    return family.alternatives.get(model or "", family)
