"""The outcomes that can be planned for."""

from icc_bayes.planning.outcomes.base import Outcome
from icc_bayes.planning.outcomes.hazards import Hazards, HazardsWithK
from icc_bayes.planning.outcomes.means import Means
from icc_bayes.planning.outcomes.proportions import Proportions
from icc_bayes.planning.outcomes.rates import Rates
from icc_bayes.planning.request import PlanRequest

OUTCOMES: tuple[type[Outcome], ...] = (HazardsWithK, Hazards, Rates, Proportions, Means)


def outcome_type(request: PlanRequest) -> type[Outcome]:
    """The first whose keyword is given. A difference in means may be left out, to be solved for."""
    return next((kind for kind in OUTCOMES if kind.is_asked_for(request)), Means)
