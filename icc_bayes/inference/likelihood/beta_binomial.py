"""The beta-binomial model by maximum likelihood. Its mean is expit(x′β), and its ICC is on the observed scale."""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.likelihood.maximum_likelihood import (
    LEAST_LOG_INFLATION,
    NEGLIGIBLE_LOG_INFLATION,
    MaximumLikelihood,
    Survey,
)
from icc_bayes.inference.sample import Sample
from icc_bayes.inference.variation import has_an_icc
from icc_bayes.numerics.algebra import dot
from icc_bayes.numerics.optimise import Objective
from icc_bayes.numerics.rising_factorials import log_rising

_LARGEST_ODDS, _LARGEST_LOGIT = 9999, 40


class BetaBinomialMl(MaximumLikelihood):
    """Each row of the sample is a cluster."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.mean_size = sample.mean_size
        self.most_log_inflation = float(np.log1p(self.mean_size * _LARGEST_ODDS))
        self._sizes, self._size_of_cluster = np.unique(sample.sizes, return_inverse=True)

    @cached_property
    def full(self) -> Fit:
        peaks = self._survey.peaks
        highest = peaks[:1] if len(peaks) else np.full((1, peaks.shape[1]), np.nan)
        return self._as_fit(self.sample.counts[None], highest)

    @property
    def landmarks(self) -> np.ndarray:
        return np.vstack([self._survey.scanned, self._survey.peaks])

    def cold_starts(self, log_inflation: np.ndarray) -> np.ndarray:
        starts = np.zeros((len(log_inflation), self.sample.n_coefficients + 1))
        starts[:, 0], starts[:, -1] = logit(self.sample.mean), log_inflation
        return starts

    def can_fit(self, weights: np.ndarray) -> np.ndarray:
        return has_an_icc(self.sample, weights)

    def value_at(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self._icc(parameters[:, -1])

    def profile(self, fit: Fit, log_inflation: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert fit.parameters is not None
        starts = np.column_stack([fit.parameters[rows, :-1], np.maximum(log_inflation, LEAST_LOG_INFLATION)])
        return 2 * self.held(self.objective(fit.weights[rows]), starts, 1e-9)[1], self._icc(log_inflation)

    def by_cluster(self, parameters: np.ndarray) -> np.ndarray:
        return self._cluster_terms(parameters)[0]

    def objective(self, weights: np.ndarray) -> Objective:
        def objective(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            (value, by_eta, by_log_inflation), chosen = self._cluster_terms(parameters), weights[rows]
            return -dot(chosen, value), -np.column_stack(
                [(chosen * by_eta) @ self.sample.x.T, dot(chosen, by_log_inflation)]
            )

        return objective

    @cached_property
    def _survey(self) -> Survey:
        return self.survey(self.sample.counts[None], self.objective)

    def _cluster_terms(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log likelihood, and its slopes in the log odds and the log inflation.

        With the odds g = ρ/(1 - ρ), y events in n people have the probability Π(p + g·j) · Π(q + g·j) / Π(1 + g·j),
        where j stops short of y, of n - y and of n.
        """
        x, events, others = self.sample.x, self.sample.y, self.sample.trials - self.sample.y
        log_inflation, eta = parameters[:, -1:], np.clip(parameters[:, :-1] @ x, -_LARGEST_LOGIT, _LARGEST_LOGIT)
        odds, p, q = np.expm1(log_inflation) / self.mean_size, expit(eta), expit(-eta)
        (of_events, by_events), (of_others, by_others) = log_rising(events, odds / p), log_rising(others, odds / q)
        of_all, by_all = (each[:, self._size_of_cluster] for each in log_rising(self._sizes, odds))
        value = events * np.log(p) + of_events + others * np.log(q) + of_others - of_all
        by_eta = q * (events - by_events * odds / p) - p * (others - by_others * odds / q)
        return value, by_eta, (by_events / p + by_others / q - by_all) * np.exp(log_inflation) / self.mean_size

    def _icc(self, log_inflation: np.ndarray) -> np.ndarray:
        icc = np.expm1(log_inflation) / (np.expm1(log_inflation) + self.mean_size)
        return np.where(log_inflation < NEGLIGIBLE_LOG_INFLATION, 0, icc)
