"""The one list of methods. `estimate`, `compare`, the command line and the simulations all read it."""

from icc_bayes.inference.methods.anova import AncovaMethod, AnovaMethod
from icc_bayes.inference.methods.gee import GeeMethod
from icc_bayes.inference.methods.hayes_bennett import HayesBennettMethod
from icc_bayes.inference.methods.method import Method, PosteriorMethod
from icc_bayes.inference.methods.mixed import BayesMethod, MixedMethod
from icc_bayes.inference.methods.other_models import BetaBinomialMethod, NegativeBinomialMethod
from icc_bayes.inference.methods.pairwise import FleissCuzickMethod, PearsonMethod
from icc_bayes.inference.methods.robust import RobustMethod

ANOVA, ANCOVA, HAYES_BENNETT = AnovaMethod(), AncovaMethod(), HayesBennettMethod()
MIXED, BAYES, ROBUST = MixedMethod(), BayesMethod(), RobustMethod()

METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        ANOVA,
        ANCOVA,
        FleissCuzickMethod(),
        PearsonMethod(),
        HAYES_BENNETT,
        GeeMethod(),
        MIXED,
        BetaBinomialMethod(),
        NegativeBinomialMethod(),
        BAYES,
        ROBUST,
    )
}
# Those that `posterior` takes, beginning with the ones that give a posterior in `compare` too.
POSTERIOR_METHODS: dict[str, PosteriorMethod] = {
    method.name: method
    for method in sorted(METHODS.values(), key=lambda method: not method.gives_posterior)
    if isinstance(method, PosteriorMethod)
}


def title_of(name: str) -> str:
    """How a method is shown; a user's own model goes by the name it was given."""
    return METHODS[name].title if name in METHODS else name
