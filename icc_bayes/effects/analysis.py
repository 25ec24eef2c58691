"""One outcome of a trial, checked and arranged for every method of estimating its effect."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import Covariate
from icc_bayes.data.roles.clusters_and_arms import same_within_clusters
from icc_bayes.distributions.normal_prior import NormalPrior
from icc_bayes.effects.arms import Arms, ArmSummary, summarise_arms
from icc_bayes.effects.measures import DIFFERENCE, ODDS_RATIO, RATIO, Measure
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.robust.rates import RateLikelihood
from icc_bayes.inference.sample import Sample
from icc_bayes.model.structures.structure import Correlations


@dataclass(frozen=True)
class EffectOptions:
    level: float = 0.95
    multiplicity: str = "dunnett"
    permutations: int = 10_000
    seed: int = 0
    bayes: BayesOptions = field(default_factory=BayesOptions.checked)
    effect_prior: NormalPrior | None = None
    direction: str = "increase"  # the better way
    margin: float | None = None


class Clustering(NamedTuple):
    """What a method weights by, and what it reports."""

    correlations: Correlations  # for a rate, of units of exposure that each expect one event
    value: float
    scale: str  # of an ICC, or "k"


INDEPENDENT = Correlations(0.0, 1.0, 0.0)


@dataclass(frozen=True, eq=False)
class EffectAnalysis:
    """The model has a mean for each period and stratum, the covariates, and last a coefficient for each treated arm."""

    data: ClusteredData
    arms: Arms
    options: EffectOptions = field(default_factory=EffectOptions)

    @cached_property
    def adjustments(self) -> tuple[Covariate, ...]:
        levels = self.data.levels
        return (*(levels.terms[:1] if levels else ()), *filter(None, [self.data.strata]), *self.data.covariates)

    @cached_property
    def sample(self) -> Sample:
        self._refuse_lone_clusters()
        for term in self.adjustments:
            if term.is_category and same_within_clusters(self.arms.of_row, term.per_row):
                raise self._confounded(f"Within each value of {term.name!r} there is only one arm")
        sample = checked_sample(self.data, (*self.adjustments, self.arms.term))
        if not sample.kept[-self.arms.n_treated :].all():
            names = ", ".join(repr(term.name) for term in self.adjustments)
            raise self._confounded(f"Between them, {names} tell which arm a row is in")
        return sample

    @cached_property
    def sample_without_arms(self) -> Sample:
        return build_sample(self.data, self.adjustments)

    @property
    def treated(self) -> np.ndarray:
        """The arms' places among the sample's coefficients."""
        return np.arange(-self.arms.n_treated, 0) + self.sample.n_coefficients

    @cached_property
    def summaries(self) -> tuple[ArmSummary, ...]:
        return summarise_arms(self.data, self.arms)

    @cached_property
    def reml(self) -> Reml | StructuredReml:
        return linear_model(self.sample)

    @cached_property
    def clustering(self) -> Clustering:
        """By REML."""
        return clustering_of(self.sample, None if self.data.family.is_rate else self.reml)

    @cached_property
    def cluster_level_columns(self) -> int:
        """Of the model, with the intercept and the arms."""
        sample = self.sample
        starts = sample.segments.edges[:-1]
        is_constant = np.maximum.reduceat(sample.x, starts, 1) == np.minimum.reduceat(sample.x, starts, 1)
        return int(is_constant.all(axis=1).sum()) + self.arms.switches * self.arms.n_treated

    @property
    def marginal_measures(self) -> tuple[Measure, ...]:
        """Those that the outcome has."""
        if self.data.categories or self.data.survival:
            return ()
        if self.data.family.counts_events:
            return DIFFERENCE, RATIO, ODDS_RATIO
        if self.data.family.is_rate:
            return RATIO, DIFFERENCE
        return (DIFFERENCE, RATIO) if self.data.y.min() >= 0 else (DIFFERENCE,)

    def refuse_infinite(self, measure: Measure) -> None:
        """A ratio is 0 or infinite if an arm has no events."""
        for arm in self.summaries if measure.is_ratio and not self.data.categories else ():
            if arm.total == 0 or (measure is ODDS_RATIO and arm.total == arm.n):
                raise DataError(
                    f"In arm '{arm.label}' {'nobody' if arm.total == 0 else 'everybody'} has the event in column "
                    f"{self.data.outcome_name!r}, so the {measure.words(self.data)} has no finite estimate."
                    + " Set `measure` to 'difference'."
                    * bool(self.marginal_measures)
                )

    def _refuse_lone_clusters(self) -> None:
        for arm in self.summaries:
            if arm.clusters < 2:
                raise DataError(
                    f"Arm '{arm.label}' of column {self.arms.name!r} has only one cluster, so its effect cannot be "
                    f"told from that cluster's. Leave the arm out, or check that {self.data.cluster_name!r} is the "
                    "unit that was randomised."
                )

    def _confounded(self, why: str) -> DataError:
        return DataError(
            f"The effect of {self.arms.name!r} cannot be estimated. {why}, so the two are confounded. Check the "
            "columns, or leave that out of the `strata`, `period` or `covariates`."
        )


def linear_model(sample: Sample) -> Reml | StructuredReml:
    return StructuredReml(sample) if sample.has_cells else Reml(sample)


def clustering_of(sample: Sample, reml: Reml | StructuredReml | None) -> Clustering:
    """From the linear model, or for a rate, which has none, from the clusters' rates."""
    if reml is None:
        rates = RateLikelihood(sample)
        odds = rates.odds / rates.rates.dispersion.typical
        return Clustering(INDEPENDENT._replace(icc=odds / (1 + odds)), float(np.sqrt(rates.odds)), "k")
    icc, parameters = float(reml.full.icc[0]), reml.full.parameters
    if np.isnan(icc):
        raise DataError("The linear mixed model could not be fitted. Try fewer `covariates`, or a simpler `structure`.")
    correlations = INDEPENDENT._replace(icc=icc)
    if isinstance(reml, StructuredReml) and parameters is not None:
        correlations = Correlations(*(float(each[0]) for each in reml.correlations(parameters)))
    return Clustering(correlations, icc, "rank" if sample.scores is not None else "observed")
