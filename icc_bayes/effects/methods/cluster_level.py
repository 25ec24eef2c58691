"""A t test of the clusters' summaries, adjusted in two stages."""

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.rounding import without_rounding_error
from icc_bayes.effects.analysis import INDEPENDENT, EffectAnalysis
from icc_bayes.effects.marginal import MarginalModel
from icc_bayes.effects.measures import ODDS_RATIO, RATIO, Measure
from icc_bayes.effects.methods.method import EffectMethod, refuse_no_error
from icc_bayes.effects.rows import CLUSTER, EffectRow, t_figures
from icc_bayes.effects.sequences import strata_of
from icc_bayes.model.structures.cells import owners

_MOST_STEPS, _TOLERANCE = 500, 1e-9


class ClusterLevel(EffectMethod):
    name, title = "cluster-level", "Cluster-level t test"
    mid_sentence = "a cluster-level t test"

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        able = () if analysis.arms.switches else analysis.marginal_measures
        return tuple(measure for measure in able if measure is not ODDS_RATIO)

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        data, df = analysis.data, analysis.data.n_clusters - analysis.cluster_level_columns
        summaries, unit = _summaries(analysis, measure)
        arm, stratum = owners(analysis.arms.of_row, data.cluster), strata_of(data)
        x = np.array([arm == index for index in range(1, len(analysis.arms.labels))], dtype=float)
        if measure.is_ratio:
            is_used = np.bincount(stratum, summaries)[stratum] > 0  # a stratum with no events says nothing of a ratio
            df -= np.sum(~is_used) - len(np.unique(stratum[~is_used]))
            x, stratum = x[:, is_used], np.unique(stratum[is_used], return_inverse=True)[1]
            summaries = _linearised(summaries[is_used], x, stratum)
        if df < 1:
            raise DataError("Too few clusters are left for a t test. Use fewer `strata` or `covariates`.")
        estimates, residuals, inverse = _within_strata(summaries, x, stratum)
        covariance = inverse * (residuals @ residuals) / df
        refuse_no_error(se := np.sqrt(np.diag(covariance)))
        figures = t_figures(analysis, measure, unit * estimates, unit * se, [df] * len(x), covariance)
        return self.rows(analysis, measure, CLUSTER, figures, analysis.clustering)

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        of = (
            "the log of the ratio of the arms' mean cluster summaries"
            if measure.is_ratio
            else "the clusters' summaries"
        )
        stages = ", taken as residuals from a model of the people that leaves out the arm" * _has_first_stage(analysis)
        return f"a t test of {of}{stages}"


def _has_first_stage(analysis: EffectAnalysis) -> bool:
    return any(term is not analysis.data.strata for term in analysis.adjustments)


def _summaries(analysis: EffectAnalysis, measure: Measure) -> tuple[np.ndarray, float]:
    """Each cluster's (observed - expected)/size, or observed/expected; and the unit that those are in."""
    sample, family = analysis.sample_without_arms, analysis.data.family
    natural = ODDS_RATIO if family.counts_events else measure if family.has_units else RATIO
    model = MarginalModel(sample, natural, INDEPENDENT)
    observed, size = sample.segments.total(model.y), sample.segments.total(model.amount)
    expected = size * (sample.counts @ observed) / (sample.counts @ size)
    if _has_first_stage(analysis):
        if np.isnan(model.coefficients).any():
            raise DataError("The model of the covariates did not converge. Try fewer `covariates`.")
        expected = sample.segments.total(model.amount * natural.mean(model.coefficients @ model.x))
    if measure.is_ratio:
        return without_rounding_error(observed / expected)[sample.position], 1.0
    return ((observed - expected) / size)[sample.position], MarginalModel(sample, measure, INDEPENDENT).unit


def _within_strata(y: np.ndarray, x: np.ndarray, stratum: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least squares with a mean for each stratum: the coefficients of x, the residuals, and (x′x)⁻¹."""
    columns = np.vstack([x, y])
    columns -= np.array([np.bincount(stratum, each) / np.bincount(stratum) for each in columns])[:, stratum]
    inverse = np.linalg.pinv(columns[:-1] @ columns[:-1].T, hermitian=True)
    estimates = inverse @ columns[:-1] @ columns[-1]
    return estimates, columns[-1] - estimates @ columns[:-1], inverse


def _linearised(summaries: np.ndarray, x: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """log(mean) + (summary - mean)/mean, at the fitted means: the delta method, with one CV for all the arms.

    Unlike the log of each summary, it needs nothing added to a cluster with no events.
    """
    log_means = np.log(np.bincount(stratum, summaries) / np.bincount(stratum))[stratum]
    for _ in range(_MOST_STEPS):
        working = log_means + summaries / np.exp(log_means) - 1
        step = working - _within_strata(working, x, stratum)[1] - log_means
        if np.abs(step).max() < _TOLERANCE:
            return working
        log_means += step / max(np.abs(step).max(), 1)
    raise DataError("The clusters' ratios have no finite estimate within the `strata`. Set `measure` to 'difference'.")
