"""Distributions over an ICC, and the ways to arrive at one."""

from icc_bayes.priors.conversion import latent_to_observed, observed_to_latent
from icc_bayes.priors.draws import from_draws
from icc_bayes.priors.parametric import beta, logit_normal
from icc_bayes.priors.pooling import pool
from icc_bayes.priors.prior import Prior

__all__ = ["Prior", "beta", "from_draws", "latent_to_observed", "logit_normal", "observed_to_latent", "pool"]
