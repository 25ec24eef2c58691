"""Distributions over an ICC, and the ways to arrive at one."""

from icc_bayes.distributions.conversion import latent_to_observed, observed_to_latent
from icc_bayes.distributions.draws import from_draws
from icc_bayes.distributions.normal_prior import log_normal, normal
from icc_bayes.distributions.parametric import beta, logit_normal
from icc_bayes.distributions.pooling import pool
from icc_bayes.distributions.prior import Prior
from icc_bayes.priors.answers import from_answers
from icc_bayes.priors.comparing import PriorComparison, compare
from icc_bayes.priors.elicitation import from_interval, from_quantiles
from icc_bayes.priors.examples import ExampleClusters, example_clusters
from icc_bayes.priors.expert_page import Questionnaire, questionnaire
from icc_bayes.priors.literature import published
from icc_bayes.priors.roulette import from_roulette
from icc_bayes.priors.spreads import from_spread
from icc_bayes.priors.studies import from_studies
from icc_bayes.priors.updating import update

__all__ = [
    "ExampleClusters",
    "Prior",
    "PriorComparison",
    "Questionnaire",
    "beta",
    "compare",
    "example_clusters",
    "from_answers",
    "from_draws",
    "from_interval",
    "from_quantiles",
    "from_roulette",
    "from_spread",
    "from_studies",
    "latent_to_observed",
    "log_normal",
    "logit_normal",
    "normal",
    "observed_to_latent",
    "pool",
    "published",
    "questionnaire",
    "update",
]
