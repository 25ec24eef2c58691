"""What is the ICC of these data, and how sure is that? The calls, their results, and their reports and plots."""

from icc_bayes.icc.comparing import compare
from icc_bayes.icc.covariates import CovariateEffects, covariate_effects
from icc_bayes.icc.estimating import estimate
from icc_bayes.icc.posterior_fitting import posterior
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.outcome_table import IccTable
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.icc.sensitivity import PriorSensitivity, prior_sensitivity
from icc_bayes.icc.tabulating import icc_table

__all__ = [
    "Comparison",
    "CovariateEffects",
    "Estimate",
    "IccTable",
    "Posterior",
    "PriorSensitivity",
    "compare",
    "covariate_effects",
    "estimate",
    "icc_table",
    "posterior",
    "prior_sensitivity",
]
