"""The designs that can be planned."""

from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.designs.baseline import Baseline
from icc_bayes.planning.designs.crossover import Crossover
from icc_bayes.planning.designs.custom import CustomLayout
from icc_bayes.planning.designs.factorial import Factorial, FactorialInteraction
from icc_bayes.planning.designs.matched import Matched
from icc_bayes.planning.designs.parallel import Parallel
from icc_bayes.planning.designs.several_arms import SeveralArms
from icc_bayes.planning.designs.stepped_wedge import SteppedWedge
from icc_bayes.planning.designs.subgroup import Subgroup
from icc_bayes.planning.designs.three_level import ThreeLevel
from icc_bayes.planning.designs.unlike_sizes import UnlikeSizes
from icc_bayes.planning.request import PlanRequest

DESIGNS: tuple[type[Design], ...] = (
    Parallel,
    Matched,
    ThreeLevel,
    SeveralArms,
    UnlikeSizes,
    Subgroup,
    Factorial,
    FactorialInteraction,
    Baseline,
    Crossover,
    SteppedWedge,
    CustomLayout,
)

NAMED = {kind.name: kind for kind in DESIGNS if kind.keyword is None and kind is not CustomLayout}
"""Those that the keyword ``design`` asks for by name."""


def design_type(name: str, request: PlanRequest) -> type[Design]:
    """Of those with this name, the one whose own keyword is given, or else the plain one."""
    variants = (kind for kind in DESIGNS if kind.name == name and kind.is_asked_for(request))
    return next(variants, NAMED.get(name, CustomLayout))
