"""The random-intercept logistic model."""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from icc_bayes.inference.likelihood.glmm import LinearGlmm
from icc_bayes.inference.likelihood.logistic.observed_icc import ObservedIcc
from icc_bayes.inference.likelihood.logistic.quadrature import LogisticLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.inference.variation import has_an_icc
from icc_bayes.model.logistic_scales import LOGISTIC_VARIANCE, dilation, latent_icc
from icc_bayes.model.quantities import LATENT, OBSERVED, Estimand, median_ratio

LARGEST_LATENT_ICC = 0.999


class Logistic(LinearGlmm):
    least_deviance = 0.02
    contour_estimands = (OBSERVED,)

    def __init__(self, sample: Sample, estimand: Estimand = LATENT, nodes: int | None = None) -> None:
        super().__init__(sample, estimand, nodes)
        self.information = sample.mean_size * self._information_per_person * LOGISTIC_VARIANCE
        self.most_log_inflation = float(np.log1p(self.information * LARGEST_LATENT_ICC / (1 - LARGEST_LATENT_ICC)))

    @property
    def rows(self) -> Sample:
        return self.sample

    def cluster_terms(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        return self._likelihood(theta, sigma, nodes, weights)

    def sigma(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.sqrt(LOGISTIC_VARIANCE * np.expm1(log_inflation) / self.information)

    def variance_slope(self, log_inflation: np.ndarray) -> np.ndarray:
        return LOGISTIC_VARIANCE * np.exp(log_inflation) / self.information

    def start(self, sigma: np.ndarray) -> np.ndarray:
        start = np.zeros((len(sigma), self.sample.n_coefficients))
        start[:, 0] = logit(self.sample.mean) * dilation(np.minimum(sigma, 5))
        return start

    def carried(self, theta: np.ndarray, sigma: np.ndarray, new_sigma: np.ndarray) -> np.ndarray:
        return theta * (dilation(new_sigma) / dilation(sigma))[:, None]

    def value(self, theta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        if self.estimand == OBSERVED:
            return self._observed_icc(theta, sigma, weights)
        return latent_icc(sigma) if self.estimand == LATENT else median_ratio(sigma)

    def can_fit(self, weights: np.ndarray) -> np.ndarray:
        return has_an_icc(self.sample, weights)

    def cluster_effects(self, linear: np.ndarray, sigma: float) -> np.ndarray:
        return self._likelihood.cluster_effects(linear, sigma)

    def moments(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        p = expit(eta)
        return self.rows.trials * p, self.rows.trials * p * (1 - p)

    @property
    def _information_per_person(self) -> float:
        return self.sample.mean * (1 - self.sample.mean)

    @cached_property
    def _observed_icc(self) -> ObservedIcc:
        sample = self.sample
        return ObservedIcc(sample.x, sample.trials, sample.segments, self.solution.parameters[0, :-1])

    @cached_property
    def _likelihood(self) -> LogisticLikelihood:
        return LogisticLikelihood(self.rows)
