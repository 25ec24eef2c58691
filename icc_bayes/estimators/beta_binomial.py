"""The beta-binomial model by maximum likelihood. Its mean is expit(x′β), and its ICC is on the observed scale."""

from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from icc_bayes.estimators.algebra import dot
from icc_bayes.estimators.base import Fit, root
from icc_bayes.estimators.mixed import MixedModel
from icc_bayes.estimators.optimise import Objective, curvature, minimise, solve
from icc_bayes.estimators.rising import log_rising
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.variation import outcome_varies

_LARGEST_ODDS, _LEAST_STRETCH, _LARGEST_LOGIT = 9999, 1e-10, 40


class BetaBinomialModel(MixedModel):
    """Each row of the sample is a cluster. The parameters of a fit are the coefficients and the stretch."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.mean_size = sample.counts @ sample.sizes / sample.counts.sum()
        self.most_stretch = float(np.log1p(self.mean_size * _LARGEST_ODDS))
        self._lower = np.append(np.full(sample.n_coefficients, -np.inf), _LEAST_STRETCH)
        self._upper = np.append(np.full(sample.n_coefficients, np.inf), self.most_stretch)
        self._sizes, self._size_of_cluster = np.unique(sample.sizes, return_inverse=True)

    @property
    def cost(self) -> int:
        return 4 * super().cost

    @cached_property
    def full(self) -> Fit:
        # With unequal clusters the likelihood can have two peaks, so the search starts from the best of several ICCs.
        weights, stretches = self.sample.counts[None], np.log1p(self.mean_size * np.array([0.001, 0.01, 0.1, 1]))
        starts = np.zeros((len(stretches), self.sample.n_coefficients + 1))
        starts[:, 0], starts[:, -1] = logit(self.sample.mean), stretches
        objective = self._objective(np.repeat(weights, len(starts), axis=0))
        points, values = minimise(objective, starts, curvature(objective, starts), 1e-12, self._lower, self._upper)
        best = [np.argmin(np.nan_to_num(values, nan=np.inf))]
        return self._as_fit(weights, points[best], values[best])

    def fit(self, weights: np.ndarray) -> Fit:
        start, hessian = self._warm_start
        hessians = hessian * (weights.sum(axis=1) / self.sample.counts.sum())[:, None, None]
        starts = np.tile(start, (len(weights), 1))
        points, values = minimise(self._objective(weights), starts, hessians, 1e-7, self._lower, self._upper)
        usable = (weights @ self.sample.sizes > weights.sum(axis=1)) & outcome_varies(self.sample, weights)
        return self._as_fit(weights, points, np.where(usable, values, np.nan))

    def standard_error(self, fit: Fit) -> np.ndarray:
        """By the delta method."""
        assert fit.parameters is not None
        errors, inside = np.full(len(fit.icc), np.nan), self.is_interior(fit)
        if inside.any():
            parameters = fit.parameters[inside]
            slope = np.zeros_like(parameters)
            slope[:, -1] = (1 - fit.icc[inside]) ** 2 * np.exp(parameters[:, -1]) / self.mean_size
            hessian = curvature(self._objective(fit.weights[inside]), parameters)
            errors[inside] = root(dot(slope, solve(hessian, slope)))
        return errors

    def profile(self, fit: Fit, stretch: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert fit.parameters is not None
        joint, held = self._objective(fit.weights[rows]), np.maximum(stretch, _LEAST_STRETCH)

        def objective(beta: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            value, gradient = joint(np.column_stack([beta, held[chosen]]), chosen)
            return value, gradient[:, :-1]

        start = fit.parameters[rows, :-1]
        return 2 * minimise(objective, start, curvature(objective, start), 1e-9)[1], self._icc(stretch)

    @cached_property
    def _warm_start(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.full.parameters is not None
        start = np.nan_to_num(self.full.parameters, nan=_LEAST_STRETCH)
        return start, curvature(self._objective(self.sample.counts[None]), start)

    def _objective(self, weights: np.ndarray) -> Objective:
        """Minus the log likelihood. With the odds g = ρ/(1 - ρ), y events in n people have the probability

        Π(p + g·j) · Π(q + g·j) / Π(1 + g·j), where j stops short of y, of n - y and of n.
        """
        x, events, others = self.sample.x, self.sample.y, self.sample.trials - self.sample.y

        def objective(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stretch, eta = parameters[:, -1:], np.clip(parameters[:, :-1] @ x, -_LARGEST_LOGIT, _LARGEST_LOGIT)
            odds, p, q = np.expm1(stretch) / self.mean_size, expit(eta), expit(-eta)
            (of_events, by_events), (of_others, by_others) = log_rising(events, odds / p), log_rising(others, odds / q)
            of_all, by_all = (each[:, self._size_of_cluster] for each in log_rising(self._sizes, odds))
            value = events * np.log(p) + of_events + others * np.log(q) + of_others - of_all
            by_eta = q * (events - by_events * odds / p) - p * (others - by_others * odds / q)
            by_stretch = (by_events / p + by_others / q - by_all) * np.exp(stretch) / self.mean_size
            chosen = weights[rows]
            return -dot(chosen, value), -np.column_stack([(chosen * by_eta) @ x.T, dot(chosen, by_stretch)])

        return objective

    def _icc(self, stretch: np.ndarray) -> np.ndarray:
        return np.where(stretch < 1e-7, 0, np.expm1(stretch) / (np.expm1(stretch) + self.mean_size))

    def _as_fit(self, weights: np.ndarray, points: np.ndarray, values: np.ndarray) -> Fit:
        parameters = np.where(np.isnan(values)[:, None], np.nan, points)
        return Fit(weights, self._icc(parameters[:, -1]), parameters)
