"""A file for each kind of outcome. The rest of the package reaches them only through `icc_bayes.family`."""

from icc_bayes.families.binomial import Binomial
from icc_bayes.families.normal import Normal
from icc_bayes.family import Family

FAMILIES: dict[str, Family] = {family.name: family for family in (Binomial(), Normal())}
