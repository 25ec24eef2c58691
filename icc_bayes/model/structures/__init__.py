"""Who is correlated with whom. Estimation, simulation and power all use the same structure."""

from icc_bayes.model.structures.decay import Decay
from icc_bayes.model.structures.exchangeable import Exchangeable
from icc_bayes.model.structures.nested_exchangeable import NestedExchangeable
from icc_bayes.model.structures.structure import Structure

STRUCTURES: dict[str, type[Structure]] = {each.name: each for each in (NestedExchangeable, Decay, Exchangeable)}
EXCHANGEABLE = Exchangeable()


def structure_named(name: str, has_persons: bool = False) -> Structure:
    return STRUCTURES[name](has_persons)
