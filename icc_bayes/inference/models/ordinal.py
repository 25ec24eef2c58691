"""The cumulative logit model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.bayes.conditional_effects import Quadratic, cluster_sd, draws_on_a_grid
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData, coefficients_quadratic, glmm_kernel_data
from icc_bayes.inference.bayes.quadrature.marginal import GlmmMarginal
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.diagnostics.simulated_check import SimulatedCheck
from icc_bayes.inference.likelihood.cumulative_logit import Categories, CumulativeLogit
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import LATENT, RANK, Estimand
from icc_bayes.numerics.binned_density import LogDensity

_BEYOND = 100.0  # a cut point that nobody passes


class OrdinalModel(Model):
    estimator = CumulativeLogit

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        sample = robust[RANK].sample
        shape = "the clusters' log odds do not look normal"
        return SimulatedCheck(robust[RANK], CumulativeLogit(sample), partial(self.split, sample), shape)

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        return ("log_gap",) if Categories(sample).n_gaps else ()

    def split(self, sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        p = sample.n_coefficients
        return theta[..., :p], {"log_gap": theta[..., p:]} if theta.shape[-1] > p else {}

    def coefficients(self, part: Specification, draws: ModelDraws) -> dict[str, tuple[str, np.ndarray]]:
        """The cut points take the intercept's place, as in other software: the log odds of lying at or below each."""
        terms, categories = super().coefficients(part, draws), Categories(part.sample)
        cuts = _cuts(categories, draws) - terms.pop("intercept")[1][:, None]
        labels = [part.data.categories[score] for score in categories.scores]
        named = zip(pairwise(labels), cuts.T, strict=True)
        return {f"{lower} | {upper}": ("baseline", each) for (lower, upper), each in named} | terms

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        assert sample.scores is not None
        first, segments, (people,) = sample.pooled(sample.trials, apart=[sample.scores])
        rows = sample.with_rows(sample.x[:, first], sample.y[first] * people, people, segments)
        return replace(rows, scores=sample.scores[first])

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(self.marginal(sample))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        categories = Categories(sample)
        cuts = _cuts(categories, draws)
        edges = np.pad(cuts, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        lower, upper = edges[:, categories.of_row], edges[:, categories.of_row + 1]

        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            steps = zip(np.diff(categories.scores), cuts.T, strict=True)
            # Measured from a step below the lowest category, the mean is positive, as the grid needs.
            score = 1 + sum(step * expit(eta - cut[:, None]) for step, cut in steps)
            return sample.trials * (log_expit(upper - eta) + log_expit(eta - lower)), sample.trials * score

        effects, means = draws_on_a_grid(sample, draws, quadratic, shares, of_rows)
        return effects, means - 1 + categories.scores[0]

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        return {LATENT: draws.icc}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        categories, (rows, copies) = Categories(sample), sample.segments.rows_of(sample.copies)
        draws = draws.thinned(count, values_each=len(rows))
        effects = cluster_sd(self.family, draws)[:, None] * rng.standard_normal((len(draws.icc), len(sample.copies)))
        latent = draws.beta @ sample.x[:, rows] + copies.spread(effects) + rng.logistic(size=(len(effects), len(rows)))
        category = [np.searchsorted(cuts, each) for cuts, each in zip(_cuts(categories, draws), latent, strict=True)]
        return copies.total(categories.scores[category]) / sample.sizes[sample.copies]

    def declare_own(self, part: Specification) -> dict[str, Any]:
        """A cut above each of the data's categories but the last. One that the group lacks gets no room."""
        import pymc as pm

        categories, cuts = Categories(part.sample), np.zeros(1)
        if categories.n_gaps:
            log_gap = pm.Normal("log_gap", 0, self.coefficient_sd, shape=categories.n_gaps)
            cuts = pm.math.exp(log_gap) @ categories.cuts_from_gaps
        held_below = np.searchsorted(categories.scores, list(part.data.categories)[:-1], side="right")
        return {"cuts": pm.math.concatenate([[-_BEYOND], cuts, [_BEYOND]])[held_below]}

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        return {LATENT: icc}

    def observed(self, data: ClusteredData) -> np.ndarray:
        """PyMC counts the categories from 0."""
        return np.searchsorted(list(data.categories), data.y)

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.OrderedLogistic(name, eta, own["cuts"], compute_p=False, observed=self.observed(data), dims="row")

    def marginal(self, sample: Sample) -> GlmmMarginal:
        return GlmmMarginal(CumulativeLogit(sample))

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> KernelData:
        return glmm_kernel_data(self.marginal(sample), log_prior)


def _cuts(categories: Categories, draws: ModelDraws) -> np.ndarray:
    """(draws, cuts), with the one nearest the median at 0."""
    return np.exp(draws.own.get("log_gap", np.empty((len(draws.icc), 0)))) @ categories.cuts_from_gaps
