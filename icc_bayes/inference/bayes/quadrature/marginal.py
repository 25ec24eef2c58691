"""The likelihood of the ICC alone, with every other parameter integrated out.

Every model is laid out along the *log inflation*, log(1 + typical information per cluster x between-cluster variance),
in which that likelihood is smooth.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import logsumexp, softmax, stdtrit

from icc_bayes.inference.likelihood.glmm import NODE_COUNTS, LinearGlmm
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.random_intercept import MixedModel
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.moments.cluster_rates import ClusterRates
from icc_bayes.inference.sample import Sample
from icc_bayes.numerics.optimise import curvature, minimise

# Errors are shares of the width of the 95% interval. That of 4,000 independent draws is about 0.01.
AIMED_ERROR, TOLERATED_ERROR = 0.003, 0.01
_MOST_POINTS, _MOST_NODES = 2048, 45
_LEAST_EFFECTIVE_POINTS = 24
_UNCORRECTED = 0.2  # a generous guess at the share of the node error that its correction misses
_MOST_CORRECTED = 20_000_000  # draws times rows


@dataclass(frozen=True)
class Slice:
    """The model at one value of the log inflation."""

    log_inflation: float
    log_likelihood: float
    mode: np.ndarray  # of theta: the coefficients, and any of the family's own parameters that go with them
    spread: np.ndarray  # a square root of their covariance; per unit of residual SD in the normal model
    squares: float = np.nan  # normal model: the residual sum of squares
    weights: np.ndarray | None = None  # other models: the importance weight of each proposal point
    sampling_error: float = 0.0  # half the gap between two independent halves of those points
    node_error: float = 0.0  # what more quadrature nodes added to the log likelihood


def first_guess(sample: Sample) -> tuple[float, float]:
    """A moment estimate of the log inflation, and roughly its standard error."""
    parameters = Ancova(sample).full.parameters
    assert parameters is not None
    between, within, _, df_between, df_within = parameters[0]
    ratio = between / max(within, 1e-12 * between, 1e-300)
    return float(np.log(max(ratio, 1))), float(np.sqrt(2 / df_between + 2 / df_within))


Error = Callable[[np.ndarray], float]
"""From a change in each slice's log likelihood to the change in the posterior, as a share of its interval's width."""


class Marginal(ABC):
    """One model's likelihood of the ICC, as the quadrature engine needs it."""

    sample: Sample
    model: MixedModel
    information: float  # the odds of the ICC, times this, are expm1(log_inflation)
    remedy_at_bound = ""

    @cached_property
    def first_guess(self) -> tuple[float, float]:
        return first_guess(self.sample)

    @abstractmethod
    def slices(self, log_inflations: np.ndarray) -> list[Slice]: ...

    @abstractmethod
    def draw(
        self,
        slices: list[Slice],
        position: np.ndarray,
        nearest: np.ndarray,
        shares: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The coefficients, about their mode and in units of its ``spread``, and the family's own parameters.

        Each draw lies at a ``position`` among the slices, and takes the ``nearest`` where it must take one.
        ``shares`` are uniform, and place the intercept in its distribution if the ICC depends on it.
        """

    def judge(self, slices: list[Slice], central: Slice, error_of: Error) -> tuple[float, "Marginal | None"]:
        """The error from computing the slices, and a finer version if that is worth the effort."""
        return 0.0, None

    def fresh_theta(
        self,
        icc: np.ndarray,
        beta: np.ndarray,
        centre: np.ndarray,
        spreads: np.ndarray,
        nearest: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Draws of the coefficients that are fine enough for their own intervals."""
        return beta


class NormalMarginal(Marginal):
    """Exact: with flat priors on the coefficients and the log residual SD, it is the REML likelihood."""

    model: Reml

    def __init__(self, sample: Sample) -> None:
        self.sample, self.model = sample, Reml(sample)
        self.information = self.model.mean_size

    def slices(self, log_inflations: np.ndarray) -> list[Slice]:
        deviance, gls = self.model.regression(np.expm1(log_inflations) / self.information)
        values, vectors = np.linalg.eigh(gls.inverse)
        spreads = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT
        columns = (log_inflations, -deviance / 2, gls.coefficients[:, :, 0], spreads, gls.residual[:, 0, 0])
        return [Slice(*row) for row in zip(*columns, strict=True)]

    def draw(
        self,
        slices: list[Slice],
        position: np.ndarray,
        nearest: np.ndarray,
        shares: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        count, p = len(position), self.sample.n_coefficients
        squares = np.exp(np.interp(position, np.arange(len(slices)), np.log([piece.squares for piece in slices])))
        within_sd = np.sqrt(squares / rng.chisquare(self.sample.people.sum() - p, count))
        return rng.standard_normal((count, p)) * within_sd[:, None], {"within_sd": within_sd}


class GlmmMarginal(Marginal):
    """Adaptive quadrature over the cluster effects; importance-corrected Laplace over the coefficients."""

    model: LinearGlmm
    remedy_at_bound = " Engine 'pymc' has no such bound."

    def __init__(self, model: LinearGlmm, nodes: int = NODE_COUNTS[0], points: int = 64) -> None:
        self.sample, self.model, self.nodes, self.points = model.sample, model, nodes, points
        self.information, self._prior_sd = model.information, Model.of(model.sample.family).coefficient_sd

    def modes(self, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The most probable coefficients at each SD of the cluster effects, and the curvature there."""

        def objective(beta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            value, gradient = self.model.likelihood(beta, sigma[rows], self.nodes)
            return -value - self._log_prior(beta), beta / self._prior_sd**2 - gradient[:, :-1]

        start = self.model.start(sigma)
        modes = minimise(objective, start, curvature(objective, start), 1e-6)[0]
        return modes, curvature(objective, modes)

    def slices(self, log_inflations: np.ndarray) -> list[Slice]:
        likelihood, sigma = self.model.log_likelihood, self.model.sigma(np.maximum(log_inflations, 1e-10))
        modes, precision = self.modes(sigma)
        spreads = np.linalg.cholesky(np.linalg.inv(precision))
        points, log_proposal = self.proposal
        beta = (modes[:, None] + points @ spreads.mT).reshape(-1, points.shape[1])
        joint = likelihood(beta, np.repeat(sigma, len(points)), self.nodes) + self._log_prior(beta)
        log_weights = joint.reshape(len(sigma), -1) - log_proposal
        first, second = logsumexp(log_weights.reshape(len(sigma), 2, -1), axis=2).T
        total = np.logaddexp(first, second)
        # Many nodes at the mode alone correct most of the error of using few at every point.
        fine, coarse = (likelihood(modes, sigma, count) for count in (6 * self.nodes, self.nodes))
        log_likelihood = total + np.linalg.slogdet(spreads)[1] + fine - coarse
        weights, sampling_errors, node_errors = softmax(log_weights, axis=1), (first - second) / 2, fine - coarse
        return [
            Slice(*row, weights=weights[j], sampling_error=sampling_errors[j], node_error=node_errors[j])
            for j, row in enumerate(zip(log_inflations, log_likelihood, modes, spreads, strict=True))
        ]

    def draw(
        self,
        slices: list[Slice],
        position: np.ndarray,
        nearest: np.ndarray,
        shares: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        standard = np.empty((len(position), len(slices[0].mode)))
        points = self.proposal[0]
        order = np.argsort(points[:, 0])  # the spreads are triangular, so this is the order of the intercept
        for index in np.unique(nearest):
            chosen, weights = nearest == index, slices[index].weights
            assert weights is not None
            standard[chosen] = points[order[np.searchsorted(np.cumsum(weights[order])[:-1], shares[chosen])]]
        return standard, {}

    def judge(self, slices: list[Slice], central: Slice, error_of: Error) -> tuple[float, Marginal | None]:
        from_points = error_of(np.array([piece.sampling_error for piece in slices]))
        from_nodes = _UNCORRECTED * error_of(-np.array([piece.node_error for piece in slices]))
        assert central.weights is not None
        if 1 / (central.weights @ central.weights) < _LEAST_EFFECTIVE_POINTS:
            from_points = max(from_points, 2 * TOLERATED_ERROR)
        more_points = from_points > AIMED_ERROR and self.points < _MOST_POINTS
        more_nodes = from_nodes > AIMED_ERROR and self.nodes < _MOST_NODES
        if not more_points and not more_nodes:
            return max(from_points, from_nodes), None
        points = min(self.points * (4 if more_points else 1), _MOST_POINTS)
        return np.inf, type(self)(self.model, self.nodes * (3 if more_nodes else 1), points)

    def fresh_theta(
        self,
        icc: np.ndarray,
        beta: np.ndarray,
        centre: np.ndarray,
        spreads: np.ndarray,
        nearest: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Those drawn come from a few dozen points. One Metropolis step moves most of them, and keeps them right."""
        if beta.shape[0] * len(self.model.rows.y) > _MOST_CORRECTED:  # with so many rows, Laplace's method will do
            return centre + by_slice(rng.standard_normal(beta.shape), spreads, nearest)
        df, sigma = _proposal_df(beta.shape[1]), np.maximum(self.sample.family.cluster_sd(icc, {}), 1e-5)
        offered = centre + by_slice(rng.standard_t(df, beta.shape), spreads, nearest)

        def log_weight(at: np.ndarray) -> np.ndarray:
            joint = self.model.log_likelihood(at, sigma, self.nodes) + self._log_prior(at)
            return joint - _log_t(by_slice(at - centre, np.linalg.inv(spreads), nearest), df)

        accepted = -rng.standard_exponential(len(beta)) < log_weight(offered) - log_weight(beta)
        return np.where(accepted[:, None], offered, beta)

    @property
    def proposal(self) -> tuple[np.ndarray, np.ndarray]:
        return _proposal(self.sample.n_coefficients + self.model.n_own, self.points)

    def _log_prior(self, theta: np.ndarray) -> np.ndarray:
        return -0.5 * ((theta / self._prior_sd) ** 2).sum(axis=1)


class PoissonMarginal(GlmmMarginal):
    remedy_at_bound = ""

    @cached_property
    def first_guess(self) -> tuple[float, float]:
        return ClusterRates.unclustered(self.sample).first_guess()


def by_slice(vectors: np.ndarray, matrices: np.ndarray, nearest: np.ndarray) -> np.ndarray:
    """Each vector, times the matrix of its own slice."""
    products = np.empty_like(vectors)
    for index in np.unique(nearest):
        products[nearest == index] = vectors[nearest == index] @ matrices[index].T
    return products


def _proposal_df(dimension: int) -> int:
    return max(10, 3 * dimension)


def _log_t(points: np.ndarray, df: int) -> np.ndarray:
    return -(df + 1) / 2 * np.log1p(points**2 / df).sum(axis=1)


@cache
def _proposal(dimension: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Two independent, symmetric quasi-random sets of t variates, and their log density.

    The same points serve every slice, so that their error largely cancels from the posterior.
    """
    from scipy.stats import qmc

    df = _proposal_df(dimension)
    halves = [stdtrit(df, qmc.Sobol(dimension, rng=seed).random(count // 4)) for seed in (1, 2)]
    points = np.concatenate([sign * half for half in halves for sign in (1, -1)])
    return points, _log_t(points, df)
