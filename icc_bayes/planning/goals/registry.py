"""What a plan can be solved for."""

from icc_bayes.planning.goals.cost_unknowns import CheapestDesign, DifferenceWithinBudget, MostPowerfulDesign
from icc_bayes.planning.goals.unknowns import Unknown, UnknownClusters, UnknownDifference, UnknownPower, UnknownSize

UNKNOWNS: dict[str, Unknown] = {  # by `Plan.solved_for`
    "power": UnknownPower(),
    "clusters": UnknownClusters(),
    "cluster_size": UnknownSize(),
    "exposure": UnknownSize(),
    "difference": UnknownDifference(),
    "cost": CheapestDesign(),
    "budget": MostPowerfulDesign(),
    "difference_within_budget": DifferenceWithinBudget(),
}
