"""The Bayesian random-intercept models, by PyMC or by numerical integration."""

from icc_bayes.bayes.fitting import posterior
from icc_bayes.bayes.result import Posterior
from icc_bayes.bayes.sensitivity import PriorSensitivity, prior_sensitivity

__all__ = ["Posterior", "PriorSensitivity", "posterior", "prior_sensitivity"]
