"""Power, sample size and assurance for parallel two-arm cluster trials."""

from icc_bayes.design.calculators import power, sample_size
from icc_bayes.design.plan import Plan

__all__ = ["Plan", "power", "sample_size"]
