"""The method "hayes-bennett"."""

from typing import ClassVar

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.methods.method import Method, Variant
from icc_bayes.inference.moments.hayes_bennett import HayesBennett
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import K


class HayesBennettMethod(Method):
    name, title = "hayes-bennett", "Hayes-Bennett"
    adjusts = False
    citations: ClassVar[dict[str, str]] = {
        "Hayes and Bennett 1999": "Hayes RJ, Bennett S. Simple sample size calculation for cluster-randomized "
        "trials. Int J Epidemiol 1999;28:319-26.",
    }

    def for_one_level(self, family: Family) -> Variant | None:
        return Variant(HayesBennett, ("bca",), (K,)) if K in family.estimands else None

    def clause(self, data: DataSummary) -> str:
        return "the method of moments (Hayes and Bennett 1999)"
