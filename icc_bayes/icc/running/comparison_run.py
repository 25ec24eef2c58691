"""The rows and posteriors of a comparison under one structure, group by group and method by method."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import NamedTuple

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.progress import Tracker
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import ClusteredData, Covariate
from icc_bayes.data.clustered import OVERALL
from icc_bayes.icc.posterior_fitting import assemble
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.icc.running.rows import RowMaker, from_posterior_draws, terms_for, with_model_check, with_notes
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.mcmc.pymc_runtime import PymcError
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.cells.estimator import StructuredEstimator
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.inference.intervals.bootstrap import Bootstrap
from icc_bayes.inference.methods import POSTERIOR_METHODS
from icc_bayes.inference.methods.choosing import moment_method, variant_of
from icc_bayes.inference.methods.method import Method, Variant
from icc_bayes.inference.sample import Sample

_MOST_EFFORT = 8e7  # of one method's bootstrap: roughly 20 s of one core, and as much again for the arms
NO_BCA = Note(
    Code.BCA_LEFT_OUT, "BCa was left out, as it would be slow for these data. `estimate` gives it, with interval='bca'."
)


class PosteriorKey(NamedTuple):
    """What tells a comparison's posteriors apart."""

    method: str
    by_arm: bool
    has_covariates: bool


class _SampleKey(NamedTuple):
    """What tells a comparison's samples apart."""

    group: str
    alternative: str | None
    terms: tuple[str, ...]


@dataclass
class ComparisonRun:
    data: ClusteredData
    maker: RowMaker
    bayes: BayesOptions
    is_main: bool  # else it is a rival structure, which gets no arms, and BCa only where there is no other interval
    rows: list[Estimate] = field(default_factory=list)
    parts: dict[PosteriorKey, list[GroupPosterior]] = field(default_factory=dict)
    arm_bootstraps: dict[str, Bootstrap] = field(default_factory=dict)
    without_bca: set[str] = field(default_factory=set)
    analyses: dict[_SampleKey, GroupAnalysis] = field(default_factory=dict)
    pymc_failures: dict[str, str] = field(default_factory=dict)  # by method, so that each group need not try again

    @property
    def groups(self) -> tuple[str, ...]:
        return self.maker.data.groups if self.is_main else (OVERALL,)

    def weight(self, method: Method, group: str) -> float:
        """Roughly how long that takes. PyMC's start-up falls on the first model."""
        if method.needs_engine and self.bayes.engine == "pymc":
            return 80 if group == OVERALL else 6
        return (6 if method.has_model else 1) * (1 if group == OVERALL else 0.5)

    def run(self, methods: Sequence[Method], tracker: Tracker) -> None:
        for index, group in enumerate(self.groups):
            data = self.data.only_arm(index - 1) if index else self.data
            where = f", arm {group}" if index else f", {data.structure.name}" if data.has_cells else ""
            for method in methods:
                tracker.start(method.title + where, self.weight(method, group))
                wanted = (False, True) if method.gives_posterior and data.covariates else (bool(data.covariates),)
                for with_covariates in wanted:
                    self.rows += self._rows(group, data, method, with_covariates)
            if index and self.maker.resamples and not (data.obstacle() or data.levels or data.strata):
                plain, estimand = self._analysis(group, data, ()).sample, data.family.recommended
                (row,) = self.maker.frequentist(group, self.simplest, plain, [estimand], ["percentile"])
                self.arm_bootstraps |= {group: row.bootstrap} if row.bootstrap else {}

    @property
    def simplest(self) -> Method:
        """The moment method by which the arms are compared."""
        return moment_method(self.data.family.recommended)

    @property
    @many_small_arrays()
    def robust_factor(self) -> float:
        """Of the persistence, without covariates; 1 if there is only an ICC."""
        return self._analysis(OVERALL, self.data, design_terms(self.data)).robust.cell_factor

    def posterior(self, key: PosteriorKey) -> Posterior:
        data, maker = self.data if key.has_covariates else self.data.without_covariates(), self.maker
        return assemble(
            POSTERIOR_METHODS[key.method], self.parts[key], data, maker.data, self.bayes, maker.level, maker.seed
        )

    def _analysis(self, group: str, data: ClusteredData, terms: Sequence[Covariate]) -> GroupAnalysis:
        """``data`` hold the group alone, as its model takes them."""
        key = _SampleKey(group, data.model, tuple(term.name for term in terms))
        if key not in self.analyses:
            whole, sample = replace(self.data, model=data.model), checked_sample(data, terms)
            self.analyses[key] = GroupAnalysis.of(whole, group, sample, self.bayes)
        return self.analyses[key]

    def _rows(self, group: str, data: ClusteredData, method: Method, with_covariates: bool) -> list[Estimate]:
        maker, name, variant = self.maker, method.name, method.first_variant
        try:
            variant, modelled = variant_of(method, data), method.modelled(data)
            analysis = self._analysis(group, modelled, terms_for(method, modelled, with_covariates))
            if method.needs_engine:
                self.bayes.refuse_engine(analysis.sample)
        except DataError as error:
            return self._empty_rows(group, name, variant, terms_for(method, data, with_covariates), str(error))
        if variant.estimator:
            rows = self._frequentist(group, method, variant, analysis.sample)
            rows = [with_notes(row, modelled.notes[len(data.notes) :]) for row in rows]
            return [with_model_check(row, analysis) for row in rows] if method.has_model else rows
        if with_covariates and not maker.data.covariates_among(analysis.sample.adjusted_for):
            return []  # every covariate was left out, so the rows without them say it all
        if (part := self._fitted(name, analysis)) is None:
            terms = terms_for(method, data, with_covariates)
            return self._empty_rows(group, name, variant, terms, self.pymc_failures[name])
        self.parts.setdefault(PosteriorKey(name, group != OVERALL, with_covariates), []).append(part)
        return [
            from_posterior_draws(
                maker.blank(group, name, estimand, "credible", part.adjusted_for), draws, part.notes_on(estimand)
            )
            for estimand, draws in part.draws.items()
        ]

    def _fitted(self, method: str, analysis: GroupAnalysis) -> GroupPosterior | None:
        """None if PyMC cannot run."""
        if method not in self.pymc_failures:
            try:
                return POSTERIOR_METHODS[method].fit(analysis, self.bayes, self.maker.seed)
            except PymcError as error:
                self.pymc_failures[method] = str(error)
        return None

    def _empty_rows(
        self, group: str, method: str, variant: Variant, terms: Sequence[Covariate], reason: str
    ) -> list[Estimate]:
        names, cells = [term.name for term in terms], product(variant.estimands, self._intervals(variant))
        return [
            with_notes(self.maker.blank(group, method, *cell, names), [Note(Code.METHOD_REFUSED, reason)])
            for cell in cells
        ]

    def _frequentist(self, group: str, method: Method, variant: Variant, sample: Sample) -> list[Estimate]:
        intervals, notes = self._intervals(variant), []
        if group == OVERALL and "bca" in intervals[1:] and self._is_slow_to_resample(variant, sample):
            self.without_bca.add(method.name)
        if method.name in self.without_bca:
            intervals, notes = intervals[:-1], [NO_BCA]
        rows = self.maker.frequentist(group, method, sample, variant.estimands, intervals)
        return [with_notes(row, notes) for row in rows]

    def _is_slow_to_resample(self, variant: Variant, sample: Sample) -> bool:
        """By a count of operations, and not by the clock, so that a seed gives the same table on any machine."""
        estimator = variant.bind(sample, variant.estimands[0])
        return isinstance(estimator, StructuredEstimator) and estimator.effort * self.maker.resamples > _MOST_EFFORT

    def _intervals(self, variant: Variant) -> list[str]:
        if not variant.estimator:
            return ["credible"]
        analytic = [interval for interval in variant.intervals if interval in ANALYTIC_INTERVALS]
        return analytic + (["bca"] if (self.maker.resamples and self.is_main) or not analytic else [])
