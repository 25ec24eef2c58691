"""The priors as the models need them."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit

from icc_bayes.errors import DataError
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior, beta
from icc_bayes.priors.checks import checked_scale
from icc_bayes.quantities import OTHER_CORRELATIONS, Estimand

LOGIT_RANGE = (-30.0, 20.0)
PRIOR_STEP = 0.005  # of a table of the prior's log density, in the logit of the ICC

LogDensity = Callable[[np.ndarray], np.ndarray]


def checked_prior(prior: object) -> Prior:
    if not isinstance(prior, Prior):
        raise DataError(
            f"`prior` must be made by icc_bayes.priors, such as priors.beta(1, 9), or by a result's as_prior(); "
            f"got a {type(prior).__name__}."
        )
    return prior


def default_prior(estimand: Estimand) -> Prior:
    shape = 1 if estimand.quantity in OTHER_CORRELATIONS else 0.5
    return beta(shape, 1, scale=checked_scale(estimand.prior_scale))


def logit_density(prior: Prior | None, sample: Sample, estimand: Estimand | None = None) -> LogDensity:
    """The prior's log density for the logit of a correlation, or for log k²; by default, the model's own."""
    family, estimand = sample.family, estimand or sample.family.estimands[0]
    prior = prior or default_prior(estimand)
    if prior.scale in OTHER_CORRELATIONS or family.scale_of(prior) == estimand.prior_scale:
        return _on_own_scale(prior)
    logits = _both_scales(sample)
    return _carried(prior, logits[estimand.prior_scale], logits[family.scale_of(prior)])


def on_priors_scale(prior: Prior, sample: Sample, draws: dict[Estimand, np.ndarray]) -> np.ndarray:
    """The draws on the scale on which the prior is taken. If there are none, others are carried over."""
    wanted = Estimand.of_prior(sample.family.scale_of(prior))
    if wanted in draws:
        return draws[wanted]
    logits, (estimand, values) = _both_scales(sample), next(iter(draws.items()))
    carried = np.interp(logit(estimand.to_unit(values)), logits[estimand.prior_scale], logits[wanted.prior_scale])
    return wanted.from_unit(expit(carried))


def _on_own_scale(prior: Prior) -> LogDensity:
    return lambda at: prior.unit_log_density(expit(at)) + log_expit(at) + log_expit(-at)


def _both_scales(sample: Sample) -> dict[str, np.ndarray]:
    """The logits of some values on the first of the family's two scales, and of those that go with them."""
    first, second = sample.family.scales
    logits = np.linspace(*LOGIT_RANGE, 201)
    return {first: logits, second: logit(sample.family.to_observed(expit(logits), sample))}


def _carried(prior: Prior, wanted: np.ndarray, given: np.ndarray) -> LogDensity:
    """The density on another scale, where the logits ``wanted`` are the same ICCs as ``given`` on the prior's own."""
    from scipy.interpolate import CubicSpline

    curve, density = CubicSpline(wanted, given), _on_own_scale(prior)

    def carried(at: np.ndarray) -> np.ndarray:
        inside = np.clip(at, wanted[0], wanted[-1])  # beyond the table the curve is a straight line
        slope = curve(inside, 1)
        return density(curve(inside) + slope * (at - inside)) + np.log(slope)

    return carried
