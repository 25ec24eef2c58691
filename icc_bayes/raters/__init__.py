"""How well raters agree, and how many subjects a study of that needs."""

from icc_bayes.raters.analysis import reliability
from icc_bayes.raters.plans.calculator import reliability_plan
from icc_bayes.raters.plans.plan import ReliabilityPlan
from icc_bayes.raters.result import Reliability

__all__ = ["Reliability", "ReliabilityPlan", "reliability", "reliability_plan"]
