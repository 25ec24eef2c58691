"""A cluster trial of two conditions, and how precisely it estimates the difference between them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from icc_bayes.design import layouts
from icc_bayes.design.least_squares import effect_variance, effective_size
from icc_bayes.saving import Record
from icc_bayes.structures import EXCHANGEABLE
from icc_bayes.structures.layered import Correlations, Layered

ARMS = ("control", "treated")
_IF_ABSENT = {"cac": 1.0, "decay": 1.0, "iac": 0.0, "churn": 0.0, "matching": 0.0}


@dataclass(frozen=True)
class Trial(Record):
    """Everything about a design but its correlations. Pairs are (control, treated); numbers are before loss.

    A binary outcome has ``proportions``, a count ``rates``, and a continuous one ``difference`` and ``sd``.
    The methods take the correlations as ``icc``, whose last axis holds each arm's ICC, or k, and then the ``others``.
    """

    clusters: tuple[float, ...]  # by sequence
    cluster_size: float  # the people in a period or a sub-cluster; with rates, a cluster's exposure
    proportions: tuple[float, float] | None
    difference: float | None
    sd: tuple[float, float] | None
    cv: float
    alpha: float
    sides: int
    test: str
    r2_within: float
    r2_between: float
    cluster_covariates: int
    attrition: float
    cluster_loss: float
    design: str = "parallel"
    layout: layouts.Layout = layouts.PARALLEL
    others: tuple[str, ...] = ()  # those of "cac", "decay", "iac", "churn" and "matching" that it has
    subclusters: int = 1
    rates: tuple[float, float] | None = None
    margin: float | None = None
    direction: str = "increase"  # which way is better, with a margin
    weighting: str = "people"
    stated_df: float | None = None

    @property
    def periods(self) -> int:
        return len(self.layout[0])

    @property
    def has_arms(self) -> bool:
        """Whether its sequences are a control arm and a treated one."""
        return self.design in ("parallel", "baseline")

    @property
    def is_matched(self) -> bool:
        return "matching" in self.others

    @property
    def uses_mixed_model(self) -> bool:
        """Or GEE: else a plain comparison of the arms' means will do."""
        return self.periods > 1 or (self.weighting == "optimal" and self.cv > 0)

    @property
    def structure(self) -> Layered:
        return Layered("decay" if "decay" in self.others else "nested-exchangeable", "iac" in self.others)

    @property
    def means(self) -> tuple[float, float] | None:
        """The proportions or the rates."""
        return self.proportions or self.rates

    def with_treated_mean(self, mean: float) -> "Trial":
        assert self.means is not None
        pair = (self.means[0], mean)
        return replace(self, rates=pair) if self.rates else replace(self, proportions=pair)

    @property
    def effect(self) -> float:
        """Treated less control."""
        return self.means[1] - self.means[0] if self.means else float(self.difference or 0)

    @property
    def sign(self) -> int:
        """Of the direction in which the test looks."""
        is_up = self.effect > 0 if self.margin is None else self.direction == "increase"
        return 1 if is_up else -1

    @property
    def distance(self) -> float:
        """From the null hypothesis to the effect, in that direction."""
        return self.sign * self.effect + (self.margin or 0)

    @property
    def outcome_variances(self) -> np.ndarray:
        """Of one person's outcome, or of the count in one unit of exposure at the arm's rate."""
        if self.proportions:
            return np.array([p * (1 - p) for p in self.proportions])
        return np.array(self.rates) if self.rates else np.square(self.sd or ())

    @property
    def analysed_clusters(self) -> np.ndarray:
        # A matched cluster is analysed only if its partner is kept too.
        return np.array(self.clusters) * (1 - self.cluster_loss) ** (2 if self.is_matched else 1)

    @property
    def analysed_size(self) -> float:
        return self.cluster_size * (1 - self.attrition)

    @property
    def analysed_by_condition(self) -> np.ndarray:
        """The measurements, or the exposure."""
        cells = np.array([[sequence.count(condition) for condition in "01"] for sequence in self.layout])
        return self.analysed_clusters @ cells * self.subclusters * self.analysed_size

    @property
    def df(self) -> float:
        """Degrees of freedom: those between clusters or pairs, unless others were stated."""
        if self.stated_df is not None:
            return self.stated_df
        if self.is_matched:
            return float(self.analysed_clusters[0]) - 1
        return float(self.analysed_clusters.sum()) - 2 - self.cluster_covariates

    @property
    def fewest_clusters(self) -> int:
        """In a sequence."""
        return 2 if self.has_arms else 1

    @property
    def has_enough_clusters(self) -> bool:
        arm_is_lost = self.has_arms and self.analysed_clusters.min() < 1
        return min(self.clusters) >= self.fewest_clusters and not arm_is_lost and self.df >= 1 - 1e-9

    @property
    def smallest_size(self) -> int:
        """The whole cluster size that leaves one person to analyse."""
        return int(np.ceil(1 / (1 - self.attrition) - 1e-9))

    def other(self, name: str, icc: np.ndarray) -> Any:
        """One of the other correlations, or the value that a trial without it amounts to."""
        return icc[..., 2 + self.others.index(name)] if name in self.others else _IF_ABSENT[name]

    def persistence(self, icc: np.ndarray) -> Any:
        return self.other("decay" if self.structure.decays else "cac", icc)

    def design_effects(self, icc: np.ndarray) -> np.ndarray:
        """By how much the design and the covariates multiply each arm's variance.

        Over several periods, both are the effect's variance over that from randomising the measurements one by one
        to two equal arms.
        """
        if self.periods > 1:
            individual = 2 * self.outcome_variances.sum() / self.analysed_by_condition.sum()
            return np.full(2, self.variance(icc) / individual)
        matched_away = np.asarray(self.other("matching", icc))[..., None] * icc[..., :2]
        return self.subclusters * self.analysed_size * (self._share_of_variance(icc) - matched_away)

    def arm_variances(self, icc: np.ndarray) -> np.ndarray:
        """The variance of each arm's mean, in a trial of one period."""
        return self.outcome_variances * self._share_of_variance(icc) / self.analysed_clusters

    def variance(self, icc: np.ndarray) -> np.ndarray:
        """That of the estimated effect."""
        if self.periods > 1:
            # It is inversely proportional to the clusters, so solving for them needs it only once.
            fewest = min(self.clusters)
            shares = tuple(round(count / fewest, 12) for count in self.clusters)
            return _over_periods(replace(self, clusters=shares, difference=None), icc.tobytes(), icc.shape) / fewest
        variance = self.arm_variances(icc).sum(axis=-1)
        if not self.is_matched:
            return variance
        of_pair = self.other("matching", icc) * np.sqrt(self.outcome_variances * icc[..., :2]).prod(axis=-1)
        return np.maximum(variance - 2 * of_pair / self.analysed_clusters[0], 0)

    def noncentrality(self, icc: np.ndarray) -> np.ndarray:
        """The distance from the null hypothesis over the standard error."""
        return self.distance / np.maximum(np.sqrt(self.variance(icc)), 1e-150)

    def _share_of_variance(self, icc: np.ndarray) -> np.ndarray:
        """The variance of a cluster's mean over `outcome_variances`, in a form that holds for endless clusters."""
        size, own = self.subclusters * self.analysed_size, icc[..., :2]
        if self.rates:
            between, within = own**2 * np.array(self.rates), np.ones(2)
        else:
            cac = np.asarray(self.other("cac", icc))[..., None]
            between = own * (cac + (1 - cac) / self.subclusters) * (1 - self.r2_between)
            within = (1 - own) * (1 - self.r2_within)
        if self.weighting == "optimal" and self.cv:
            return between if np.isinf(size) else within / effective_size(between / within, size, self.cv)
        if self.rates or self.subclusters > 1:
            return (1 + self.cv**2) * between + within / size
        return EXCHANGEABLE.variance_of_mean(own, size, self.cv, self.r2_between, self.r2_within)


@lru_cache(maxsize=32)
def _over_periods(trial: Trial, content: bytes, shape: tuple[int, ...]) -> np.ndarray:
    icc = np.frombuffer(content).reshape(shape)
    still_there = trial.other("iac", icc) * (1 - trial.other("churn", icc))
    unit = trial.outcome_variances[0]
    return unit * effect_variance(
        layouts.conditions(trial.layout),
        trial.analysed_clusters,
        np.sqrt(trial.outcome_variances / unit),
        trial.structure,
        Correlations(np.minimum(icc[..., 0], 1 - 1e-9), trial.persistence(icc), np.minimum(still_there, 1 - 1e-9)),
        size=trial.analysed_size,
        cv=trial.cv,
        r2_between=trial.r2_between,
        r2_within=trial.r2_within,
    )
