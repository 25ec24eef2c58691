"""The data of the compiled kernel, with the numbers that fit its parametrisation to them.

Those come from a normal approximation at one reference ICC. A poor one slows the sampler. It biases it only if the
likelihood has two peaks, which `unless_a_peak_is_missed` looks for.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.inference.bayes.conditional_effects import Quadratic
from icc_bayes.inference.bayes.kernels.intercept_layout import LEADING, pack
from icc_bayes.inference.bayes.priors import PRIOR_LOGITS, PRIOR_STEP
from icc_bayes.inference.bayes.quadrature.marginal import GlmmMarginal, Marginal, NormalMarginal
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.logistic_scales import LOGISTIC_VARIANCE
from icc_bayes.numerics.binned_density import LogDensity


@dataclass(frozen=True)
class KernelData:
    """One model's data, by the kernel's names for them."""

    parts: dict[str, Any]
    n_coefficients: int
    n_effects: int  # that are sampled rather than integrated out
    leading: tuple[str, ...] = ()  # the parameters that the kernel gives between the ICC and the coefficients

    @cached_property
    def values(self) -> np.ndarray:
        return pack(self.parts)

    @property
    def size(self) -> int:
        return LEADING + self.n_coefficients + self.n_effects


@dataclass(frozen=True)
class Reference:
    """A binomial or Poisson model at the reference ICC. Its quadratic is in the coefficients of the model's rows."""

    sigma: float
    theta: np.ndarray
    row_information: np.ndarray
    quadratic: Quadratic

    @classmethod
    def of(cls, marginal: GlmmMarginal) -> "Reference":
        model, rows, segments = marginal.model, marginal.model.rows, marginal.model.rows.segments
        sigma = model.sigma(np.array([_reference_log_inflation(marginal)]))
        theta = marginal.modes(sigma)[0][0]
        linear = model.linear(theta)
        effects = model.cluster_effects(linear, float(sigma[0]))
        mean, variance = model.moments(linear @ rows.x + segments.spread(effects))
        row_information = np.maximum(variance, 1e-12)
        information = segments.total(row_information)
        means = segments.total(rows.x * row_information) / information
        pull = information * (linear @ means + effects) + rows.totals - segments.total(mean)
        return cls(float(sigma[0]), theta, row_information, Quadratic(information, pull, means))


def coefficients_quadratic(marginal: GlmmMarginal) -> Quadratic:
    """The reference's, with an ordinal model's gaps held where they are."""
    reference, p = Reference.of(marginal), marginal.sample.n_coefficients
    whole, gaps = reference.quadratic, marginal.model.linear(reference.theta)[p:]
    return Quadratic(whole.information, whole.pull - whole.information * (gaps @ whole.x[p:]), whole.x[:p])


def normal_kernel_data(sample: Sample, log_prior: LogDensity) -> KernelData:
    marginal = NormalMarginal(sample)
    parts = _normal(marginal, _reference_log_inflation(marginal)) | _icc(marginal, log_prior)
    return KernelData(parts, sample.n_coefficients, n_effects=0, leading=("within_sd",))


def glmm_kernel_data(marginal: GlmmMarginal, log_prior: LogDensity) -> KernelData:
    parts = _glmm(marginal, Reference.of(marginal)) | _icc(marginal, log_prior)
    return KernelData(parts, len(parts["beta_centre"]), n_effects=int(marginal.sample.counts.sum()))


def _reference_log_inflation(marginal: Marginal) -> float:
    guess, error = marginal.first_guess
    return min(max(guess, min(error, 1.0)), marginal.model.most_log_inflation - 3)


def _icc(marginal: Marginal, log_prior: LogDensity) -> dict[str, Any]:
    sample, log_inflation, error = marginal.sample, _reference_log_inflation(marginal), marginal.first_guess[1]
    # The ICC's raw parameter is log-like near 0 and 1 and nearly linear between, on the scale of its uncertainty.
    knee, angle = min(0.4 * np.sqrt(error), 0.5), np.arccosh(np.exp(log_inflation / 2))
    return {
        "icc_knee": knee,
        "icc_centre": angle / knee + np.log(-np.expm1(-angle / knee)),
        "icc_information": marginal.information,
        "prior_start": PRIOR_LOGITS[0],
        "prior_step": PRIOR_STEP,
        "log_prior": log_prior(PRIOR_LOGITS),
        "people": sample.people.sum(),
    }


def _normal(marginal: NormalMarginal, log_inflation: float) -> dict[str, Any]:
    sample, reference = marginal.sample, marginal.slices(np.array([log_inflation]))[0]
    within, variance_ratio = sample.within(sample.counts[None])[0], np.expm1(log_inflation) / marginal.information
    return _directions(sample, within[:-1, :-1], sample.means[:-1], sample.sizes, variance_ratio) | {
        "latent_variance": 1.0,
        "is_poisson": False,
        "beta_precision": 0.0,
        "log_sd_centre": np.log(reference.squares / (sample.people.sum() - sample.n_coefficients)) / 2,
        "beta_centre": reference.mode,
        "cluster_count": sample.counts,
        "cluster_information": sample.sizes,
        "cluster_pull": sample.totals,
        "cluster_x": sample.means[:-1].T,
        "within": np.append(within[:-1, :-1], within[-1]),
    }


def _glmm(marginal: GlmmMarginal, reference: Reference) -> dict[str, Any]:
    model, sample, segments = marginal.model, marginal.model.rows, marginal.model.rows.segments
    information, pull, means = reference.quadratic.information, reference.quadratic.pull, reference.quadratic.x
    p, prior_sd = model.sample.n_coefficients, Model.of(sample.family).coefficient_sd
    gaps = model.linear(reference.theta)[p:]
    slope = np.append(np.ones(p), gaps)[:, None]  # of the rows' coefficients in theta
    centred = slope * (sample.x - segments.spread(means))
    within = (centred * reference.row_information * segments.spread(sample.counts)) @ centred.T
    of_gaps = model.gap_counts * (gaps / (2 * np.sinh(np.minimum(gaps, 100) / 2))) ** 2
    within += np.diag(prior_sd**-2 + np.append(np.zeros(p), of_gaps))

    return _directions(sample, within, slope * means, information, reference.sigma**2) | {
        "latent_variance": LOGISTIC_VARIANCE,
        "is_poisson": model.is_poisson,
        "beta_precision": prior_sd**-2,
        "log_sd_centre": 0.0,
        "beta_centre": reference.theta,
        "gap_count": model.gap_counts,
        "cluster_count": sample.counts,
        "cluster_information": information,
        "cluster_pull": pull,
        "cluster_x": means.T,
        "row_edges": segments.edges,
        "row_x": sample.x.T,
        "row_y": sample.y,
        "row_n": sample.trials,
    }


def _directions(
    sample: Sample, within: np.ndarray, means: np.ndarray, information: np.ndarray, variance: float
) -> dict[str, Any]:
    """Directions in which the coefficients are uncorrelated, and the share of their precision within clusters."""
    between = sample.counts * information / (1 + variance * information)
    whitening = np.linalg.inv(np.linalg.cholesky(within + (means * between) @ means.T))
    share, directions = np.linalg.eigh(whitening @ within @ whitening.T)
    share = np.clip(share, 0, 1)
    return {"beta_basis": directions.T @ whitening, "beta_within": share, "beta_between": (1 - share) / between.sum()}
