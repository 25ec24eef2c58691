"""The table of methods, the functions that run them, and their results."""

from icc_bayes.comparison.comparing import compare
from icc_bayes.comparison.covariates import CovariateEffects, covariate_effects
from icc_bayes.comparison.estimating import estimate
from icc_bayes.comparison.outcome_table import IccTable
from icc_bayes.comparison.result import Comparison
from icc_bayes.comparison.row import Estimate
from icc_bayes.comparison.tabulating import icc_table

__all__ = [
    "Comparison",
    "CovariateEffects",
    "Estimate",
    "IccTable",
    "compare",
    "covariate_effects",
    "estimate",
    "icc_table",
]
