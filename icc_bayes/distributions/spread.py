"""How far apart the clusters' prevalences, means or rates lie at a given ICC or k, which an expert can judge."""

import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from icc_bayes.core.arguments import finite_number, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.saving import Record
from icc_bayes.distributions.checks import positive_number
from icc_bayes.model.families import family_of
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import OBSERVED, OTHER_CORRELATIONS, Estimand, K

if TYPE_CHECKING:
    from icc_bayes.distributions.prior import Prior

EXAMPLE_SHARES = (np.arange(20) + 0.5) / 20  # the quantiles at which twenty example clusters stand
EXAMPLE_LEVELS = {"low": 0.05, "middle": 0.5, "high": 0.95}  # the prior's quantiles at which they are shown
_UNITS = expit(np.linspace(-20, 12, 1601))  # ICCs, or values of k²/(1 + k²), among which a width is looked for


@dataclass(frozen=True)
class ClusterOutcome(Record):
    """An outcome, by its ``prevalence``, its ``rate``, or else its ``mean`` and ``sd``.

    The clusters' values are beta, gamma or normal. They are the true values, unless there is a ``cluster_size``:
    then they are those observed in so many people, or so much exposure. A range holds the middle ``share`` of them.
    """

    prevalence: float | None = None
    rate: float | None = None
    mean: float | None = None
    sd: float | None = None
    share: float = 0.8
    cluster_size: float | None = None

    @classmethod
    def checked(
        cls,
        prevalence: float | None = None,
        rate: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
        share: float = 0.8,
        cluster_size: float | None = None,
    ) -> "ClusterOutcome":
        """From a user's keywords."""
        if sum(each is not None for each in (prevalence, rate, sd)) != 1 or (mean is not None and sd is None):
            raise DataError(
                "Describe the outcome in one way: by `prevalence` if it is binary, by `rate` if it is a rate, or by "
                "`sd` (and `mean`) if it is continuous."
            )
        size = None if cluster_size is None else positive_number("`cluster_size`", cluster_size)
        if size is not None and rate is None and size < 2:
            raise DataError(f"`cluster_size` is the people behind each cluster's figure, so 2 or more; got {size:g}.")
        return cls(
            None if prevalence is None else probability("`prevalence`", prevalence),
            None if rate is None else positive_number("`rate`", rate),
            None if mean is None else finite_number("`mean`", mean),
            None if sd is None else positive_number("`sd`", sd),
            probability("`share`", share),
            size,
        )

    @property
    def family(self) -> Family:
        return family_of("count" if self.rate else "binary" if self.prevalence else "continuous", is_rate=True)

    @property
    def estimand(self) -> Estimand:
        return K if self.rate else OBSERVED

    @property
    def keywords(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def has_overall(self) -> bool:
        return (self.prevalence, self.rate, self.mean) != (None, None, None)

    @property
    def overall(self) -> float:
        return self.prevalence or self.rate or self.mean or 0.0

    @property
    def bounds(self) -> tuple[float, float]:
        """Of a cluster's value."""
        return (0.0, 1.0) if self.prevalence else (0.0, math.inf) if self.rate else (-math.inf, math.inf)

    @property
    def noun(self) -> str:
        return "percentage" if self.prevalence else self.family.words.measure

    @property
    def multiplier(self) -> int:
        """For showing a value."""
        return 100 if self.prevalence else 1

    @cached_property
    def decimals(self) -> int:
        """Enough to tell apart the clusters of a small ICC."""
        width = self.multiplier * float(self.width(np.array([0.2 if self.rate else 0.02]))[0])
        return max(0, math.ceil(1 - math.log10(max(width, 1e-9))))

    def shown(self, value: float) -> str:
        number = round(self.multiplier * value, self.decimals) + 0.0  # adding 0 drops the sign of -0
        return f"{number:,.{self.decimals}f}" + "%" * bool(self.prevalence)

    def as_stated(self, value: float) -> str:
        return f"{self.multiplier * value:.6g}" + "%" * bool(self.prevalence)

    def quantiles(self, values: np.ndarray, shares: np.ndarray, scale: str = "observed") -> np.ndarray:
        """Of the clusters, with a row for each ICC or k."""
        return self.family.cluster_quantiles(self._with_chance(values), scale, self.overall, self.sd or 1.0, shares)

    def middle(self, values: np.ndarray, scale: str = "observed") -> np.ndarray:
        """The ends of the range, with a row for each ICC or k."""
        return self.quantiles(values, np.array([1 - self.share, 1 + self.share]) / 2, scale)

    def width(self, values: np.ndarray) -> np.ndarray:
        return np.diff(self.middle(values))[:, 0]

    @property
    def chance_width(self) -> float:
        """That of clusters which do not truly differ."""
        return float(self.width(np.zeros(1))[0]) if self.cluster_size else 0.0

    @property
    def widest(self) -> float:
        return float(self._rising[1][-1])

    def value_for(self, width: float) -> float:
        """The least ICC or k that gives a width, which must be above `chance_width` and below `widest`."""
        from scipy.optimize import brentq

        values, widths = self._rising
        if width <= widths[0]:
            raise DataError(f"A width of {width:g} is as good as no spread at all. Check the range and its units.")
        above = int(np.searchsorted(widths, width))
        return brentq(lambda value: self.width(np.array([value]))[0] - width, *values[[above - 1, above]], xtol=1e-15)

    @cached_property
    def _rising(self) -> tuple[np.ndarray, np.ndarray]:
        """Values and their widths, up to the widest. Past it, most clusters of a rare outcome have no events at all."""
        values = self.estimand.from_unit(_UNITS)
        widths = np.maximum.accumulate(np.nan_to_num(self.width(values)))
        end = int(np.argmax(widths >= (1 - 1e-6) * widths[-1])) + 1
        return values[:end], widths[:end]

    def _with_chance(self, values: np.ndarray) -> np.ndarray:
        """The ICC or k at which true values would vary as much as the observed ones do."""
        if (m := self.cluster_size) is None:
            return values
        return np.sqrt(values**2 + 1 / (self.rate * m)) if self.rate else (1 + (m - 1) * values) / m


def outcome_for(
    prior: "Prior", prevalence: float | None = None, mean: float | None = None, sd: float | None = None
) -> ClusterOutcome:
    """The outcome described. By default it is the one that the prior came from, or else one with no units."""
    if prior.scale in OTHER_CORRELATIONS:
        raise DataError(f"A prior for {prior.subject} does not say how far apart clusters lie. Plot that of the ICC.")
    has_units = mean is not None or sd is not None
    if prevalence is not None and has_units:
        raise DataError("Give `prevalence` for a binary outcome, or `mean` and `sd` for a continuous one; not both.")
    if prevalence is None and not has_units:
        if prior.elicited_outcome:
            return prior.elicited_outcome
        prevalence = prior.prevalence
    if prior.scale == "k":
        if prevalence is not None or sd is not None:
            raise DataError("This prior is for k, so it takes only the `mean` rate. Leave out `prevalence` and `sd`.")
        return ClusterOutcome(rate=1.0 if mean is None else positive_number("`mean`", mean))
    if prevalence is not None:
        return ClusterOutcome.checked(prevalence=prevalence)
    if prior.scale == "latent":
        raise DataError("This prior is on the latent scale of a binary outcome. Give its `prevalence`.")
    return replace(ClusterOutcome.checked(mean=mean, sd=1.0 if sd is None else sd), sd=sd)
