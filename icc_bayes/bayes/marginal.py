"""The likelihood of the ICC alone, with every other parameter integrated out.

Both models are laid out along the *stretch*, log(1 + typical information per cluster x between-cluster variance),
in which that likelihood is smooth.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import logit, logsumexp, softmax, stdtrit

from icc_bayes.bayes.model_prior import COEFFICIENT_SD
from icc_bayes.estimators.anova import Ancova
from icc_bayes.estimators.logistic import NODE_COUNTS, Logistic
from icc_bayes.estimators.optimise import curvature, minimise
from icc_bayes.estimators.reml import Reml
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import LOGISTIC_VARIANCE, dilation


@dataclass(frozen=True)
class Slice:
    """The model at one value of the stretch."""

    stretch: float
    log_likelihood: float
    mode: np.ndarray  # of the coefficients
    spread: np.ndarray  # a square root of their covariance; per unit of residual SD in the normal model
    squares: float = np.nan  # normal model: the residual sum of squares
    weights: np.ndarray | None = None  # logistic model: the importance weight of each proposal point
    sampling_error: float = 0.0  # half the gap between two independent halves of those points
    node_error: float = 0.0  # what more quadrature nodes added to the log likelihood


def first_guess(sample: Sample) -> tuple[float, float]:
    """A moment estimate of the stretch, and roughly its standard error."""
    parameters = Ancova(sample).full.parameters
    assert parameters is not None
    between, within, _, df_between, df_within = parameters[0]
    ratio = between / max(within, 1e-12 * between, 1e-300)
    return float(np.log(max(ratio, 1))), float(np.sqrt(2 / df_between + 2 / df_within))


class NormalMarginal:
    """Exact: with flat priors on the coefficients and the log residual SD, it is the REML likelihood."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.model = sample, Reml(sample)
        self.information = self.model.mean_size  # the odds of the ICC, times this, are expm1(stretch)

    def slices(self, stretches: np.ndarray) -> list[Slice]:
        deviance, gls = self.model.regression(np.expm1(stretches) / self.information)
        values, vectors = np.linalg.eigh(gls.inverse)
        spreads = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.mT
        columns = (stretches, -deviance / 2, gls.coefficients[:, :, 0], spreads, gls.residual[:, 0, 0])
        return [Slice(*row) for row in zip(*columns, strict=True)]


class LogisticMarginal:
    """Adaptive quadrature over the cluster effects; importance-corrected Laplace over the coefficients."""

    def __init__(self, sample: Sample, nodes: int = NODE_COUNTS[0], points: int = 64) -> None:
        self.sample, self.model, self.nodes, self.points = sample, Logistic(sample), nodes, points
        self.information = self.model.information * LOGISTIC_VARIANCE

    def modes(self, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The most probable coefficients at each SD of the cluster effects, and the curvature there."""

        def objective(beta: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            value, gradient = self.model.likelihood(beta, sigma[rows], self.nodes)
            return -value - _log_prior(beta), beta / COEFFICIENT_SD**2 - gradient[:, :-1]

        start = np.zeros((len(sigma), self.sample.n_coefficients))
        start[:, 0] = logit(self.sample.mean) * dilation(np.minimum(sigma, 5))
        modes = minimise(objective, start, curvature(objective, start), 1e-6)[0]
        return modes, curvature(objective, modes)

    def slices(self, stretches: np.ndarray) -> list[Slice]:
        likelihood, sigma = self.model.likelihood, self.model.sigma(np.maximum(stretches, 1e-10))
        modes, precision = self.modes(sigma)
        spreads = np.linalg.cholesky(np.linalg.inv(precision))
        points, log_proposal = self.proposal
        beta = (modes[:, None] + points @ spreads.mT).reshape(-1, points.shape[1])
        joint = likelihood(beta, np.repeat(sigma, len(points)), self.nodes, slopes=False)[0] + _log_prior(beta)
        log_weights = joint.reshape(len(sigma), -1) - log_proposal
        first, second = logsumexp(log_weights.reshape(len(sigma), 2, -1), axis=2).T
        total = np.logaddexp(first, second)
        # Many nodes at the mode alone correct most of the error of using few at every point.
        fine, coarse = (likelihood(modes, sigma, count, slopes=False)[0] for count in (6 * self.nodes, self.nodes))
        log_likelihood = total + np.linalg.slogdet(spreads)[1] + fine - coarse
        weights = softmax(log_weights, axis=1)
        columns = (
            stretches,
            log_likelihood,
            modes,
            spreads,
            np.nan * sigma,
            weights,
            (first - second) / 2,
            fine - coarse,
        )
        return [Slice(*row) for row in zip(*columns, strict=True)]

    @property
    def proposal(self) -> tuple[np.ndarray, np.ndarray]:
        return _proposal(self.sample.n_coefficients, self.points)


def _log_prior(beta: np.ndarray) -> np.ndarray:
    return -0.5 * ((beta / COEFFICIENT_SD) ** 2).sum(axis=1)


@cache
def _proposal(dimension: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Two independent, symmetric quasi-random sets of t variates, and their log density.

    The same points serve every slice, so that their error largely cancels from the posterior.
    """
    from scipy.stats import qmc

    df = max(10, 3 * dimension)
    halves = [stdtrit(df, qmc.Sobol(dimension, rng=seed).random(count // 4)) for seed in (1, 2)]
    points = np.concatenate([sign * half for half in halves for sign in (1, -1)])
    return points, -(df + 1) / 2 * np.log1p(points**2 / df).sum(axis=1)
