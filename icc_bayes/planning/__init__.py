"""Power, sample size, assurance and cost for cluster trials."""

from icc_bayes.planning.calculators import power, sample_size
from icc_bayes.planning.further.pilot import PilotValue
from icc_bayes.planning.further.sensitivity import SensitivityTable
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.simulation.result import SimulatedPower

__all__ = ["PilotValue", "Plan", "SensitivityTable", "SimulatedPower", "power", "sample_size"]
