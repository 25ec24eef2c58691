"""The clusters' effects, given the other parameters. The engines integrate them out, so they are drawn afterwards."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import exprel, softmax

from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.sample import Sample
from icc_bayes.model.families.family import Family

_NODES = 1.5 * np.sinh(np.linspace(-3.3, 3.3, 29))  # in approximate SDs; far apart in the tails, which may be long
_MOST_MOVES = 12
_FURTHEST_CENTRE, _LEAST_SD, _MOST_SD = 2.0, 0.5, 4.0  # of an effect as the nodes find it, in those SDs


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
    return family.cluster_sd(draws.icc_below_one, draws.own)


def draws_on_a_grid(
    sample: Sample,
    draws: ModelDraws,
    quadratic: Quadratic,
    shares: np.ndarray,
    of_rows: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> tuple[np.ndarray, np.ndarray]:
    """`Model.cluster_draws`, given each row's log likelihood and expected total as a function of its predictor.

    The log density is taken as straight between nodes. They are laid out by ``quadratic``, and moved if the exact
    density at them shows that they miss its mass.
    """
    segments, fixed, sigma = sample.segments, draws.beta @ sample.x, cluster_sd(sample.family, draws)[:, None]
    width, shift = quadratic.given(sample.family, draws)
    centre = width * shift
    for _ in range(_MOST_MOVES):
        nodes = centre + width * _NODES[:, None, None]  # (nodes, draws, distinct clusters)
        log_density, means = -((nodes / sigma) ** 2) / 2, np.empty_like(nodes)
        for index, effects in enumerate(nodes):
            log_likelihood, expected = of_rows(fixed + segments.spread(effects))
            log_density[index] += segments.total(log_likelihood)
            means[index] = segments.total(expected) / sample.sizes
        found_centre, found_sd = _mean_and_sd(log_density)
        is_misplaced = (np.abs(found_centre) > _FURTHEST_CENTRE) | (found_sd < _LEAST_SD) | (found_sd > _MOST_SD)
        if not is_misplaced.any():
            break
        # Mass on a single node has no SD, so the nodes close in only once they are centred.
        narrowest = np.where(np.abs(found_centre) > _FURTHEST_CENTRE, 1, 0.2)
        centre = np.where(is_misplaced, centre + width * found_centre, centre)
        width = np.where(is_misplaced, width * np.maximum(found_sd, narrowest), width)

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


def _mean_and_sd(log_density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of a density that is known at the nodes, in their units."""
    mass = softmax(log_density + np.log(np.gradient(_NODES))[:, None, None], axis=0)
    mean, square = (np.tensordot(_NODES**power, mass, 1) for power in (1, 2))
    return mean, np.sqrt(np.maximum(square - mean**2, 0))
