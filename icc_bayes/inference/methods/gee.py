"""The method "gee"."""

from collections.abc import Callable
from typing import ClassVar

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.gee.structured import StructuredGee, one_level_gee
from icc_bayes.inference.methods.method import Method, Variant
from icc_bayes.model.families.family import Family
from icc_bayes.model.structures.structure import Structure


class GeeMethod(Method):
    name, title = "gee", "GEE"
    has_regression = shows_covariate_effects = True
    citations: ClassVar[dict[str, str]] = {
        "Liang and Zeger 1986": "Liang K-Y, Zeger SL. Longitudinal data analysis using generalized linear models."
        " Biometrika 1986;73:13-22.",
    }

    def for_one_level(self, family: Family) -> Variant | None:
        return _variant(one_level_gee, family)

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        return _variant(StructuredGee, family)

    def clause(self, data: DataSummary) -> str:
        working, link = data.structure.working_correlation, data.family.links[0]
        return (
            f"generalised estimating equations with {working} correlation, the {link} link and a "
            "sandwich standard error (Liang and Zeger 1986)"
        )


def _variant(estimator: Callable[..., Estimator], family: Family) -> Variant | None:
    if not family.recommended.is_icc:
        return None
    return Variant(estimator, ("bca", "linear"), (family.recommended,), ("link", "convention"))
