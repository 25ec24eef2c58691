"""The beta-binomial model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import betaincinv, expit, logit

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.columns.cells import listing
from icc_bayes.inference.bayes.conditional_effects import Quadratic
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.diagnostics.logistic_check import LogisticCheck
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.diagnostics.simulated_check import SimulatedCheck
from icc_bayes.inference.likelihood.beta_binomial import BetaBinomialMl
from icc_bayes.inference.models.binomial import BinomialModel
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.numerics.binned_density import LogDensity

_EDGE = 1e-12
_LEAST_ICC = 1e-9  # below it the beta functions round too coarsely for a gradient, and the data are binomial anyway


class BetaBinomialModel(BinomialModel):
    estimator = BetaBinomialMl
    estimator_options = ()
    has_effects = False

    def adapted(self, data: ClusteredData) -> ClusteredData:
        left_out = [covariate.name for covariate in data.covariates if not covariate.cluster_level]
        note = Note(
            Code.CLUSTER_TERMS_ONLY,
            f"Not adjusted for {listing(left_out)}: the beta-binomial model takes only cluster-level terms.",
        )
        return replace(data.by_cluster(), notes=(*data.notes, *[note] * bool(left_out)))

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        model = BetaBinomialMl(robust[OBSERVED].sample)
        return _Check(robust[OBSERVED], model, lambda beta: (beta, {}), "the clusters' risks do not look like a beta's")

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Given its events, a cluster's risk is a beta too. Its effect is that less the mean, in log odds."""
        at = sample.position
        eta = draws.beta @ sample.x[:, at]
        a, b = _shapes(draws.icc[:, None], expit(eta))
        risk = np.clip(betaincinv(a + sample.y[at], b + sample.trials[at] - sample.y[at], shares), _EDGE, 1 - _EDGE)
        return logit(risk) - eta, risk

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        return {OBSERVED: draws.icc}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        draws, clusters = draws.thinned(count, values_each=len(sample.copies)), sample.copies
        mean = np.clip(expit(draws.beta @ sample.x[:, clusters]), _EDGE, 1 - _EDGE)
        sizes = sample.sizes[clusters]
        return rng.binomial(sizes.astype(np.int64), rng.beta(*_shapes(draws.icc[:, None], mean))) / sizes

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        return {OBSERVED: icc}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        a, b = _shapes(pm.math.maximum(own["icc"], _LEAST_ICC), pm.math.sigmoid(eta))
        pm.BetaBinomial(name, n=data.trials.astype(int), alpha=a, beta=b, observed=self.observed(data), dims="row")

    def marginal(self, sample: Sample) -> None:
        return None

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> None:
        return None


def _shapes(icc: Any, mean: Any) -> tuple[Any, Any]:
    precision = (1 - icc) / icc
    return mean * precision, (1 - mean) * precision


class _Check(SimulatedCheck):
    def explains(self, cluster: int, rest: Sample, alpha: float) -> bool:
        """Risks are skewed, so a cluster is judged as it is for the logistic model."""
        return LogisticCheck(self.robust).explains(cluster, rest, alpha)
