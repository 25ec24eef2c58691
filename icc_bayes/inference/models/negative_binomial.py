"""The negative binomial model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.inference.bayes.conditional_effects import Quadratic, draws_on_a_grid
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.specification import Specification
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.diagnostics.simulated_check import RateCheck
from icc_bayes.inference.likelihood.counts.negative_binomial import NegativeBinomialMl
from icc_bayes.inference.likelihood.counts.scales import relative_rate
from icc_bayes.inference.models.poisson import PoissonModel
from icc_bayes.inference.moments.dispersion import Dispersion
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand, K
from icc_bayes.numerics.binned_density import LogDensity

_LOG_ALPHA_SD = 2.5


class NegativeBinomialModel(PoissonModel):
    estimator = NegativeBinomialMl

    def adapted(self, data: ClusteredData) -> ClusteredData:
        if data.n == data.n_clusters:
            raise DataError(
                "With one row for each cluster, overdispersion cannot be told from clustering, so there is no "
                "negative binomial model. Use 'mixed' or 'robust'."
            )
        if data.y.max() <= 1:
            raise DataError(
                f"No row of {data.outcome_name!r} has more than one event, so there is no overdispersion to model. "
                "Use 'mixed' or 'robust'."
            )
        return data

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        model = NegativeBinomialMl(robust[K].sample)
        return RateCheck(robust[K], model, lambda theta: (theta[:, :-1], {"alpha": model.alpha(theta)}))

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        return ("alpha",)

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        return self._rows_to_simulate(sample)

    def _rows_to_simulate(self, sample: Sample) -> Sample:
        assert sample.expected is not None
        return sample.with_rows(sample.x, sample.y, sample.expected, sample.segments)

    def quadratic(self, sample: Sample) -> Quadratic:
        """The Poisson model's, flattened by the dispersion. A cluster's own rate sets how much of that it has."""
        poisson, dispersion = super().quadratic(sample), Dispersion.of(sample)
        d = 1 + dispersion.excess * poisson.information / sample.sizes
        return Quadratic(poisson.information / d, poisson.pull / d, poisson.x)

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean, alpha = sample.trials * relative_rate(eta), draws.own["alpha"][:, None]
            return sample.y * eta - (sample.y + 1 / alpha) * np.log1p(alpha * mean), mean * np.exp(sample.log_rate)

        return draws_on_a_grid(sample, draws, quadratic, shares, of_rows)

    def declare_own(self, part: Specification) -> dict[str, Any]:
        import pymc as pm

        return {"alpha": pm.Deterministic("alpha", pm.math.exp(pm.Normal("log_alpha", 0, _LOG_ALPHA_SD)))}

    def own_variables(self, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return own | {"log_alpha": np.log(own["alpha"])}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        # PyMC's alpha is the reciprocal of ours.
        pm.NegativeBinomial(
            name, mu=self._mean(eta, data), alpha=1 / own["alpha"], observed=self.observed(data), dims="row"
        )

    def marginal(self, sample: Sample) -> None:
        return None

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> None:
        return None
