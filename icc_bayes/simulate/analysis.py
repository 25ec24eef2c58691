"""Every requested method and interval, on one chunk of simulated data sets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.saving import Record
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import OVERALL
from icc_bayes.icc.running.rows import terms_for
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.identifiability import checked_sample
from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.inference.intervals.bootstrap import KINDS as BOOTSTRAP_INTERVALS
from icc_bayes.inference.intervals.bootstrap import bootstrap
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.methods import METHODS, POSTERIOR_METHODS
from icc_bayes.inference.methods.choosing import variant_of
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand
from icc_bayes.runner.task import Task
from icc_bayes.simulate import planned_power
from icc_bayes.simulate.scenario import Scenario

NO_INTERVAL = "none"
_MOST_KINDS = 600  # distinct clusters in a stack; every data set in it pays for all of them


@dataclass(frozen=True, eq=False)
class Analysis(Record):
    """One method, for some of its estimands, with some of its intervals."""

    method: str
    scales: tuple[str, ...]  # one for each estimand, as a prior for it would name it
    intervals: tuple[str, ...]
    options: dict[str, Any]

    @property
    def estimands(self) -> list[Estimand]:
        return [Estimand.of_prior(scale) for scale in self.scales]

    @property
    def gives_posterior(self) -> bool:
        return METHODS[self.method].gives_posterior

    def draws(self, data: ClusteredData, sample: Sample, seed: tuple[int, ...]) -> dict[Estimand, np.ndarray]:
        """Of its posterior."""
        analysis = GroupAnalysis.of(data, OVERALL, sample, BayesOptions.checked(self.options.get("prior")))
        return POSTERIOR_METHODS[self.method].study_draws(analysis, self.estimands, seed)


RowKey = tuple[str, Estimand, str]  # the method, the estimand and the interval of a row of the study's table


@dataclass(frozen=True, eq=False)
class Chunk(Task):
    """A unit of work, and of saved progress."""

    scenario: Scenario
    analyses: tuple[Analysis, ...]
    count: int
    seed: tuple[int, ...]
    level: float
    resamples: int

    @property
    def row_keys(self) -> list[RowKey]:
        """One for each row of the result."""
        return [(a.method, *each) for a in self.analyses for each in product(a.estimands, a.intervals)]

    def run(self) -> np.ndarray:
        """The estimate, the two limits and the clusters planned, as (row, data set, 4); NaN where there is none."""
        results = {key: np.full((self.count, 4), np.nan) for key in self.row_keys}
        with many_small_arrays():
            for first, count, data in self._stacks():
                into = {key: values[first : first + count] for key, values in results.items()}
                self._fit_together(data, count, into)
                self._fit_singly(data, count, first, into)
        for (method, estimand, _), values in results.items():
            if estimand.is_correlation:
                values[:, :3] = np.clip(values[:, :3], -1, 1)
            if estimand.is_icc and not METHODS[method].gives_posterior:
                values[:, 3] = planned_power.clusters_at(values[:, 0])
        return np.array(list(results.values()))

    def _stacks(self) -> Iterator[tuple[int, int, ClusteredData]]:
        """The data sets, several at a time: the index of the first, how many there are, and their `Scenario.stack`."""
        scenario = self.scenario
        kinds = sum(size + 1 for sizes in scenario.sizes for size in set(sizes))
        random_covariates = (
            scenario.covariate_values == "normal" and scenario.cluster_effects + scenario.individual_effects
        )
        if scenario.shares or scenario.has_cells:  # each data set has midranks, or cells, of its own
            together = 1
        elif scenario.family.counts_events and not random_covariates and kinds <= _MOST_KINDS:
            together = max(1, 2_000_000 // scenario.n)
        else:
            together = max(1, min(_MOST_KINDS // scenario.n_clusters, 10 * _MOST_KINDS // scenario.n))
        rng = np.random.default_rng(self.seed)
        for first in range(0, self.count, together):
            count = min(together, self.count - first)
            try:
                stack = scenario.stack(count, rng)
            except DataError:
                if not (scenario.has_cells and scenario.prevalence):
                    raise
                continue  # it has no events
            yield first, count, stack

    def _fit_together(self, stack: ClusteredData, count: int, into: dict[RowKey, np.ndarray]) -> None:
        """Estimates and analytic intervals. Each data set is one row of weights over the stack's distinct clusters."""
        samples = _Samples(stack, build_sample)
        for analysis in () if stack.obstacle() else (a for a in self.analyses if not a.gives_posterior):
            if (sample := samples.of(analysis)) is None:
                continue
            kinds = len(sample.counts)
            place = np.repeat(np.arange(count), self.scenario.n_clusters) * kinds + sample.position
            weights = np.bincount(place, minlength=count * kinds).reshape(count, kinds).astype(float)
            is_rate = stack.exposure is not None
            usable = weights @ sample.totals > 0 if is_rate else np.isfinite(Ancova(sample).fit(weights).icc)
            for estimand in analysis.estimands if usable.any() else ():
                variant = variant_of(METHODS[analysis.method], stack)
                estimator = variant.bind(sample, estimand, **analysis.options)
                fit = estimator.fit(weights[usable])
                for interval in analysis.intervals:
                    values = into[analysis.method, estimand, interval]
                    values[usable, 0] = fit.icc
                    if interval in ANALYTIC_INTERVALS:
                        values[usable, 1:3] = np.transpose(ANALYTIC_INTERVALS[interval](estimator, fit, self.level)[:2])

    def _fit_singly(self, stack: ClusteredData, count: int, first: int, into: dict[RowKey, np.ndarray]) -> None:
        """Bootstrap and credible intervals."""
        analyses = [a for a in self.analyses if a.gives_posterior or set(a.intervals) & set(BOOTSTRAP_INTERVALS)]
        for index in range(count if analyses else 0):
            data, seed = _data_set_in(stack, count, index), (*self.seed, 1 + first + index)
            samples = _Samples(data, checked_sample)
            for analysis in analyses:
                if (sample := samples.of(analysis)) is None:
                    continue
                if analysis.gives_posterior:
                    draws = analysis.draws(data, sample, seed)
                    for estimand, kind in product(analysis.estimands, analysis.intervals):
                        into[analysis.method, estimand, kind][index] = self._summary(estimand, draws[estimand], kind)
                    continue
                variant = variant_of(METHODS[analysis.method], stack)
                estimators = variant.bind_each(sample, analysis.estimands, **analysis.options)
                if not np.isfinite(estimators[0].full.icc[0]):
                    continue
                resampled = bootstrap(estimators, self.resamples, seed, 1)
                for estimand, replicates in zip(analysis.estimands, resampled, strict=True):
                    for kind in set(analysis.intervals) & set(BOOTSTRAP_INTERVALS):
                        into[analysis.method, estimand, kind][index, 1:3] = replicates.interval(kind, self.level)[:2]

    def _summary(self, estimand: Estimand, draws: np.ndarray, kind: str) -> tuple[float, float, float, float]:
        low, high = (np.nan, np.nan) if kind == NO_INTERVAL else credible_interval(draws, kind, self.level)
        return float(np.median(draws)), low, high, planned_power.clusters_over(draws) if estimand.is_icc else np.nan


class _Samples:
    """Those of one data set, each built once for all the methods that can share it."""

    def __init__(self, data: ClusteredData, build: Callable[..., Sample]) -> None:
        self._data, self._build = data, build
        self._built: dict[tuple[str | None, bool], Sample] = {}

    def of(self, analysis: Analysis) -> Sample | None:
        """None if the method cannot take these data."""
        try:
            data = METHODS[analysis.method].modelled(self._data)
            terms = terms_for(METHODS[analysis.method], data)
            if (key := (data.model, bool(terms))) not in self._built:
                self._built[key] = self._build(data, terms)
        except DataError:
            return None
        return self._built[key]


def _data_set_in(stack: ClusteredData, count: int, index: int) -> ClusteredData:
    clusters, size = stack.n_clusters // count, len(stack.y) // count
    rows = slice(index * size, (index + 1) * size)
    return replace(
        stack,
        y=stack.y[rows],
        trials=stack.trials[rows],
        exposure=None if stack.exposure is None else stack.exposure[rows],
        cluster=stack.cluster[:size],
        cluster_labels=stack.cluster_labels[:clusters],
        cluster_arm=stack.cluster_arm[:clusters],
        covariates=tuple(covariate.at(rows) for covariate in stack.covariates),
    )
