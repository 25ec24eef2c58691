"""A file for each kind of outcome and model. The rest of the package reaches them only through `icc_bayes.family`."""

from icc_bayes.families.beta_binomial import BetaBinomial
from icc_bayes.families.binomial import Binomial
from icc_bayes.families.negative_binomial import NegativeBinomial
from icc_bayes.families.normal import Normal
from icc_bayes.families.ordinal import Ordinal
from icc_bayes.families.poisson import Poisson
from icc_bayes.family import Family

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Binomial({"beta-binomial": BetaBinomial()}),
        Normal(),
        *(Poisson(is_rate, {"negative-binomial": NegativeBinomial(is_rate)}) for is_rate in (False, True)),
        Ordinal(),
    )
}
