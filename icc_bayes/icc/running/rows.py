"""Running one method on one sample, and saying what is doubtful about each number."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, probability, seed_from, whole_number
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import ClusteredData, Covariate
from icc_bayes.data.summary import DataSummary
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.inference.building import design_terms
from icc_bayes.inference.diagnostics.cautions import barely_identified, sample_doubts
from icc_bayes.inference.estimator import Estimator
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.intervals import ANALYTIC_INTERVALS
from icc_bayes.inference.intervals.bootstrap import Bootstrap, bootstrap
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.methods.choosing import variant_of
from icc_bayes.inference.methods.method import Method
from icc_bayes.inference.moments.anova import Ancova, n0_of
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand

FEW_CLUSTERS = 50
_MUCH_LOST = 0.1
_NEED_MANY_CLUSTERS = ("bca", "percentile", "linear", "smith")
NEGATIVE = Note(
    Code.NEGATIVE_ESTIMATE,
    "The estimate is negative, which chance often causes when the true ICC is small. "
    "Do not plan a trial with it: use the robust estimate or an upper limit.",
)
_NEGATIVE_PART = Note(
    Code.NEGATIVE_PART,
    "The estimate is negative, which chance often causes when the true value is small. Plan with 0.",
)
ROUGH = Note(
    Code.LIKELIHOOD_APPROXIMATE,
    "The likelihood could not be computed or maximised accurately over the whole interval, so the estimate and its "
    "limits are approximate. Compare them with method 'bayes'.",
)
_OPEN_LIMIT = Note(
    Code.OPEN_LIMIT,
    "The likelihood is still high at the largest variance between clusters that is searched, so the upper limit is "
    "given as the end of the range. The exact limit may be somewhat lower.",
)
UNDERCOVERS = Note(
    Code.FEW_CLUSTERS,
    f"With fewer than {FEW_CLUSTERS} clusters, bootstrap and linear intervals often miss the true value.",
)


class IntervalSettings(NamedTuple):
    level: float
    resamples: int
    seed: int


@dataclass(frozen=True)
class RowMaker:
    """The settings that all the rows of one result share."""

    data: DataSummary
    level: float
    resamples: int
    seed: int
    _bootstraps: dict[tuple[Any, ...], list[Bootstrap]] = field(default_factory=dict)  # so that none is run twice

    def blank(
        self, group: str, method: str, estimand: Estimand, interval: str, adjusted_for: Sequence[str]
    ) -> Estimate:
        """A row with no numbers yet."""
        return blank_row(self.data, group, method, estimand, interval, adjusted_for, self.level)

    @many_small_arrays()
    def frequentist(
        self,
        group: str,
        method: Method,
        sample: Sample,
        estimands: Sequence[Estimand],
        intervals: Sequence[str],
        **options: Any,
    ) -> list[Estimate]:
        """A row for each estimand and interval."""
        variant = variant_of(method, self.data)
        estimators = variant.bind_each(sample, estimands, **options)
        resampled: Sequence[Bootstrap | None] = [None] * len(estimands)
        if self.resamples and set(intervals) - set(ANALYTIC_INTERVALS) and np.isfinite(estimators[0].full.icc[0]):
            model = (group, variant.estimator, tuple(term.name for term in sample.terms), *estimands, *options.items())
            if model not in self._bootstraps:
                self._bootstraps[model] = bootstrap(
                    estimators, self.resamples, (self.seed, self.data.groups.index(group))
                )
            resampled = self._bootstraps[model]
        rows = [
            _filled(self.blank(group, method.name, estimand, interval, sample.adjusted_for), estimator, replicates)
            for estimand, estimator, replicates in zip(estimands, estimators, resampled, strict=True)
            for interval in intervals
        ]
        if self.data.strata in sample.adjusted_for and not method.counts_lost_df(sample.family):
            rows = [with_notes(row, _many_strata_notes(self.data.n_strata / row.n_clusters)) for row in rows]
        return rows


def blank_row(
    data: DataSummary, group: str, method: str, estimand: Estimand, interval: str, terms: Sequence[str], level: float
) -> Estimate:
    n_clusters, n = data.size_of(group)
    return Estimate(
        group=group,
        method=method,
        scale=estimand.scale,
        adjusted_for=tuple(terms),
        interval=interval,
        level=level,
        n_clusters=n_clusters,
        n=n,
        quantity=estimand.quantity,
        structure=data.structure.name if data.shows_structure else None,
    )


def checked_settings(level: float, resamples: int, rng: Rng, *, may_skip_bootstrap: bool = False) -> IntervalSettings:
    fewest = 0 if may_skip_bootstrap and resamples == 0 else 20
    return IntervalSettings(
        probability("`level`", level),
        whole_number("`resamples`", resamples, fewest, limits.RESAMPLES),
        seed_from(rng),
    )


def terms_for(method: Method, data: ClusteredData, with_covariates: bool = True) -> tuple[Covariate, ...]:
    """What the method adjusts for, which for some is nothing."""
    return (*design_terms(data), *(data.covariates if with_covariates else ())) if method.adjusts else ()


def from_posterior_draws(blank: Estimate, draws: np.ndarray, notes: Sequence[Note]) -> Estimate:
    low, high = credible_interval(draws, blank.interval, blank.level)
    return replace(
        blank, estimate=float(np.median(draws)), se=float(draws.std(ddof=1)), low=low, high=high, notes=tuple(notes)
    )


def with_model_check(row: Estimate, analysis: GroupAnalysis) -> Estimate:
    """A model's row, with how well its data bear out what it assumes."""
    if np.isnan(row.estimate):
        return row
    return replace(with_notes(row, analysis.model_notes), cluster_scores=analysis.cluster_scores)


def with_notes(row: Estimate, notes: Sequence[Note]) -> Estimate:
    return replace(row, notes=tuple(dict.fromkeys([*row.notes, *notes])))


def _filled(blank: Estimate, estimator: Estimator, resampled: Bootstrap | None) -> Estimate:
    fit, doubts = estimator.full, estimator.doubts()
    icc, notes = float(fit.icc[0]), [*sample_doubts(estimator.sample), *doubts]
    if np.isnan(icc):
        return replace(
            blank, notes=tuple(doubts or [Note(Code.NO_ESTIMATE, "The estimate is undefined for these data.")])
        )
    if blank.interval in ANALYTIC_INTERVALS:
        found = ANALYTIC_INTERVALS[blank.interval](estimator, fit, blank.level)
        low, high, se = float(found.low[0]), float(found.high[0]), float(found.se[0])
        if 0 < low - high < 1e-9:  # rounding can turn round an interval that has no width
            low, high = high, low
        resampled, interval_notes = None, _analytic_notes(blank.interval, low, high, se)
        interval_notes += [ROUGH] * found.is_rough + [_OPEN_LIMIT] * (found.is_open and not np.isnan(high))
    elif resampled is None:
        low = high = se = np.nan
        interval_notes = [Note(Code.NO_RESAMPLES, "With `resamples` at 0 this method has no interval.")]
    else:
        (low, high, interval_notes), se = resampled.interval(blank.interval, blank.level), resampled.se
        interval_notes += [] if np.isnan(low) else _small_strata_notes(estimator.sample)
    if blank.interval in _NEED_MANY_CLUSTERS and blank.n_clusters < FEW_CLUSTERS and not np.isnan(low):
        interval_notes.append(UNDERCOVERS)
    if blank.estimand.is_correlation:
        notes += _range_notes(blank.estimand, icc, explained=bool(doubts))
        notes += Outcome.of(estimator.sample.family).icc_notes(estimator.sample)
        icc, low, high = (float(value) for value in np.clip([icc, low, high], -1, 1))
    notes += [*barely_identified(blank.estimand, low, high), *interval_notes]
    n0 = float(n0_of(fit)[0]) if isinstance(estimator, Ancova) else np.nan
    return replace(blank, estimate=icc, se=se, low=low, high=high, n0=n0, bootstrap=resampled, notes=tuple(notes))


def _many_strata_notes(share: float) -> list[Note]:
    """``share`` is the strata over the clusters."""
    if share <= _MUCH_LOST:
        return []
    text = (
        "This method does not allow for the degrees of freedom that so many strata take, so its estimate and its "
        "limits are too low. Prefer the robust estimate."
    )
    return [Note(Code.MANY_STRATA, text, share=share)]


def _small_strata_notes(sample: Sample) -> list[Note]:
    """Resampling n clusters among themselves gives (n − 1)/n of their variance."""
    cells, arms = (len(np.unique(each)) for each in (sample.resampled_within, sample.arm))
    if cells == arms or (lost := cells / sample.counts.sum()) < _MUCH_LOST:
        return []
    text = (
        f"Clusters were resampled within strata that have few of them, so the bootstrap misses about {lost:.0%} of the "
        "variance, and its interval is too narrow. Prefer the robust interval."
    )
    return [Note(Code.STRATA_RESAMPLED, text, share=lost)]


def _range_notes(estimand: Estimand, icc: float, explained: bool) -> list[Note]:
    notes = [NEGATIVE if estimand.is_icc else _NEGATIVE_PART] if icc < -1e-12 else []
    if abs(icc) > 1 + 1e-9:
        notes.append(
            Note(
                Code.OUT_OF_RANGE,
                f"The formula gave {icc:.3g}, outside the range of a correlation, so the bound is reported.",
                estimate=icc,
            )
        )
    elif icc > 0.9999 and estimand.is_icc and not explained:
        notes.append(
            Note(Code.UPPER_BOUND, "The estimate is at its upper bound, as members of a cluster hardly differ.")
        )
    return notes


def _analytic_notes(interval: str, low: float, high: float, se: float) -> list[Note]:
    if interval == "profile":
        if not np.isnan(low):
            return []
        return [Note(Code.NOT_PROFILED, "The likelihood could not be profiled, so there is no interval.")]
    if np.isnan(low):
        return [
            Note(
                Code.NEGATIVE_VARIANCE,
                f"The variance formula is negative at this estimate, so there is no {interval} interval.",
            )
        ]
    if interval == "modified-wald" and np.isnan(se):
        return [
            Note(
                Code.NEGATIVE_VARIANCE,
                "The variance formula is negative at this estimate, so there is no standard error, "
                "and the interval is the first range above the estimate that the test accepts.",
            )
        ]
    if high - low < 1e-9:
        return [
            Note(
                Code.INTERVAL_WITHOUT_WIDTH,
                "The interval has no width, as its formula breaks down here; it does not mean certainty.",
            )
        ]
    return []
