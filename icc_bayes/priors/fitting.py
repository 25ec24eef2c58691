"""Fitting a beta or a logit-normal to stated quantiles, and what is doubtful about the fit."""

import numpy as np
from scipy.special import logit, ndtri

from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.densities import LARGEST, SMALLEST, Beta, Distribution, LogitNormal

FAMILIES = ("beta", "logit-normal")
_POOR_FIT = 0.05
_PLAUSIBLE_ICC = 0.15  # as a lower quartile; the upper one of every survey in `literature` is 0.1 or less


def least_squares_fit(family: str, probabilities: np.ndarray, values: np.ndarray) -> Beta | LogitNormal:
    from scipy.optimize import least_squares

    def build(free: np.ndarray) -> Beta | LogitNormal:
        first, second = np.exp(np.clip(free, -200, 200)).tolist()
        return Beta(first, second) if family == "beta" else LogitNormal(float(free[0]), second)

    def fit_to(at: list[int]) -> np.ndarray:
        """The exact fit to two judgements, on the logit scale, where the CDF is nowhere flat."""
        scores, logits = ndtri(probabilities[at]), logit(values[at])
        sd = np.ptp(logits) / np.ptp(scores)
        mean = logits[0] - sd * scores[0]
        if family != "beta":
            return np.array([mean, np.log(sd)])
        # The logit of a beta has mean near log(a/b) and variance near 1/a + 1/b.
        start = np.logaddexp(0, np.clip([mean, -mean], -30, 30)) - 2 * np.log(sd)
        target = logit(probabilities[at])
        return least_squares(lambda f: logit(np.clip(build(f).cdf(values[at]), SMALLEST, LARGEST)) - target, start).x

    # Least squares on the CDF has local minima when the judgements suit the family badly, so start from several.
    last = values.size - 1
    starts = [fit_to(list(at)) for at in sorted({(0, last), (0, max(last // 2, 1)), (last // 2, last)})]
    fits = [least_squares(lambda f: build(f).cdf(values) - probabilities, start, gtol=1e-13) for start in starts]
    return build(min(fits, key=lambda fit: fit.cost).x)


def misfit_notes(family: str, probabilities: np.ndarray, values: np.ndarray, reached: np.ndarray) -> tuple[Note, ...]:
    # Least squares neglects the tails, yet the upper one sizes a trial: so a tail that is halved or doubled counts too.
    misses = np.abs(reached - probabilities)
    poor = (misses > _POOR_FIT) | (
        np.abs(logit(np.clip(reached, SMALLEST, LARGEST)) - logit(probabilities)) > np.log(2)
    )
    if not poor.any():
        return ()
    worst = np.argmax(misses * poor)
    other = FAMILIES[family == "beta"]
    return (
        Note(
            Code.QUANTILES_MISFIT,
            f"A {family} fits these quantiles poorly: {100 * probabilities[worst]:g}% was stated to lie below "
            f"{values[worst]:g}, and the fit has {reached[worst]:.1%}. Reconsider them, or try the {other} family.",
            value=values[worst],
            stated=probabilities[worst],
            fitted=reached[worst],
        ),
    )


def implausible_notes(fit: Distribution, scale: str) -> list[Note]:
    lower_quartile, median = fit.quantile(np.array([0.25, 0.5])).tolist()
    if scale != "observed" or lower_quartile <= _PLAUSIBLE_ICC:
        return []
    return [
        Note(
            Code.IMPLAUSIBLE_ICC,
            f"This puts the ICC near {format_icc(median)}, while most cluster trials have one below 0.1. If the "
            "numbers say where the clusters' own percentages or means lie, use from_spread (--range in the shell): "
            "clusters that run from 30% to 60% have an ICC of about 0.05.",
            median=median,
        )
    ]
