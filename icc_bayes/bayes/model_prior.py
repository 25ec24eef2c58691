"""The priors as the models need them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit

from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.estimators.scales import latent_to_observed
from icc_bayes.priors import Prior, beta

COEFFICIENT_SD = 2.5  # logistic model: of the intercept at the covariate means, and of slopes per SD or category
LOGIT_RANGE = (-30.0, 20.0)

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

    def own_scale(at: np.ndarray) -> np.ndarray:
        return prior.log_density(expit(at)) + log_expit(at) + log_expit(-at)

    if not sample.binary or prior.scale == "latent":
        return own_scale
    from scipy.interpolate import CubicSpline

    knots = np.linspace(*LOGIT_RANGE, 201)
    observed = CubicSpline(knots, logit(latent_to_observed(expit(knots), sample.mean)))
    return lambda at: own_scale(observed(at)) + np.log(observed(at, 1))
