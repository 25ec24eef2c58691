"""An ordinal outcome, and the random-intercept cumulative logit model. The other methods take its midranks."""

from icc_bayes.model.families.family import NORMAL_PRIORS, Family, Words
from icc_bayes.model.logistic_scales import LOGISTIC_VARIANCE
from icc_bayes.model.quantities import LATENT, MEDIAN_ODDS_RATIO, RANK


class Ordinal(Family):
    name = outcome_type = "ordinal"
    words = Words(
        measure="mean",
        cluster_measure="mean",
        model="cumulative logit",
        model_effect="odds ratio",
        effect_by_link={"identity": "difference in midrank"},
        mixed_model="cumulative logit model by adaptive quadrature",
        coefficient_priors=f"{NORMAL_PRIORS} and on the logs of the gaps between cut points",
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
    unit_variance = LOGISTIC_VARIANCE
