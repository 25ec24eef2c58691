"""The data of the compiled kernel, with the numbers that fit their parametrisation to it.

Those come from a normal approximation at one reference ICC. A poor one slows the sampler, but cannot bias it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from icc_bayes.bayes.conditional import Quadratic
from icc_bayes.bayes.kernel_layout import LEADING, pack
from icc_bayes.bayes.marginal import LogisticMarginal, Marginal, NormalMarginal, first_guess
from icc_bayes.bayes.model_prior import COEFFICIENT_SD, LOGIT_RANGE, PRIOR_STEP, LogDensity
from icc_bayes.estimators.logistic_likelihood import normal_nodes
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import LOGISTIC_VARIANCE

_MANY_CLUSTERS = 1000


@dataclass(frozen=True)
class Tuning:
    """One model's data, packed for the kernel."""

    values: np.ndarray
    n_coefficients: int
    n_effects: int  # that are sampled rather than integrated out
    own: tuple[str, ...]  # the parameters that the kernel gives between the ICC and the coefficients

    @property
    def size(self) -> int:
        return LEADING + self.n_coefficients + self.n_effects


@dataclass(frozen=True)
class LogisticReference:
    """The logistic model at the reference ICC."""

    sigma: float
    beta: np.ndarray
    row_information: np.ndarray
    quadratic: Quadratic


def logistic_reference(sample: Sample) -> LogisticReference:
    marginal, segments = LogisticMarginal(sample), sample.segments
    sigma = marginal.model.sigma(np.array([_reference_stretch(marginal)]))
    beta = marginal.modes(sigma)[0][0]
    effects = marginal.model.likelihood.cluster_effects(beta, float(sigma[0]))
    p = expit(beta @ sample.x + segments.spread(effects))
    row_information = np.maximum(sample.trials * p * (1 - p), 1e-12)
    information = segments.total(row_information)
    means = segments.total(sample.x * row_information) / information
    pull = information * (beta @ means + effects) + sample.totals - segments.total(sample.trials * p)
    return LogisticReference(float(sigma[0]), beta, row_information, Quadratic(information, pull, means))


def tune_normal(sample: Sample, log_prior: LogDensity) -> Tuning:
    marginal = NormalMarginal(sample)
    values = _packed(marginal, _normal(marginal, _reference_stretch(marginal)), log_prior)
    return Tuning(values, sample.n_coefficients, n_effects=0, own=("within_sd",))


def tune_logistic(sample: Sample, log_prior: LogDensity) -> Tuning:
    marginal = LogisticMarginal(sample)
    parts = _logistic(marginal, logistic_reference(sample))
    n_effects = 0 if "node" in parts else len(parts["cluster_count"])
    return Tuning(_packed(marginal, parts, log_prior), sample.n_coefficients, n_effects, own=())


def _reference_stretch(marginal: Marginal) -> float:
    guess, error = first_guess(marginal.sample)
    return min(max(guess, min(error, 1.0)), marginal.model.most_stretch - 3)


def _packed(marginal: Marginal, parts: dict[str, Any], log_prior: LogDensity) -> np.ndarray:
    sample, stretch, error = marginal.sample, _reference_stretch(marginal), first_guess(marginal.sample)[1]
    # The ICC's raw parameter is log-like near 0 and 1 and nearly linear between, on the scale of its uncertainty.
    knee, angle = min(0.4 * np.sqrt(error), 0.5), np.arccosh(np.exp(stretch / 2))
    parts |= {
        "icc_knee": knee,
        "icc_centre": angle / knee + np.log(-np.expm1(-angle / knee)),
        "icc_information": marginal.information,
        "prior_start": LOGIT_RANGE[0],
        "prior_step": PRIOR_STEP,
        "log_prior": log_prior(np.arange(*LOGIT_RANGE, PRIOR_STEP)),
        "people": sample.people.sum(),
    }
    return pack(parts)


def _normal(marginal: NormalMarginal, stretch: float) -> dict[str, Any]:
    sample, reference = marginal.sample, marginal.slices(np.array([stretch]))[0]
    within, variance_ratio = sample.within(sample.counts[None])[0], np.expm1(stretch) / marginal.information
    return _directions(sample, within[:-1, :-1], sample.means[:-1], sample.sizes, variance_ratio) | {
        "latent_variance": 1.0,
        "beta_precision": 0.0,
        "log_sd_centre": np.log(reference.squares / (sample.people.sum() - sample.n_coefficients)) / 2,
        "beta_centre": reference.mode,
        "cluster_count": sample.counts,
        "cluster_information": sample.sizes,
        "cluster_pull": sample.totals,
        "cluster_x": sample.means[:-1].T,
        "within": np.append(within[:-1, :-1], within[-1]),
    }


def _logistic(marginal: LogisticMarginal, reference: LogisticReference) -> dict[str, Any]:
    sample, segments, beta = marginal.sample, marginal.sample.segments, reference.beta
    information, pull, means = reference.quadratic.information, reference.quadratic.pull, reference.quadratic.x
    centred = sample.x - segments.spread(means)
    within = (centred * reference.row_information * segments.spread(sample.counts)) @ centred.T
    within += np.eye(len(beta)) / COEFFICIENT_SD**2

    # A great many clusters of a few kinds, such as pairs, are cheaper to integrate over than to sample.
    nodes = 2 * marginal.model.nodes + 5 if sample.counts.sum() > _MANY_CLUSTERS else 0
    integrated = 0 < nodes * len(sample.y) < 4 * sample.counts @ segments.lengths
    clusters = np.repeat(np.arange(len(pull)), 1 if integrated else sample.counts.astype(int))
    rows, copies = segments.rows_of(clusters)
    parts = _directions(sample, within, means, information, reference.sigma**2) | {
        "latent_variance": LOGISTIC_VARIANCE,
        "beta_precision": COEFFICIENT_SD**-2,
        "log_sd_centre": 0.0,
        "beta_centre": beta,
        "cluster_count": sample.counts if integrated else np.ones(len(clusters)),
        "cluster_information": information[clusters],
        "cluster_pull": pull[clusters],
        "cluster_x": means.T[clusters],
        "row_edges": copies.edges,
        "row_x": sample.x.T[rows],
        "row_y": sample.y[rows],
        "row_n": sample.trials[rows],
    }
    if integrated:
        z, log_weights = normal_nodes(nodes)
        parts |= {"node": z, "node_log_weight": log_weights + z**2 / 2}
    return parts


def _directions(
    sample: Sample, within: np.ndarray, means: np.ndarray, information: np.ndarray, variance: float
) -> dict[str, Any]:
    """Directions in which the coefficients are uncorrelated, and the share of their precision within clusters."""
    between = sample.counts * information / (1 + variance * information)
    whitening = np.linalg.inv(np.linalg.cholesky(within + (means * between) @ means.T))
    share, directions = np.linalg.eigh(whitening @ within @ whitening.T)
    share = np.clip(share, 0, 1)
    return {"beta_basis": directions.T @ whitening, "beta_within": share, "beta_between": (1 - share) / between.sum()}
