"""The sources of a combined prior: what each is worth, and whether two conflict."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.saving import Record
from icc_bayes.distributions.densities import LARGEST
from icc_bayes.distributions.likelihood import SHARES, Likelihood
from icc_bayes.distributions.provenance import CONFLICT
from icc_bayes.model import logistic_scales

if TYPE_CHECKING:
    from icc_bayes.distributions.prior import Prior

USUAL_CLUSTER_SIZE = 20.0  # for a prior's worth, if nothing gives another
_VAGUE = 0.5  # the width of a 95% interval


@dataclass(frozen=True, eq=False)
class Source(Record):
    """One part of a combined prior.

    Attributes
    ----------
    name : str
    prior : Prior
        For data, what they say by themselves: their posterior under the default prior.
    weight : float
        Its share of a mixture; or for data, the power to which their likelihood was raised.
    is_data : bool
        Whether it updated the other source, and was not pooled with it.
    likelihood : Likelihood or None
        That of the data, if the result held it.
    """

    name: str
    prior: "Prior"
    weight: float = 1.0
    is_data: bool = False
    likelihood: Likelihood | None = None

    @property
    def in_words(self) -> str:
        low, median, high = self.prior.quantile([0.025, 0.5, 0.975])
        return f"{self.name} centres on {format_icc(median)} (95% interval {format_interval(low, high)})"

    @property
    def is_vague(self) -> bool:
        return bool(np.ptp(self.prior.estimand.to_unit(self.prior.quantile([0.025, 0.975]))) >= _VAGUE)


@dataclass(frozen=True, eq=False)
class Agreement:
    """``probability`` is the chance that the second source would show less clustering than it does, given the first.

    If the second is not data, it is the chance that a draw from the first is below a draw from the second.
    """

    first: Source
    second: Source
    probability: float

    @classmethod
    def of(cls, first: Source, second: Source) -> "Agreement":
        if first.likelihood and not second.likelihood:
            first, second = second, first
        if second.likelihood:
            return cls(first, second, second.likelihood.chance_of_less(first.prior.distribution))
        return cls(first, second, float(first.prior.cdf(second.prior.quantile(SHARES)).mean()))

    @property
    def tail(self) -> float:
        """The chance of a gap as large in the same direction."""
        return min(self.probability, 1 - self.probability)

    @property
    def is_conflict(self) -> bool:
        # A vague prior is pooled in on purpose, and says nothing for another belief to disagree with.
        pair = (self.first, self.second)
        is_excused = any(each.is_vague for each in pair) and not any(each.is_data for each in pair)
        return self.tail < CONFLICT and not is_excused


def format_tail(probability: float) -> str:
    return "under 0.001" if probability < 0.001 else f"{probability:.3f}" if probability < 0.1 else f"{probability:.2f}"


def worth(prior: "Prior", cluster_size: float) -> float:
    """The number of clusters whose data would be as precise, or NaN. For k, ``cluster_size`` is a cluster's events.

    With θ = log(1 + m x odds), K clusters of m estimate θ with a variance of about 2m/[(m - 1)K]. A Poisson count has
    no variance to estimate within a cluster, so for k that is 2/K.
    """
    unit, m = np.minimum(prior.distribution.quantile(SHARES), LARGEST), cluster_size
    if prior.scale == "latent" and prior.prevalence:
        unit = logistic_scales.latent_to_observed(unit, prior.prevalence)
    elif prior.scale not in ("observed", "rank", "k"):
        return np.nan
    variance = float(np.var(np.log1p(m * unit / (1 - unit))))
    return (2 * m / (m - 1) if prior.estimand.is_icc else 2) / variance if variance > 0 else np.inf


def format_worth(clusters: float) -> str:
    return "-" if np.isnan(clusters) else f"{clusters:,.0f}" if clusters >= 9.95 else f"{clusters:.1f}"


def worth_heading(prior: "Prior", cluster_size: float) -> str:
    return f"Worth, in clusters of {cluster_size:.4g}" + ("" if prior.estimand.is_correlation else " events")
