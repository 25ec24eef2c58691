"""The methods "fleiss-cuzick" and "pearson"."""

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.methods.method import Method, Variant
from icc_bayes.inference.moments.pairwise import FleissCuzick, PairCorrelation, Pearson
from icc_bayes.model.families.family import Family


class FleissCuzickMethod(Method):
    name, title = "fleiss-cuzick", "Fleiss-Cuzick"
    adjusts = False

    def for_one_level(self, family: Family) -> Variant | None:
        return Variant(FleissCuzick, ("modified-wald", "linear")) if family.counts_events else None

    def clause(self, data: DataSummary) -> str:
        return "the Fleiss-Cuzick"


class PearsonMethod(Method):
    name, title = "pearson", "Pearson"
    adjusts = False

    def for_one_level(self, family: Family) -> Variant | None:
        if family.counts_events:
            return Variant(Pearson, ("modified-wald", "linear"))
        return Variant(PairCorrelation, ("bca",), (family.recommended,)) if family.recommended.is_icc else None

    def clause(self, data: DataSummary) -> str:
        return "the Pearson"
