"""An ordinal outcome, and the random-intercept cumulative logit model. The other methods take its midranks."""

from typing import Any

import numpy as np

from icc_bayes.model import logistic_scales
from icc_bayes.model.families.family import Family, Words
from icc_bayes.model.quantities import LATENT, MEDIAN_ODDS_RATIO, RANK
from icc_bayes.model.structures import EXCHANGEABLE


class Ordinal(Family):
    name = outcome_type = "ordinal"
    words = Words(
        measure="mean",
        cluster_measure="mean",
        model="cumulative logit",
        model_effect="odds ratio",
        effect_by_link={"identity": "difference in midrank"},
        mixed_model="cumulative logit model by adaptive quadrature",
        coefficient_priors="Normal(0, 2.5) priors on the centred, scaled coefficients and on the logs of the gaps "
        "between cut points",
        about_scales="The rank scale is the correlation between two people's midranks, and the one for a design "
        "effect. The latent scale is that of the cumulative logit model's underlying variable; it is larger, and must "
        "not be used to size a trial.",
        median_ratio="median odds ratio",
        outcome="an ordinal outcome",
    )
    estimands = (LATENT,)
    robust_estimands = (RANK,)
    median_ratio = MEDIAN_ODDS_RATIO
    scales = ("latent", "rank")
    links = ("identity",)

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return EXCHANGEABLE.cluster_sd(icc, np.sqrt(logistic_scales.LOGISTIC_VARIANCE))
