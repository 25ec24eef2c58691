"""The priors as the models need them."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy.special import expit, logit

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale
from icc_bayes.distributions.densities import log_density_of_logit
from icc_bayes.distributions.parametric import beta
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OTHER_CORRELATIONS, Estimand
from icc_bayes.numerics.binned_density import LOGIT_RANGE, LogDensity

PRIOR_STEP = 0.005  # of a table of the prior's log density, in the logit of the ICC
PRIOR_LOGITS = np.arange(*LOGIT_RANGE, PRIOR_STEP)
_TABLE_ERROR = 0.05  # in log density, as an SD over the draws; it moves a limit by about a hundredth of the width
_SCALE_POINTS, _SCALE_ERROR = (201, 801, 3201), 1e-3  # of a table of one scale against the other; in logits
_TRIED_EVERY = 7  # of that table's gaps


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


def main_prior(priors: Mapping[str, Prior]) -> Prior | None:
    """Of priors by quantity, that for the ICC or for k. With a count, either is carried over to the other."""
    return priors.get("icc") or priors.get("k")


def logit_density(prior: Prior | None, sample: Sample, estimand: Estimand | None = None) -> LogDensity:
    """The prior's log density for the logit of a correlation, or for log k²; by default, the model's own."""
    family, estimand = sample.family, estimand or sample.family.estimands[0]
    prior = prior or default_prior(estimand)
    if prior.scale in OTHER_CORRELATIONS or Outcome.of(family).scale_of(prior) == estimand.prior_scale:
        return on_own_scale(prior)
    logits = _both_scales(sample)
    return _carried(prior, logits[estimand.prior_scale], logits[Outcome.of(family).scale_of(prior)])


def on_priors_scale(prior: Prior, sample: Sample, draws: dict[Estimand, np.ndarray]) -> np.ndarray:
    """The draws on the scale on which the prior is taken. If there are none, others are carried over."""
    wanted = Estimand.of_prior(Outcome.of(sample.family).scale_of(prior))
    if wanted in draws:
        return draws[wanted]
    logits, (estimand, values) = _both_scales(sample), next(iter(draws.items()))
    carried = np.interp(logit(estimand.to_unit(values)), logits[estimand.prior_scale], logits[wanted.prior_scale])
    return wanted.from_unit(expit(carried))


def table_doubts(log_density: LogDensity, draws: np.ndarray) -> tuple[Note, ...]:
    """The sampler reads a prior from a table. This holds the table against the prior itself, where the draws lie."""
    at = logit(draws.ravel())
    at = at[(at > LOGIT_RANGE[0]) & (at < LOGIT_RANGE[1])]
    steps, part = np.divmod(at - LOGIT_RANGE[0], PRIOR_STEP)
    below, share = LOGIT_RANGE[0] + steps * PRIOR_STEP, part / PRIOR_STEP
    error = (1 - share) * log_density(below) + share * log_density(below + PRIOR_STEP) - log_density(at)
    if at.size and error.std() > _TABLE_ERROR:
        return (
            Note(
                Code.PRIOR_TOO_SHARP,
                "The prior is too sharp for the sampler's table of it, so the posterior is approximate. Widen it.",
            ),
        )
    return ()


def on_own_scale(prior: Prior) -> LogDensity:
    """Its log density for the logit of its own quantity."""
    return partial(log_density_of_logit, prior.distribution)


def _both_scales(sample: Sample) -> dict[str, np.ndarray]:
    """The logits of values on the first of the family's two scales, and of those that go with them on the second.

    They are close enough together that a spline through them finds the exact values between.
    """
    from scipy.interpolate import CubicSpline

    def on_second(logits: np.ndarray) -> np.ndarray:
        return logit(Outcome.of(sample.family).to_observed(expit(logits), sample))

    for count in _SCALE_POINTS:
        logits = np.linspace(*LOGIT_RANGE, count)
        others, between = on_second(logits), (logits[1:] + logits[:-1])[::_TRIED_EVERY] / 2
        if np.abs(CubicSpline(logits, others)(between) - on_second(between)).max() < _SCALE_ERROR:
            return dict(zip(sample.family.scales, (logits, others), strict=True))
    raise DataError(
        "The prior could not be carried accurately from one scale to the other. Give it on the other scale."
    )


def _carried(prior: Prior, wanted: np.ndarray, given: np.ndarray) -> LogDensity:
    """The density on another scale, where the logits ``wanted`` are the same ICCs as ``given`` on the prior's own."""
    from scipy.interpolate import CubicSpline

    curve, density = CubicSpline(wanted, given), on_own_scale(prior)

    def carried(at: np.ndarray) -> np.ndarray:
        inside = np.clip(at, wanted[0], wanted[-1])  # beyond the table the curve is a straight line
        slope = curve(inside, 1)
        return density(curve(inside) + slope * (at - inside)) + np.log(slope)

    return carried
