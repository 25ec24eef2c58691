"""The method "robust", which is the one recommended."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.bayes.fitting import robust_group_posterior
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.intervals.credible import CREDIBLE_INTERVALS
from icc_bayes.inference.methods.method import PosteriorMethod, Variant
from icc_bayes.inference.robust.choosing import robust_posterior
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.structure import Structure

OF_RATES = "each cluster's observed over expected events, allowing for any overdispersion within clusters"


class RobustMethod(PosteriorMethod):
    name, title = "robust", "Robust"
    mid_sentence = "the robust method"
    gives_posterior, has_model = True, False
    citations: ClassVar[dict[str, str]] = {
        "Royall and Tsou 2003": "Royall R, Tsou T-S. Interpreting statistical evidence by using imperfect models: "
        "robust adjusted likelihood functions. J R Stat Soc B 2003;65:391-404.",
    }

    def for_one_level(self, family: Family) -> Variant | None:
        with_k_first = tuple(sorted(family.robust_estimands, key=lambda estimand: estimand.is_icc))
        return Variant(None, CREDIBLE_INTERVALS, with_k_first, ("prior",))

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        return (
            Variant(None, CREDIBLE_INTERVALS, (family.recommended,), ("prior",)) if family.recommended.is_icc else None
        )

    def clause(self, data: DataSummary) -> str:
        likelihood = "the linear mixed model" if data.family.recommended.is_icc else OF_RATES
        return (
            f"the restricted likelihood of {likelihood}, whose curvature was corrected for the variance of its score "
            "(after Royall and Tsou 2003)"
        )

    def fit(self, analysis: GroupAnalysis, options: BayesOptions, seed: int) -> GroupPosterior:
        return robust_group_posterior(analysis)

    def study_draws(
        self, analysis: GroupAnalysis, estimands: Sequence[Estimand], seed: tuple[int, ...]
    ) -> dict[Estimand, np.ndarray]:
        return robust_posterior(analysis.sample, estimands).draws(analysis.priors)

    def settings(self, options: BayesOptions) -> dict[str, Any]:
        return options.prior_settings | {"method": self.name}
