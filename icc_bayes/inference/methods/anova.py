"""The methods "anova" and "ancova"."""

from typing import ClassVar

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.methods.method import Method, Variant
from icc_bayes.inference.moments.anova import Ancova, Anova
from icc_bayes.inference.moments.nested_anova import NestedAnova
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures.structure import Structure


class AnovaMethod(Method):
    name, title = "anova", "ANOVA"
    adjusts = False
    citations: ClassVar[dict[str, str]] = {
        "Ridout et al. 1999": "Ridout MS, Demetrio CG, Firth D. Estimating intraclass correlation for binary "
        "data. Biometrics 1999;55:137-48.",
        "Zou and Donner 2004": "Zou G, Donner A. Confidence interval estimation of the intraclass correlation "
        "coefficient for binary outcome data. Biometrics 2004;60:807-11.",
    }

    def for_one_level(self, family: Family) -> Variant | None:
        if family.counts_events:
            return Variant(Anova, ("modified-wald", "linear", "smith"))
        return Variant(Ancova, ("f", "linear", "smith"), (family.recommended,)) if family.recommended.is_icc else None

    def clause(self, data: DataSummary) -> str:
        return "the ANOVA"


class AncovaMethod(Method):
    name, title = "ancova", "ANCOVA"
    shows_covariate_effects = True
    citations: ClassVar[dict[str, str]] = {
        "Henderson 1953": "Henderson CR. Estimation of variance and covariance components. Biometrics 1953;9:226-52.",
        "Shoukri et al. 2013": "Shoukri MM, Donner A, El-Dali A. Covariate-adjusted confidence interval for the "
        "intraclass correlation coefficient. Contemp Clin Trials 2013.",
        "Stanish and Taylor 1983": "Stanish WM, Taylor N. Estimation of the intraclass correlation coefficient "
        "for the analysis of covariance. Am Stat 1983;37:221-4.",
    }

    def for_one_level(self, family: Family) -> Variant | None:
        intervals = ("bca", "linear") if family.counts_events else ("f", "linear")
        return Variant(Ancova, intervals, (family.recommended,)) if family.recommended.is_icc else None

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        if not (structure.is_nested and family.recommended.is_icc):
            return None
        return Variant(NestedAnova, ("bca",), (family.recommended,))

    def counts_lost_df(self, family: Family) -> bool:
        return True

    def clause(self, data: DataSummary) -> str:
        if data.structure.is_one_level:
            return "analysis of covariance (Stanish and Taylor 1983; Shoukri et al. 2013)"
        return "nested analysis of covariance (Henderson 1953)"
