"""Numbers that fit the PyMC models' parametrisation to the data.

They come from a normal approximation at one reference ICC. A poor approximation slows the sampler, but cannot bias it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import expit

from icc_bayes.bayes.marginal import LogisticMarginal, NormalMarginal, first_guess
from icc_bayes.bayes.model_prior import COEFFICIENT_SD, LOGIT_RANGE, LogDensity
from icc_bayes.estimators.logistic_likelihood import normal_nodes
from icc_bayes.estimators.sample import Sample

PRIOR_STEP = 0.005  # of the table of the prior's log density, in the logit of the ICC
_MANY_CLUSTERS = 1000

Kind = Literal["normal", "logistic", "integrated logistic"]


@dataclass(frozen=True)
class Tuning:
    """Everything that one model needs, as arrays that can be swapped into a compiled model of the same kind."""

    kind: Kind
    arrays: dict[str, np.ndarray]
    n_coefficients: int
    n_effects: int = 0

    def padded(self, n_coefficients: int) -> dict[str, np.ndarray]:
        """The arrays, for a model with room for this many coefficients."""
        spare = n_coefficients - self.n_coefficients
        return self.arrays | {name: np.pad(self.arrays[name], (0, spare)) for name in ("beta_centre", "beta_basis")}


def tune(sample: Sample, log_prior: LogDensity) -> Tuning:
    guess, error = first_guess(sample)
    stretch = max(guess, min(error, 1.0))
    marginal = LogisticMarginal(sample) if sample.binary else NormalMarginal(sample)
    stretch = min(stretch, marginal.model.most_stretch - 3)
    # The ICC's raw parameter is log-like near 0 and 1 and nearly linear between, on the scale of its uncertainty.
    knee, angle = min(0.4 * np.sqrt(error), 0.5), np.arccosh(np.exp(stretch / 2))
    arrays = {
        "icc_knee": np.array(knee),
        "icc_centre": np.array(angle / knee + np.log(-np.expm1(-angle / knee))),
        "icc_information": np.array(marginal.information),
        "icc_log_prior": log_prior(np.arange(LOGIT_RANGE[0], LOGIT_RANGE[1] + PRIOR_STEP / 2, PRIOR_STEP)),
    }
    if isinstance(marginal, NormalMarginal):
        return Tuning("normal", arrays | _normal_arrays(marginal, stretch), sample.n_coefficients)
    return _logistic(marginal, stretch, arrays)


def _normal_arrays(marginal: NormalMarginal, stretch: float) -> dict[str, np.ndarray]:
    sample, reference = marginal.sample, marginal.slices(np.array([stretch]))[0]
    within, people = sample.within(sample.counts[None])[0], sample.people.sum()
    variance_ratio = np.expm1(stretch) / marginal.information
    return _coefficient_arrays(sample, within[:-1, :-1], sample.means[:-1], sample.sizes, variance_ratio) | {
        "beta_centre": reference.mode,
        "cluster_information": sample.sizes,
        "cluster_count": sample.counts,
        "cluster_x": sample.means[:-1].T,
        "cluster_y": sample.means[-1],
        "within_xx": within[:-1, :-1],
        "within_xy": within[-1, :-1],
        "within_yy": within[-1, -1],
        "within_sd_centre": np.sqrt(reference.squares / (people - sample.n_coefficients)),
        "people": people,
    }


def _logistic(marginal: LogisticMarginal, stretch: float, arrays: dict[str, np.ndarray]) -> Tuning:
    sample, segments = marginal.sample, marginal.sample.segments
    sigma = marginal.model.sigma(np.array([stretch]))
    beta = marginal.modes(sigma)[0][0]
    effects = marginal.model.likelihood.cluster_effects(beta, float(sigma[0]))
    p = expit(beta @ sample.x + segments.spread(effects))
    row_information = np.maximum(sample.trials * p * (1 - p), 1e-12)
    information = segments.total(row_information)
    means = segments.total(sample.x * row_information) / information
    centred = sample.x - segments.spread(means)
    within = (centred * row_information * segments.spread(sample.counts)) @ centred.T
    within += np.eye(len(beta)) / COEFFICIENT_SD**2
    arrays |= _coefficient_arrays(sample, within, means, information, float(sigma[0] ** 2)) | {"beta_centre": beta}
    pull = information * (beta @ means + effects) + sample.totals - segments.total(sample.trials * p)

    # A great many clusters of a few kinds, such as pairs, are cheaper to integrate over than to sample.
    nodes = 2 * marginal.model.nodes + 5 if sample.counts.sum() > _MANY_CLUSTERS else 0
    integrated = 0 < nodes * len(sample.y) < 4 * sample.counts @ segments.lengths
    clusters = np.repeat(np.arange(len(pull)), 1 if integrated else sample.counts.astype(int))
    rows, copies = segments.rows_of(clusters)
    owner = copies.spread(np.arange(len(clusters)))
    arrays |= {"cluster_information": information[clusters], "cluster_pull": pull[clusters]}
    arrays |= {"cluster_x": means.T[clusters], "cluster_count": sample.counts if integrated else np.ones(len(clusters))}
    arrays |= {"row_cluster": owner, "row_x": sample.x.T[rows], "row_y": sample.y[rows], "row_n": sample.trials[rows]}
    if not integrated:
        return Tuning("logistic", arrays, len(beta), len(clusters))
    z, log_weights = normal_nodes(nodes)
    return Tuning("integrated logistic", arrays | {"node": z, "node_log_weight": log_weights + z**2 / 2}, len(beta))


def _coefficient_arrays(
    sample: Sample, within: np.ndarray, means: np.ndarray, information: np.ndarray, variance: float
) -> dict[str, np.ndarray]:
    """Directions in which the coefficients are uncorrelated, and how much of each one's precision is within clusters."""
    between = sample.counts * information / (1 + variance * information)
    whitening = np.linalg.inv(np.linalg.cholesky(within + (means * between) @ means.T))
    share, directions = np.linalg.eigh(whitening @ within @ whitening.T)
    share = np.clip(share, 0, 1)
    return {"beta_basis": whitening.T @ directions, "beta_within": share, "beta_between": (1 - share) / between.sum()}
