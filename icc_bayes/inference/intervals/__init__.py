"""Intervals for an ICC: analytic, profile likelihood, cluster bootstrap and credible."""

from collections.abc import Callable

from icc_bayes.inference.intervals import analytic
from icc_bayes.inference.intervals.profile import profile

ANALYTIC_INTERVALS: dict[str, Callable[..., analytic.Limits]] = {
    "modified-wald": analytic.modified_wald,
    "linear": analytic.linear,
    "smith": analytic.smith,
    "f": analytic.f_ratio,
    "profile": profile,
}
