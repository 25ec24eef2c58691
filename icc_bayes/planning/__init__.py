"""Power, sample size and assurance for cluster trials of two conditions."""

from icc_bayes.planning.calculators import power, sample_size
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.simulation.result import SimulatedPower

__all__ = ["Plan", "SimulatedPower", "power", "sample_size"]
