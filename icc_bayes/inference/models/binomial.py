"""The logistic model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.bayes.conditional_effects import Quadratic, draws_on_a_grid
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData, coefficients_quadratic, glmm_kernel_data
from icc_bayes.inference.bayes.quadrature.marginal import GlmmMarginal
from icc_bayes.inference.diagnostics.logistic_check import LogisticCheck
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.likelihood.logistic.observed_icc import ObservedIcc
from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.inference.likelihood.logistic.structured import UNCHECKED_SHAPE, StructuredLogistic
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model import logistic_scales
from icc_bayes.model.quantities import ALMOST_ONE, LATENT, OBSERVED, Estimand
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import Segments, block_slices
from icc_bayes.numerics.binned_density import LogDensity

_BLOCK = 200_000


class BinomialModel(Model):
    estimator: type[Estimator] = Logistic
    structured_estimator = StructuredLogistic

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        return LogisticCheck(robust[OBSERVED])

    def model_doubts(self, sample: Sample, draws: np.ndarray) -> list[Note]:
        return [] if sample.structure.is_one_level else [UNCHECKED_SHAPE]

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(GlmmMarginal(Logistic(sample)))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_denominator = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
            return sample.y * eta - sample.trials * log_denominator, sample.trials * expit(eta)

        return draws_on_a_grid(sample, draws, quadratic, shares, of_rows)

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        sigma = logistic_scales.cluster_sd(draws.icc_below_one)
        x, people = _patterns(sample)
        observed = ObservedIcc(x, people, Segments(np.array([len(people)])), draws.beta.mean(axis=0))
        return {LATENT: draws.icc, OBSERVED: observed(draws.beta, sigma, np.ones((1, 1)))}

    def correlation_draws(self, sample: Sample, own: Correlations, beta: np.ndarray) -> dict[str, Correlations]:
        (x, people), latent = _patterns(sample), np.minimum(np.broadcast_arrays(*own), ALMOST_ONE)
        blocks = block_slices(len(beta), _BLOCK // max(len(people), 1000))
        observed = [
            logistic_scales.observed_correlations(Correlations(*latent[:, at]), beta[at] @ x, people) for at in blocks
        ]
        return {"latent": own, "observed": Correlations(*np.hstack(observed).clip(0, 1))}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        rows, copies = sample.segments.rows_of(sample.copies)
        draws = draws.thinned(count, values_each=len(rows))
        sigma = logistic_scales.cluster_sd(draws.icc_below_one[:, None])
        effects = sigma * rng.standard_normal((len(sigma), len(sample.copies)))
        p = expit(draws.beta @ sample.x[:, rows] + copies.spread(effects))
        events = rng.binomial(sample.trials[rows].astype(np.int64), p)
        return copies.total(events.astype(float)) / sample.sizes[sample.copies]

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        import pymc as pm

        x, people = _patterns(sample)
        effects = np.linspace(-8, 8, 161)
        weights = softmax(-(effects**2) / 2)
        p = pm.math.sigmoid((beta @ x)[:, None] + self.family.cluster_sd(icc, own) * effects)
        mean = p @ weights
        between = (p - mean[:, None]) ** 2 @ weights
        return {LATENT: icc, OBSERVED: (between @ people) / ((mean * (1 - mean)) @ people)}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Binomial(name, n=data.trials.astype(int), logit_p=eta, observed=self.observed(data), dims="row")

    def marginal(self, sample: Sample) -> GlmmMarginal | None:
        return GlmmMarginal(Logistic(sample))

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> KernelData | None:
        return glmm_kernel_data(GlmmMarginal(Logistic(sample)), log_prior)


def _patterns(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Covariate patterns, and how many people have each. Clusters often share theirs."""
    if len(sample.y) >= 50_000:
        return sample.x, sample.people
    x, pattern = np.unique(sample.x, axis=1, return_inverse=True)
    return x, np.bincount(pattern.ravel(), sample.people)
