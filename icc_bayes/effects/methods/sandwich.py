"""The methods that model the mean, and take their errors from the spread between clusters."""

from abc import abstractmethod

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.effects.analysis import INDEPENDENT, Clustering, EffectAnalysis
from icc_bayes.effects.hazards import cox_effects
from icc_bayes.effects.marginal import INFINITE_LOG_RATIO, MarginalModel
from icc_bayes.effects.measures import DIFFERENCE, RATIO, Measure
from icc_bayes.effects.methods.method import (
    FEW_CLUSTERS,
    EffectMethod,
    refuse_no_error,
    rejects_too_often,
    structure_in_words,
)
from icc_bayes.effects.rows import PERSON, WEIGHTED, EffectRow, t_figures
from icc_bayes.inference.gee.exchangeable import Gee
from icc_bayes.inference.gee.sandwich import cr2_of_sums
from icc_bayes.inference.gee.structured import StructuredGee
from icc_bayes.model.structures.structure import Correlations

_CR2 = "Bell and McCaffrey's bias-reduced (CR2) cluster-robust standard errors and Satterthwaite's degrees of freedom"
_LARGEST_WORKING = 0.999
_LARGE = 1  # the log of a ratio past which separation is looked for
_UNEQUAL = 0.3  # a coefficient of variation of the clusters' sizes


class SandwichMethod(EffectMethod):
    estimand = WEIGHTED

    @abstractmethod
    def clustering(self, analysis: EffectAnalysis) -> Clustering:
        """With the working correlations."""

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        return analysis.marginal_measures

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        sample, treated, clustering = analysis.sample, analysis.treated, self.clustering(analysis)
        if len(sample.position) * sample.n_coefficients**2 > limits.SANDWICH_VALUES:
            raise DataError(
                f"{sample.n_coefficients:,} coefficients in {len(sample.position):,} clusters are too many for the "
                "corrected errors. Use fewer `strata` or periods, or the `method` 'cluster-level'."
            )
        model = MarginalModel(sample, measure, clustering.correlations)
        if np.isnan(model.coefficients).any():
            raise DataError("The estimating equations did not converge. Try fewer `covariates`, or a difference.")
        information, scores = model.sums.information[sample.position], model.sums.scores[sample.position]
        covariance = np.linalg.pinv(information.sum(axis=0), rcond=1e-13, hermitian=True)[np.ix_(treated, treated)]
        if measure.is_ratio and np.abs(model.coefficients[treated]).max() > _LARGE:
            _refuse_separation(analysis, measure)
        se, df = cr2_of_sums(information, scores, treated)
        _refuse_unknown_error(se)
        figures = t_figures(
            analysis, measure, model.unit * model.coefficients[treated], model.unit * se, df, covariance
        )
        return self.rows(analysis, measure, self.estimand, figures, clustering)


def _refuse_separation(analysis: EffectAnalysis, measure: Measure) -> None:
    """Judged under independence, as a working correlation can hold an infinite ratio at some arbitrary value."""
    coefficients = MarginalModel(analysis.sample, measure, INDEPENDENT).coefficients[analysis.treated]
    if not np.abs(coefficients).max() < INFINITE_LOG_RATIO:
        raise DataError(
            "Within the `strata`, `period` and `covariates`, the arm separates those with the event from those "
            f"without, so the {measure.words(analysis.data)} has no finite estimate. Set `measure` to 'difference'."
        )


def _refuse_unknown_error(se: np.ndarray) -> None:
    if np.isnan(se).any():
        raise DataError(
            "The effect rests on a single cluster, so nothing shows its error. Check the arms against the `strata`, "
            "`period` and `covariates`."
        )
    refuse_no_error(se)


class Linear(SandwichMethod):
    name, title = "linear", "Linear mixed model"
    mid_sentence = "a linear mixed model with robust errors"

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        return () if analysis.data.family.is_rate or not analysis.marginal_measures else (DIFFERENCE,)

    def clustering(self, analysis: EffectAnalysis) -> Clustering:
        return analysis.clustering

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        return f"a linear mixed model with {structure_in_words(analysis)}, fitted by REML, with {_CR2}"


class Independence(SandwichMethod):
    name, title, estimand = "independence", "Independence", PERSON
    mid_sentence = "independence estimating equations"

    def clustering(self, analysis: EffectAnalysis) -> Clustering:
        return analysis.clustering._replace(correlations=INDEPENDENT)

    def level_doubts(self, analysis: EffectAnalysis) -> list[Note]:
        data = analysis.data
        sizes = data.sizes if data.exposures is None else data.exposures
        is_few_and_unequal = data.n_clusters < FEW_CLUSTERS and sizes.std() > _UNEQUAL * sizes.mean()
        if not is_few_and_unequal or analysis.arms.switches or data.survival:
            return []
        return [rejects_too_often("unequal clusters, weighting people equally", "8%", "Prefer the default method.")]

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        return (RATIO,) if analysis.data.survival else super().measures(analysis)

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        if not analysis.data.survival:
            return super().fit(analysis, measure)
        estimates, se, df, covariance = cox_effects(analysis)
        _refuse_unknown_error(se)
        figures = t_figures(analysis, measure, estimates, se, df, covariance)
        return self.rows(analysis, measure, self.estimand, figures, analysis.clustering)

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        if analysis.data.survival:
            return (
                "a Cox model with Breslow's ties, with cluster-robust standard errors that are corrected for leverage "
                "and Satterthwaite's degrees of freedom"
            )
        return f"estimating equations that weight people equally ({measure.model_words}), with {_CR2}"


class GeeMethod(SandwichMethod):
    name, title = "gee", "GEE"
    mid_sentence = "GEE"

    def clustering(self, analysis: EffectAnalysis) -> Clustering:
        """By moments, under the family's usual link. Where those cannot be had, REML's serve, as any would."""
        sample = analysis.sample
        if sample.family.is_rate:
            return analysis.clustering
        if sample.has_cells:
            gee = StructuredGee(sample)
            assert gee.full.parameters is not None
            icc, persistence, iac = (float(each[0]) for each in gee.correlations(gee.full.parameters))
        else:
            icc, persistence, iac = INDEPENDENT._replace(icc=float(Gee(sample).full.icc[0]))
        if np.isnan(icc):
            return analysis.clustering
        # A negative working correlation would give the largest clusters nearly all the weight.
        held = np.clip(np.nan_to_num([icc, persistence, iac]), 0, [_LARGEST_WORKING, 1, _LARGEST_WORKING])
        return Clustering(Correlations(*held.tolist()), icc, "observed")

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        working = structure_in_words(analysis)
        return f"generalised estimating equations ({measure.model_words}) under {working}, with {_CR2}"
