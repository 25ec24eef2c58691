"""The robust posterior with one level of clusters, where each quantity has a likelihood of its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import main_prior
from icc_bayes.inference.robust.corrected_likelihood import CorrectedLikelihood, RobustLikelihood
from icc_bayes.inference.robust.posterior import RobustPosterior, RobustSolution
from icc_bayes.inference.robust.rates import RateLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand


class OneLevelRobustPosterior(RobustPosterior):
    """Its draws are in rising order. A sample with cells is taken as if each cluster were one."""

    def __init__(self, sample: Sample, estimands: Sequence[Estimand]) -> None:
        self.likelihoods = {estimand: robust_likelihood(sample, estimand) for estimand in estimands}

    def solve(self, priors: Mapping[str, Prior]) -> RobustSolution:
        prior = main_prior(priors)
        draws, errors, likelihoods = zip(*(each.solve(prior) for each in self.likelihoods.values()), strict=True)
        return RobustSolution(
            dict(zip(self.likelihoods, draws, strict=True)),
            float(np.max(errors)),
            dict(zip(self.likelihoods, likelihoods, strict=True)),
        )

    @property
    def reml_estimates(self) -> dict[Estimand, float]:
        return {
            estimand: float(estimand.from_unit(np.array(each.odds / (1 + each.odds))))
            for estimand, each in self.likelihoods.items()
        }

    @property
    def diagnostics(self) -> dict[str, float]:
        return {name: value for each in self.likelihoods.values() for name, value in each.diagnostics.items()}

    def draws_without_priors(self) -> dict[Estimand, np.ndarray]:
        return {estimand: draws[2::4] for estimand, draws in self.draws({}).items()}


def robust_likelihood(sample: Sample, estimand: Estimand) -> CorrectedLikelihood:
    return RobustLikelihood(sample, estimand) if estimand.is_icc else RateLikelihood(sample)
