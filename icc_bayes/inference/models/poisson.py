"""The Poisson model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.bayes.conditional_effects import Quadratic, cluster_sd, draws_on_a_grid
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData, coefficients_quadratic, glmm_kernel_data
from icc_bayes.inference.bayes.quadrature.marginal import PoissonMarginal
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.diagnostics.simulated_check import RateCheck
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.likelihood.counts.poisson import PoissonMl
from icc_bayes.inference.likelihood.counts.scales import Exposures, relative_rate
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.robust.rates import RateLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.families.poisson import Poisson
from icc_bayes.model.quantities import OBSERVED, Estimand, K
from icc_bayes.numerics.algebra import block_slices
from icc_bayes.numerics.binned_density import LogDensity

_BLOCK = 200_000
_LARGEST_MEAN = 1e15  # that NumPy can draw a count for


class PoissonModel(Model):
    family: Poisson
    estimator: type[Estimator] = PoissonMl
    parameter = "k_share"

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        return _Check(robust[K], PoissonMl(robust[K].sample), lambda beta: (beta, {}))

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        return super().few_rows(Exposures(sample).rows, beta)

    def _rows_to_simulate(self, sample: Sample) -> Sample:
        """Their ``trials`` hold the exposure."""
        return Exposures(sample).rows

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(PoissonMarginal(PoissonMl(sample)))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean = sample.trials * relative_rate(eta)
            return sample.y * eta - mean, mean * np.exp(sample.log_rate)

        return draws_on_a_grid(sample, draws, quadratic, shares, of_rows)

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        exposures, parts = Exposures(sample), []
        for some in map(draws.at, block_slices(len(draws.icc), _BLOCK // len(exposures.rows.y))):
            sigma, alpha = cluster_sd(self.family, some), self.family.alpha(some.own)
            parts.append(exposures.icc(some.beta, sigma, alpha, sample.counts[None]))
        return {K: K.from_unit(draws.icc_below_one), OBSERVED: np.concatenate(parts)}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        source = self._rows_to_simulate(sample)
        rows, copies = source.segments.rows_of(sample.copies)
        draws, exposure = draws.thinned(count, values_each=len(rows)), source.trials[rows]
        effects = cluster_sd(self.family, draws)[:, None] * rng.standard_normal((len(draws.icc), len(sample.copies)))
        means = exposure * relative_rate(draws.beta @ source.x[:, rows] + copies.spread(effects))
        if np.any(alpha := self.family.alpha(draws.own)):
            means *= rng.gamma(1 / alpha[:, None], alpha[:, None], means.shape)
        events = rng.poisson(np.minimum(copies.total(means), _LARGEST_MEAN))
        return np.exp(sample.log_rate) * events / copies.total(exposure)

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        exposures, k_squared = Exposures(sample), icc / (1 - icc)
        rows, copies = exposures.rows, exposures.rows.segments.spread(sample.counts)
        rate = np.exp(beta @ rows.x) * (1 + k_squared) ** 0.5
        means, squared_means = rate @ (copies * rows.trials), rate**2 @ (copies * exposures.squares)
        between, within = squared_means * k_squared, means + self.family.alpha(own) * squared_means * (1 + k_squared)
        return {K: k_squared**0.5, OBSERVED: between / (between + within)}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Poisson(name, self._mean(eta, data), observed=self.observed(data), dims="row")

    def _mean(self, eta: Any, data: ClusteredData) -> Any:
        return np.exp(eta) * (1 if data.exposure is None else data.exposure)

    def marginal(self, sample: Sample) -> PoissonMarginal | None:
        return PoissonMarginal(PoissonMl(sample))

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> KernelData | None:
        return glmm_kernel_data(PoissonMarginal(PoissonMl(sample)), log_prior)


class _Check(RateCheck):
    robust: RateLikelihood

    def notes(self) -> list[Note]:
        return self.robust.rates.dispersion.notes()

    def fault(self, alpha: float) -> str | None:
        return None if self.notes() else super().fault(alpha)  # overdispersion alone would bend the scores
