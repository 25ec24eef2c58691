"""The priors as the models need them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit

from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior, beta

COEFFICIENT_SD = 2.5  # logistic model: of the intercept at the covariate means, and of slopes per SD or category
LOGIT_RANGE = (-30.0, 20.0)
PRIOR_STEP = 0.005  # of a table of the prior's log density, in the logit of the ICC

LogDensity = Callable[[np.ndarray], np.ndarray]


def checked_prior(prior: Prior | None) -> Prior:
    """The user's prior, or the default."""
    if prior is None:
        return beta(0.5, 1, scale="latent")
    if not isinstance(prior, Prior):
        raise DataError(
            f"`prior` must be made by icc_bayes.priors, such as priors.beta(1, 9), or by a result's as_prior(); "
            f"got a {type(prior).__name__}."
        )
    return prior


def logit_density(prior: Prior, sample: Sample) -> LogDensity:
    """The prior's log density for the logit of the model's own ICC, the latent one if the outcome is binary."""
    if sample.family.scale_of(prior) == sample.family.scales[0]:
        return _on_own_scale(prior)
    own, observed = _both_scales(sample)
    return _carried(prior, own, observed)


def observed_logit_density(prior: Prior, sample: Sample) -> LogDensity:
    """The prior's log density for the logit of the observed-scale ICC."""
    if sample.family.scale_of(prior) == "observed":
        return _on_own_scale(prior)
    own, observed = _both_scales(sample)
    return _carried(prior, observed, own)


def _on_own_scale(prior: Prior) -> LogDensity:
    return lambda at: prior.log_density(expit(at)) + log_expit(at) + log_expit(-at)


def _both_scales(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """The logits of some ICCs on the model's own scale, and of the observed ones that go with them."""
    own = np.linspace(*LOGIT_RANGE, 201)
    return own, logit(sample.family.to_observed(expit(own), sample.mean))


def _carried(prior: Prior, wanted: np.ndarray, given: np.ndarray) -> LogDensity:
    """The density on another scale, where the logits ``wanted`` are the same ICCs as ``given`` on the prior's own."""
    from scipy.interpolate import CubicSpline

    curve, density = CubicSpline(wanted, given), _on_own_scale(prior)

    def carried(at: np.ndarray) -> np.ndarray:
        inside = np.clip(at, wanted[0], wanted[-1])  # beyond the table the curve is a straight line
        slope = curve(inside, 1)
        return density(curve(inside) + slope * (at - inside)) + np.log(slope)

    return carried
