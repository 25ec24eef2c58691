"""The table of methods, the functions that run them, and their results."""

from icc_bayes.comparison.comparing import compare
from icc_bayes.comparison.covariates import CovariateEffects, covariate_effects
from icc_bayes.comparison.estimating import estimate
from icc_bayes.comparison.result import Comparison
from icc_bayes.comparison.row import Estimate

__all__ = ["Comparison", "CovariateEffects", "Estimate", "compare", "covariate_effects", "estimate"]
