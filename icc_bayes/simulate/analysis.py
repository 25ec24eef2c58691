"""Every requested method and interval, on one chunk of simulated data sets."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from icc_bayes.bayes.model_prior import checked_prior, logit_density
from icc_bayes.bayes.quadrature import integrate
from icc_bayes.bayes.result import credible_interval
from icc_bayes.bayes.robust import DEFAULT_PRIOR, RobustLikelihood
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS
from icc_bayes.data import ClusteredData, Covariate
from icc_bayes.errors import DataError
from icc_bayes.estimators.anova import Ancova
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample, arm_term, build_sample
from icc_bayes.intervals.bootstrap import KINDS as BOOTSTRAP_INTERVALS
from icc_bayes.intervals.bootstrap import bootstrap
from icc_bayes.saving import Record
from icc_bayes.simulate import planning
from icc_bayes.simulate.scenario import Scenario

NO_INTERVAL = "none"
_DRAWS = 1000
_MOST_KINDS = 600  # distinct clusters in a stack; every data set in it pays for all of them


@dataclass(frozen=True, eq=False)
class Analysis(Record):
    """One method, on each of its scales, with some of its intervals."""

    method: str
    scales: tuple[str, ...]
    intervals: tuple[str, ...]
    options: dict[str, Any]

    @property
    def gives_posterior(self) -> bool:
        return METHODS[self.method].gives_posterior

    def draws(self, sample: Sample, seed: tuple[int, ...]) -> dict[str, np.ndarray]:
        """Of its posterior, by scale."""
        prior = self.options.get("prior")
        if self.method == "robust":
            return {"observed": RobustLikelihood(sample).draws(checked_prior(prior or DEFAULT_PRIOR))}
        log_prior = logit_density(checked_prior(prior), sample)
        return sample.family.icc_by_scale(sample, integrate(sample, log_prior, _DRAWS, np.random.default_rng(seed)))


@dataclass(frozen=True, eq=False)
class Chunk(Record):
    """A unit of work, and of saved progress."""

    scenario: Scenario
    analyses: tuple[Analysis, ...]
    count: int
    seed: tuple[int, ...]
    level: float
    resamples: int

    @property
    def cells(self) -> list[tuple[str, str, str]]:
        """The (method, scale, interval) of each row of the result."""
        return [(a.method, scale, interval) for a in self.analyses for scale in a.scales for interval in a.intervals]

    def run(self) -> np.ndarray:
        """The estimate, the two limits and the clusters planned, as (cell, data set, 4); NaN where there is none."""
        results = {cell: np.full((self.count, 4), np.nan) for cell in self.cells}
        with many_small_arrays():
            for first, count, data in self._stacks():
                into = {cell: values[first : first + count] for cell, values in results.items()}
                self._fit_together(data, count, into)
                self._fit_singly(data, count, first, into)
        for (method, _, _), values in results.items():
            values[:, :3] = np.clip(values[:, :3], -1, 1)
            if not METHODS[method].gives_posterior:
                values[:, 3] = planning.clusters_at(values[:, 0])
        return np.array(list(results.values()))

    def _stacks(self) -> Iterator[tuple[int, int, ClusteredData]]:
        scenario = self.scenario
        kinds = sum(size + 1 for sizes in scenario.sizes for size in set(sizes))
        random_covariates = (
            scenario.covariate_values == "normal" and scenario.cluster_effects + scenario.individual_effects
        )
        if scenario.family.counts_events and not random_covariates and kinds <= _MOST_KINDS:
            together = max(1, 2_000_000 // scenario.n)
        else:
            together = max(1, min(_MOST_KINDS // scenario.n_clusters, 10 * _MOST_KINDS // scenario.n))
        rng = np.random.default_rng(self.seed)
        for first in range(0, self.count, together):
            count = min(together, self.count - first)
            yield first, count, scenario.stack(count, rng)

    def _fit_together(self, data: ClusteredData, count: int, into: dict[tuple[str, str, str], np.ndarray]) -> None:
        """Estimates and analytic intervals. Each data set is one row of weights over the stack's distinct clusters."""
        if data.obstacle():
            return
        for adjusts in (False, True):
            analyses = [a for a in self.analyses if METHODS[a.method].adjusts == adjusts and not a.gives_posterior]
            if not analyses:
                continue
            sample = build_sample(data, (*arm_term(data), *data.covariates) if adjusts else ())
            kinds = len(sample.counts)
            cell = np.repeat(np.arange(count), self.scenario.n_clusters) * kinds + sample.position
            weights = np.bincount(cell, minlength=count * kinds).reshape(count, kinds).astype(float)
            usable = np.isfinite(Ancova(sample).fit(weights).icc)
            for analysis in analyses if usable.any() else ():
                variant = METHODS[analysis.method].variant(data.outcome_type)
                for scale in analysis.scales:
                    estimator = variant.bind(sample, scale, **analysis.options)
                    fit = estimator.fit(weights[usable])
                    for interval in analysis.intervals:
                        values = into[analysis.method, scale, interval]
                        values[usable, 0] = fit.icc
                        if interval in ANALYTIC_INTERVALS:
                            values[usable, 1:3] = np.transpose(
                                ANALYTIC_INTERVALS[interval](estimator, fit, self.level)[:2]
                            )

    def _fit_singly(
        self, stack: ClusteredData, count: int, first: int, into: dict[tuple[str, str, str], np.ndarray]
    ) -> None:
        """Bootstrap and credible intervals."""
        analyses = [a for a in self.analyses if a.gives_posterior or set(a.intervals) & set(BOOTSTRAP_INTERVALS)]
        for index in range(count if analyses else 0):
            data, seed = _one_of(stack, count, index), (*self.seed, 1 + first + index)
            samples: dict[tuple[Covariate, ...], Sample] = {}
            for analysis in analyses:
                method = METHODS[analysis.method]
                terms = (*arm_term(data), *data.covariates) if method.adjusts else ()
                try:
                    sample = samples[terms] = samples.get(terms) or checked_sample(data, terms)
                except DataError:
                    continue
                if analysis.gives_posterior:
                    draws = analysis.draws(sample, seed)
                    for scale, kind in product(analysis.scales, analysis.intervals):
                        into[analysis.method, scale, kind][index] = self._summary(draws[scale], kind)
                    continue
                scales = [
                    method.variant(data.outcome_type).bind(sample, scale, **analysis.options)
                    for scale in analysis.scales
                ]
                if np.isfinite(scales[0].full.icc[0]):
                    for scale, resampled in zip(
                        analysis.scales, bootstrap(scales, self.resamples, seed, 1), strict=True
                    ):
                        for kind in set(analysis.intervals) & set(BOOTSTRAP_INTERVALS):
                            into[analysis.method, scale, kind][index, 1:3] = resampled.interval(kind, self.level)[:2]

    def _summary(self, draws: np.ndarray, kind: str) -> tuple[float, float, float, float]:
        low, high = (np.nan, np.nan) if kind == NO_INTERVAL else credible_interval(draws, kind, self.level)
        return float(np.median(draws)), low, high, planning.clusters_over(draws)


def _one_of(stack: ClusteredData, count: int, index: int) -> ClusteredData:
    clusters, size = stack.n_clusters // count, len(stack.y) // count
    rows = slice(index * size, (index + 1) * size)
    return replace(
        stack,
        y=stack.y[rows],
        trials=stack.trials[rows],
        cluster=stack.cluster[:size],
        cluster_labels=stack.cluster_labels[:clusters],
        cluster_arm=stack.cluster_arm[:clusters],
        covariates=tuple(replace(covariate, values=covariate.values[rows]) for covariate in stack.covariates),
    )
