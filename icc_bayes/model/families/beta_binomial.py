"""The beta-binomial model of a binary outcome: each cluster's risk is drawn from a beta distribution."""

from dataclasses import replace

from icc_bayes.model.families.binomial import Binomial
from icc_bayes.model.quantities import OBSERVED


class BetaBinomial(Binomial):
    words = replace(Binomial.words, model="beta-binomial", model_effect="marginal odds ratio")
    estimands = (OBSERVED,)
    median_ratio = None
