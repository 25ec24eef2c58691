"""The clusters' effects, given the other parameters. The engines integrate them out, so they are drawn afterwards."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel

from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family

_NODES = 1.5 * np.sinh(np.linspace(-3.3, 3.3, 29))  # in approximate SDs; far apart in the tails, which may be long


@dataclass(frozen=True)
class Quadratic:
    """Each cluster's log likelihood, roughly, as pull·η - information·η²/2, where η is x′β plus its effect."""

    information: np.ndarray
    pull: np.ndarray
    x: np.ndarray  # (coefficients, clusters)

    def of(self, clusters: np.ndarray) -> "Quadratic":
        return Quadratic(self.information[clusters], self.pull[clusters], self.x[:, clusters])

    def approximation(self, beta: Any, cluster_sd: Any, dispersion: Any) -> tuple[Any, Any]:
        """Each effect's posterior SD, and its mean in those SDs. Takes arrays, or PyTensor expressions."""
        information, pull = self.information / dispersion, self.pull / dispersion
        width = cluster_sd / (1 + cluster_sd**2 * information) ** 0.5
        return width, width * (pull - information * (beta @ self.x))

    def given(self, family: Family, draws: ModelDraws) -> tuple[np.ndarray, np.ndarray]:
        """`approximation`, with a row for each draw."""
        own = {name: values[:, None] for name, values in draws.own.items()}
        return self.approximation(draws.beta, cluster_sd(family, draws)[:, None], family.dispersion(own))


def cluster_sd(family: Family, draws: ModelDraws) -> np.ndarray:
    return family.cluster_sd(np.minimum(draws.icc, 1 - 1e-14), draws.own)


def draws_on_a_grid(
    sample: Sample,
    draws: ModelDraws,
    quadratic: Quadratic,
    shares: np.ndarray,
    of_rows: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """`Family.cluster_draws`, given each row's log likelihood and expected total as a function of its predictor.

    The log density is taken as straight between nodes.
    """
    family, segments = sample.family, sample.segments
    width, shift = quadratic.given(family, draws)
    nodes = width * (shift + _NODES[:, None, None])  # (nodes, draws, distinct clusters)
    log_density, means = -((nodes / cluster_sd(family, draws)[:, None]) ** 2) / 2, np.empty_like(nodes)
    fixed = draws.beta @ sample.x
    for index, effects in enumerate(nodes):
        log_likelihood, expected = of_rows(fixed + segments.spread(effects))
        log_density[index] += segments.total(log_likelihood)
        means[index] = segments.total(expected) / sample.sizes

    log_density = np.maximum(log_density - log_density.max(axis=0), -300)
    rise = np.diff(log_density, axis=0)
    mass = np.exp(log_density[:-1]) * exprel(rise) * np.diff(_NODES)[:, None, None]
    mass /= mass.sum(axis=0)
    below = np.cumsum(mass, axis=0) - mass

    draw, cluster = np.arange(len(fixed))[:, None], sample.position
    cell = np.zeros(shares.shape, dtype=int)
    for edge in below[1:]:
        cell += shares >= edge[:, cluster]
    at, after = (cell, draw, cluster), (cell + 1, draw, cluster)
    part, slope = np.clip((shares - below[at]) / mass[at], 0, 1 - 1e-15), rise[at]
    slope = np.where(np.abs(slope) < 1e-9, 1e-9, slope)
    along = np.log1p(part * np.expm1(slope)) / slope
    # The means are interpolated in their logs, which suits a rare outcome's.
    log_means = np.log(np.maximum(means, 1e-300))
    expected = np.exp(log_means[at] + along * (log_means[after] - log_means[at]))
    return nodes[at] + along * (nodes[after] - nodes[at]), expected
