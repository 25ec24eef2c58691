"""Who is correlated with whom. Estimation, simulation and power all use the same structure."""

from icc_bayes.structures.base import Structure
from icc_bayes.structures.exchangeable import Exchangeable

EXCHANGEABLE = Exchangeable()

__all__ = ["EXCHANGEABLE", "Structure"]
