"""Power, sample size and assurance for cluster trials of two conditions."""

from icc_bayes.design.calculators import power, sample_size
from icc_bayes.design.plan import Plan
from icc_bayes.design.simulated import SimulatedPower

__all__ = ["Plan", "SimulatedPower", "power", "sample_size"]
