"""A generalised linear model with a normal cluster effect, by maximum likelihood."""

from abc import abstractmethod
from functools import cached_property, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import whole_number
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.likelihood.glmm_profile import Held, holding_icc, holding_sigma
from icc_bayes.inference.likelihood.maximum_likelihood import LEAST_LOG_INFLATION, TOLERANCE, MaximumLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.logistic_scales import latent_icc
from icc_bayes.model.quantities import Estimand
from icc_bayes.numerics.algebra import block_slices, dot
from icc_bayes.numerics.optimise import Objective, curvature, minimise

NODE_COUNTS = (5, 9, 15, 25, 45, 81, 201, 401)
_SETTLED = 2e-5  # change in the latent ICC from one node count to the next; well under the 0.0001 promised
_BLOCK = 200_000  # clusters' log likelihoods that are held at a time


class Solution(NamedTuple):
    """The fit to the data as they are."""

    parameters: np.ndarray
    nodes: int
    is_settled: bool  # more nodes would leave the estimate alone
    landmarks: np.ndarray
    profiles: dict[bytes, Held]  # the best fits so far at other values of sigma


# By sample and nodes, so that every quantity and the check of the model share one fit.
_solutions: WeakKeyDictionary[Sample, dict[int | None, Solution]] = WeakKeyDictionary()


class Glmm(MaximumLikelihood):
    """``theta`` is all the parameters but the log inflation, and ``sigma`` the SD of the cluster effects."""

    information: float  # the odds of the model's own ICC, or k², times this, are expm1(log_inflation)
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
    def sigma(self, log_inflation: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def variance_slope(self, log_inflation: np.ndarray) -> np.ndarray:
        """That of sigma² in the log inflation."""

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

    def nodes_at(self, sigma: float) -> int:
        """A first guess at how many another sigma needs."""
        return self._asked_nodes or min(max(self.nodes, 5 + int(6 * sigma**2)), NODE_COUNTS[-2])

    def more_nodes_than(self, nodes: int) -> list[int]:
        """The counts to go on to. There are none if the user chose the count."""
        return [] if self._asked_nodes else [count for count in NODE_COUNTS if count > 1.3 * nodes]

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
        blocks = block_slices(len(theta), _BLOCK // len(counts))
        return np.concatenate([self.cluster_terms(theta[at], sigma[at], nodes, None)[0] @ counts for at in blocks])

    def by_cluster(self, parameters: np.ndarray) -> np.ndarray:
        return self.cluster_terms(parameters[:, :-1], self.sigma(parameters[:, -1]), self.nodes, None)[0]

    def objective(self, weights: np.ndarray, nodes: int | None = None) -> Objective:
        def objective(parameters: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_inflation = parameters[:, -1]
            sigma = self.sigma(log_inflation)
            value, gradient = self.likelihood(parameters[:, :-1], sigma, nodes or self.nodes, weights[rows])
            gradient[:, -1] *= self.variance_slope(log_inflation) / (2 * sigma)
            return -value, -gradient

        return objective

    def value_at(self, parameters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return self.value(parameters[:, :-1], self.sigma(parameters[:, -1]), weights)

    def cold_starts(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.column_stack([self.start(self.sigma(log_inflation)), log_inflation])

    @property
    def landmarks(self) -> np.ndarray:
        return self.solution.landmarks

    def afresh(self, weights: np.ndarray) -> np.ndarray:
        """A resample may have a far larger sigma than the data, and so need more nodes."""
        parameters = super().afresh(weights)
        fitted = np.isfinite(parameters).all(axis=1)
        if fitted.any():
            finer = self._with_more_nodes(weights[fitted], parameters[fitted], self.nodes)[0]
            # A search fails to end where the likelihood rises all the way to an ICC of 1. Those are the highest
            # replicates, so dropping them would pull the upper limit down. They keep the fit with fewer nodes.
            parameters[fitted] = np.where(np.isfinite(finer), finer, parameters[fitted])
        return parameters

    def profile(self, fit: Fit, log_inflation: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert fit.parameters is not None
        weights, sigma = fit.weights[rows], self.sigma(np.maximum(log_inflation, LEAST_LOG_INFLATION))
        known = self.solution.profiles if fit.parameters is self.solution.parameters else {}
        if (key := sigma.tobytes()) not in known:
            theta = self.carried(fit.parameters[rows, :-1], self.sigma(fit.parameters[rows, -1]), sigma)
            known[key] = holding_sigma(self, weights, theta, sigma)
        best = holding_icc(self, weights, known[key]) if self.estimand in self.contour_estimands else known[key]
        estimand = self.value(best.theta, best.sigma, weights)
        return 2 * best.value, np.where(log_inflation > LEAST_LOG_INFLATION, estimand, self.estimand.range[0])

    def doubts(self) -> list[Note]:
        doubts = super().doubts()
        if self.is_interior(self.full)[0] and not self.solution.is_settled:
            doubts.append(
                Note(
                    Code.LIKELIHOOD_APPROXIMATE,
                    f"The estimate was still changing at {self.nodes} quadrature nodes; it is approximate.",
                    nodes=self.nodes,
                )
            )
        return doubts

    @cached_property
    def solution(self) -> Solution:
        known = _solutions.setdefault(self.sample, {})
        if self._asked_nodes not in known:
            known[self._asked_nodes] = self._solve()
        return known[self._asked_nodes]

    def _solve(self) -> Solution:
        weights, nodes = self.sample.counts[None], self._asked_nodes or NODE_COUNTS[0]
        scanned, peaks, _ = self.survey(weights, partial(self.objective, nodes=nodes))
        if not len(peaks):  # with so few nodes, that is
            peaks = self.cold_starts(np.ones(1))
        peaks, needed, is_settled = self._with_more_nodes(np.repeat(weights, len(peaks), axis=0), peaks, nodes)
        best = 0
        if len(peaks) > 1:
            heights = self.log_likelihood(peaks[:, :-1], self.sigma(peaks[:, -1]), int(needed.max()))
            best = int(np.nan_to_num(heights, nan=-np.inf).argmax())
        landmarks = np.vstack([scanned, peaks[np.isfinite(peaks).all(axis=1)]])
        return Solution(peaks[[best]], int(needed[best]), bool(is_settled[best]), landmarks, {})

    def _with_more_nodes(
        self, weights: np.ndarray, starts: np.ndarray, nodes: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each fit with the fewest nodes at which more would leave it alone; those nodes; and whether that was so."""

        def refit(count: int, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
            points = np.where(np.isfinite(points), points, starts[rows])
            objective = self.objective(weights[rows], count)
            found, least = minimise(objective, points, hessians[rows], TOLERANCE, *self._bounds)
            return np.where(np.isnan(least)[:, None], np.nan, found)

        active, hessians = np.arange(len(starts)), curvature(self.objective(weights, nodes), starts)
        parameters, needed = refit(nodes, active, starts), np.full(len(starts), nodes)
        for more in self.more_nodes_than(nodes):
            finer = refit(more, active, parameters[active])
            moved = latent_icc(self.sigma(finer[:, -1])) - latent_icc(self.sigma(parameters[active, -1]))
            is_moving = ~(np.abs(moved) < _SETTLED)
            active = active[is_moving]
            if not active.size:
                break
            parameters[active], needed[active] = finer[is_moving], more
        return parameters, needed, needed < NODE_COUNTS[-1]


class LinearGlmm(Glmm):
    """One of binomial or Poisson rows with a linear predictor. Both Bayesian engines take it."""

    is_poisson = False
    gap_counts = np.empty(0)  # of an ordinal outcome: the people in each category but the first and the last

    @property
    @abstractmethod
    def rows(self) -> Sample:
        """The binomial or Poisson rows. A Poisson row's ``trials`` are its exposure."""

    @abstractmethod
    def cluster_effects(self, linear: np.ndarray, sigma: float) -> np.ndarray:
        """Each cluster's most probable effect, given the coefficients of `rows`."""

    @abstractmethod
    def moments(self, eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each of `rows`."""

    def linear(self, theta: np.ndarray) -> np.ndarray:
        """The coefficients of `rows`."""
        return theta
