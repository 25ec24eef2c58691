"""A generalised linear model with a normal cluster effect, by maximum likelihood."""

from abc import abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from icc_bayes import limits
from icc_bayes.arguments import whole_number
from icc_bayes.estimators.algebra import dot
from icc_bayes.estimators.base import Fit
from icc_bayes.estimators.maximum_likelihood import LEAST_STRETCH, MaximumLikelihood, slopes
from icc_bayes.estimators.optimise import Objective, curvature, minimise
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import latent_icc
from icc_bayes.quantities import Estimand

NODE_COUNTS = (5, 9, 15, 25, 45, 81, 141)
_SETTLED = 2e-5  # change in the latent ICC from one node count to the next; well under the 0.0001 promised
_TRUSTED_SHIFT = 0.7  # in log sigma; a contour is only straight nearby
_TOLERANCE = 1e-12
_BLOCK = 200_000  # clusters' log likelihoods that are held at a time


class Solution(NamedTuple):
    """The fit to the data as they are."""

    parameters: np.ndarray
    nodes: int
    is_settled: bool  # more nodes would leave the estimate alone
    profiles: dict[bytes, tuple[np.ndarray, np.ndarray, np.ndarray]]  # the best fits so far at other values of sigma


# By sample and nodes, so that every quantity and the check of the model share one fit.
_solutions: WeakKeyDictionary[Sample, dict[int | None, Solution]] = WeakKeyDictionary()


class Glmm(MaximumLikelihood):
    """``theta`` is all the parameters but the stretch, and ``sigma`` the SD of the cluster effects."""

    information: float  # the odds of the model's own ICC, or k², times this, are expm1(stretch)
    contour_estimands: tuple[Estimand, ...] = ()  # those that depend on theta as well as on sigma

    def __init__(self, sample: Sample, estimand: Estimand, nodes: int | None) -> None:
        super().__init__(sample, estimand)
        self._asked_nodes = None if nodes is None else whole_number("`nodes`", nodes, 1, limits.NODES)

    @abstractmethod
    def cluster_terms(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each cluster's log likelihood; and, given ``weights``, the gradient of their sum in theta and then sigma."""

    @abstractmethod
    def sigma(self, stretch: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def variance_slope(self, stretch: np.ndarray) -> np.ndarray:
        """That of sigma² in the stretch."""

    @abstractmethod
    def start(self, sigma: np.ndarray) -> np.ndarray:
        """A first guess at theta."""

    @abstractmethod
    def value(self, theta: np.ndarray, sigma: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The estimand."""

    def carried(self, theta: np.ndarray, sigma: np.ndarray, new_sigma: np.ndarray) -> np.ndarray:
        """Roughly where theta moves to when sigma does."""
        return theta.copy()

    @property
    def nodes(self) -> int:
        return self.solution.nodes

    @cached_property
    def full(self) -> Fit:
        return self._as_fit(self.sample.counts[None], self.solution.parameters)

    def likelihood(
        self, theta: np.ndarray, sigma: np.ndarray, nodes: int, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The log likelihood, and its gradient in theta and, last, sigma."""
        counts = self.sample.counts
        weights = np.broadcast_to(counts, (len(theta), len(counts))) if weights is None else weights
        values, gradient = self.cluster_terms(theta, sigma, nodes, weights)
        return dot(weights, values), gradient

    def log_likelihood(self, theta: np.ndarray, sigma: np.ndarray, nodes: int) -> np.ndarray:
        """That of the data as they are, at any number of points."""
        counts = self.sample.counts
        size = max(1, _BLOCK // len(counts))
        blocks = (slice(start, start + size) for start in range(0, len(theta), size))
        return np.concatenate([self.cluster_terms(theta[at], sigma[at], nodes, None)[0] @ counts for at in blocks])

    def by_cluster(self, parameters: np.ndarray) -> np.ndarray:
        return self.cluster_terms(parameters[:, :-1], self.sigma(parameters[:, -1]), self.nodes, None)[0]

    def objective(self, weights: np.ndarray, nodes: int | None = None) -> Objective:
        def objective(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            stretch = parameters[:, -1]
            sigma = self.sigma(stretch)
            value, gradient = self.likelihood(parameters[:, :-1], sigma, nodes or self.nodes, weights[rows])
            gradient[:, -1] *= self.variance_slope(stretch) / (2 * sigma)
            return -value, -gradient

        return objective

    def value_at(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.value(parameters[:, :-1], self.sigma(parameters[:, -1]), weights)

    @property
    def cold_start(self) -> np.ndarray:
        return np.append(self.start(np.zeros(1)), np.log1p(0.09 * self.information))[None]

    def profile(self, fit: Fit, stretch: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert fit.parameters is not None
        weights, sigma = fit.weights[rows], self.sigma(np.maximum(stretch, LEAST_STRETCH))
        known = self.solution.profiles if fit.parameters is self.solution.parameters else {}
        if (key := sigma.tobytes()) not in known:
            theta = self.carried(fit.parameters[rows, :-1], self.sigma(fit.parameters[rows, -1]), sigma)
            known[key] = self._along_contour(weights, theta, sigma, np.zeros_like(theta))
        theta, sigma, value = (part.copy() for part in known[key])
        if self.estimand in self.contour_estimands:
            # The estimand depends on theta too, so sigma must move with it to hold the estimand still.
            point = np.column_stack([theta, np.log(sigma)])
            slope = slopes(lambda at: np.log(self.value(at[:, :-1], np.exp(at[:, -1]), weights)), point)
            tilted = self._along_contour(weights, theta, sigma, -slope[:, :-1] / np.maximum(slope[:, -1:], 1e-300))
            better = tilted[2] < value
            theta[better], sigma[better], value[better] = (part[better] for part in tilted)
        return 2 * value, np.where(stretch > LEAST_STRETCH, self.value(theta, sigma, weights), self.estimand.range[0])

    def doubts(self) -> list[str]:
        doubts = super().doubts()
        if not doubts and not self.solution.is_settled:
            doubts.append(f"The estimate was still changing at {self.nodes} quadrature nodes; it is approximate.")
        return doubts

    @cached_property
    def solution(self) -> Solution:
        known = _solutions.setdefault(self.sample, {})
        if self._asked_nodes not in known:
            known[self._asked_nodes] = self._solve()
        return known[self._asked_nodes]

    def _solve(self) -> Solution:
        weights = self.sample.counts[None]

        def refit(nodes: int, start: np.ndarray) -> np.ndarray:
            start = start if np.isfinite(start).all() else self.cold_start
            objective = self.objective(weights, nodes)
            found, least = minimise(objective, start, curvature(objective, start), _TOLERANCE, *self._bounds)
            return np.where(np.isnan(least)[:, None], np.nan, found)

        parameters = refit(self._asked_nodes or NODE_COUNTS[0], self.cold_start)
        if self._asked_nodes:
            return Solution(parameters, self._asked_nodes, True, {})
        for nodes, more in pairwise(NODE_COUNTS):
            finer = refit(more, parameters)
            if abs(latent_icc(self.sigma(finer[0, -1])) - latent_icc(self.sigma(parameters[0, -1]))) < _SETTLED:
                return Solution(parameters, nodes, True, {})
            parameters = finer
        return Solution(parameters, NODE_COUNTS[-1], False, {})

    def _along_contour(
        self, weights: np.ndarray, theta: np.ndarray, sigma: np.ndarray, tilt: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Maximise over theta, with log sigma moving by ``tilt`` per unit of each of its parts."""
        # A limit can lie at a far larger sigma than the estimate, where more nodes are needed.
        nodes = self._asked_nodes or min(max(self.nodes, 5 + int(6 * sigma.max() ** 2)), NODE_COUNTS[-1])

        def moved(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """Sigma, and its slope in the shift that ``tilt`` asks for."""
            bent = np.tanh(dot(tilt[rows], at - theta[rows]) / _TRUSTED_SHIFT)
            shifted = sigma[rows] * np.exp(_TRUSTED_SHIFT * bent)
            return shifted, shifted * (1 - bent**2)

        def objective(at: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            shifted, slope = moved(at, rows)
            value, gradient = self.likelihood(at, shifted, nodes, weights[rows])
            return -value, -gradient[:, :-1] - (gradient[:, -1] * slope)[:, None] * tilt[rows]

        lower, upper = (bound[:-1] for bound in self._bounds)
        best, value = minimise(objective, theta, curvature(objective, theta), 1e-9, lower, upper)
        return best, moved(best, np.arange(len(best)))[0], value


class LinearGlmm(Glmm):
    """One of binomial or Poisson rows with a linear predictor. Both Bayesian engines take it."""

    is_poisson = False
    gap_counts = np.empty(0)  # of an ordinal outcome: the people in each category but the first and the last

    @property
    @abstractmethod
    def rows(self) -> Sample:
        """Those rows. A Poisson row's ``trials`` are its exposure."""

    @abstractmethod
    def cluster_effects(self, linear: np.ndarray, sigma: float) -> np.ndarray:
        """Each cluster's most probable effect, given the coefficients of `rows`."""

    @abstractmethod
    def moments(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each of `rows`."""

    def linear(self, theta: np.ndarray) -> np.ndarray:
        """The coefficients of `rows`."""
        return theta
