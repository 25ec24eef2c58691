"""What the package asks of a method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from icc_bayes.data.clustered import ClusteredData
from icc_bayes.data.summary import DataSummary
from icc_bayes.inference.bayes.fitting import model_posterior
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.bayes.quadrature.engine import integrate
from icc_bayes.inference.cells.estimator import StructuredEstimator
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.intervals.bootstrap import KINDS as BOOTSTRAP_INTERVALS
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample
from icc_bayes.model.families import FAMILIES
from icc_bayes.model.families.family import Family
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.model.structures.structure import Structure

_STUDY_DRAWS = 1000


class Setting(Protocol):
    """All that decides whether a method applies. Data, their summary, a sample and a scenario each have it."""

    @property
    def family(self) -> Family: ...

    @property
    def structure(self) -> Structure: ...

    @property
    def has_cells(self) -> bool: ...


@dataclass(frozen=True)
class Variant:
    """A method for one family and one structure. Its first interval, and its first ICC, are the defaults."""

    estimator: Callable[..., Estimator] | None  # None for a method that gives a posterior
    own_intervals: tuple[str, ...]
    estimands: tuple[Estimand, ...] = (OBSERVED,)
    options: tuple[str, ...] = ()
    median_ratio: Estimand | None = None  # given on request
    takes_estimand: bool = False  # its estimator gives several, from one fit

    @property
    def intervals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.own_intervals + (BOOTSTRAP_INTERVALS if self.estimator else ())))

    def bind(self, sample: Sample, estimand: Estimand, **options: Any) -> Estimator:
        assert self.estimator is not None
        return self.estimator(sample, **options, **({"estimand": estimand} if self.takes_estimand else {}))

    def bind_each(self, sample: Sample, estimands: Sequence[Estimand], **options: Any) -> list[Estimator]:
        first = self.bind(sample, estimands[0], **options)
        if isinstance(first, StructuredEstimator):
            return [first, *map(first.for_estimand, estimands[1:])]
        return [first, *(self.bind(sample, estimand, **options) for estimand in estimands[1:])]


class Method(ABC):
    """Methods with a body give the usual answer."""

    name: str  # as users give it, and as tables and saved files hold it
    title: str
    citations: ClassVar[dict[str, str]] = {}  # each reference in full, by how `clause` cites it
    adjusts = True  # for the arm and the covariates
    adjusts_within_clusters = True  # as it must for periods
    has_model = False  # of the clusters' effects, which the data can contradict
    gives_posterior = False  # in `estimate` and `compare`
    has_regression = False  # a table of its coefficients
    shows_covariate_effects = False  # in Models 1 to 4
    study_options: tuple[str, ...] | None = None  # those that a simulation study takes, if not all

    @abstractmethod
    def for_one_level(self, family: Family) -> Variant | None:
        """None if it does not take this family."""

    def for_several_correlations(self, family: Family, structure: Structure) -> Variant | None:
        """Each of its estimands stands for all of the structure's quantities on that scale."""
        return None

    def counts_lost_df(self, family: Family) -> bool:
        """Whether its variance between clusters allows for the cluster-level coefficients that it fits."""
        return not self.adjusts

    @abstractmethod
    def clause(self, data: DataSummary) -> str:
        """What its estimates "came from", in the methods paragraph."""

    def modelled(self, data: ClusteredData) -> ClusteredData:
        """The data as it takes them. A `DataError` says if it cannot."""
        return data

    @property
    def mid_sentence(self) -> str:
        return self.title

    @property
    def needs_engine(self) -> bool:
        """Whether its rows are sampled or integrated, which is slow."""
        return self.gives_posterior and self.has_model

    @cached_property
    def variants(self) -> dict[str, Variant]:
        """For one level of clusters, by the name of the family."""
        return {name: variant for name, family in FAMILIES.items() if (variant := self.for_one_level(family))}

    @property
    def first_variant(self) -> Variant:
        return next(iter(self.variants.values()))

    def families_with(self, option: str) -> list[str]:
        return [family for family, variant in self.variants.items() if option in variant.options]

    def variant_for(self, data: Setting) -> Variant | None:
        structure = data.structure
        if data.has_cells and not (self.adjusts and self.adjusts_within_clusters):
            return None
        if structure.is_one_level:
            return self.variants.get(data.family.name)
        if (variant := self.for_several_correlations(FAMILIES[data.family.name], structure)) is None:
            return None
        estimands = (Estimand(name, scale) for _, scale in variant.estimands for name in structure.quantities)
        return replace(variant, estimands=tuple(estimands), takes_estimand=True)


class PosteriorMethod(Method):
    """One that `posterior` takes. It fits the family's Bayesian model, unless it says otherwise."""

    has_model = True

    @property
    def posterior_name(self) -> str:
        return f"{self.name} posterior"

    def fit(self, analysis: GroupAnalysis, options: BayesOptions, seed: int) -> GroupPosterior:
        return model_posterior(analysis, options, seed)

    def study_draws(
        self, analysis: GroupAnalysis, estimands: Sequence[Estimand], seed: tuple[int, ...]
    ) -> dict[Estimand, np.ndarray]:
        """The draws alone, as quickly as they can be had, for a simulation study."""
        sample = analysis.sample
        fit = integrate(sample, logit_density(analysis.given_prior, sample), _STUDY_DRAWS, np.random.default_rng(seed))
        return Model.of(sample.family).estimand_draws(sample, fit)

    def settings(self, options: BayesOptions) -> dict[str, Any]:
        """The keywords of `posterior` that repeat its fit."""
        return options.prior_settings | {"method": self.name} | options.engine_settings
