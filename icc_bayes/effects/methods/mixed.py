"""The family's own mixed model, with the errors that the model implies."""

from collections.abc import Callable

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.notes import Note
from icc_bayes.effects.analysis import INDEPENDENT, Clustering, EffectAnalysis
from icc_bayes.effects.measures import Measure, own_measure
from icc_bayes.effects.methods.method import FEW_CLUSTERS, EffectMethod, rejects_too_often, structure_in_words
from icc_bayes.effects.rows import CONDITIONAL, WEIGHTED, EffectRow, t_figures
from icc_bayes.inference.likelihood.maximum_likelihood import MaximumLikelihood
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.inference.methods import MIXED
from icc_bayes.inference.methods.choosing import variant_of
from icc_bayes.numerics.algebra import Sweep

_NUDGE = 2e-3  # of a parameter of the correlations


class Mixed(EffectMethod):
    name, title = "mixed", "Mixed model"
    mid_sentence = "a mixed model with model-based errors"

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        data = analysis.data
        return (own_measure(data.family),) if MIXED.variant_for(data) and not data.survival else ()

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        fit = self._linear if analysis.data.family.has_units else self._generalised
        return fit(analysis, measure)

    def level_doubts(self, analysis: EffectAnalysis) -> list[Note]:
        """Maximum likelihood understates the variance between clusters, which matters if they are what is compared."""
        data = analysis.data
        if data.family.has_units or data.n_clusters >= FEW_CLUSTERS or analysis.arms.switches:
            return []
        advice = "Prefer the method 'bayes'." if data.categories else "Prefer the method 'gee' for a ratio."
        return [rejects_too_often("clusters, a mixed model fitted by maximum likelihood", "10%", advice)]

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        family = analysis.data.family
        if family.has_units:
            return (
                f"a linear mixed model with {structure_in_words(analysis)}, fitted by REML, with model-based standard "
                "errors and Satterthwaite's degrees of freedom"
            )
        return (
            f"a {family.words.model} mixed model with {structure_in_words(analysis)}, fitted by maximum likelihood, "
            "with model-based standard errors and t on the clusters less the cluster-level terms"
        )

    def _linear(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        clustering, reml, treated, sample = analysis.clustering, analysis.reml, analysis.treated, analysis.sample
        assert reml.full.parameters is not None
        point, residual_df = reml.full.parameters[0], sample.people.sum() - sample.n_coefficients

        def regression(points: np.ndarray) -> tuple[np.ndarray, Sweep]:
            if isinstance(reml, Reml):
                return reml.regression(np.expm1(points[:, 0]) / reml.mean_size)
            return reml.regression(reml.correlations(points))

        def deviance_and_log_variances(points: np.ndarray) -> np.ndarray:
            deviance, gls = regression(points)
            return np.column_stack([deviance, np.log(gls.residual[:, 0] * gls.inverse[:, treated, treated])])

        upper = reml.most_log_inflation if isinstance(reml, Reml) else reml.upper
        is_free = (point > 2 * _NUDGE) & (point < upper - 2 * _NUDGE) & (point[0] > 2 * _NUDGE)
        df = _satterthwaite(deviance_and_log_variances, point, is_free, residual_df)
        gls = regression(point[None])[1]
        covariance = sample.y_spread**2 * gls.residual[0, 0, 0] / residual_df * gls.inverse[0][np.ix_(treated, treated)]
        estimates, se = sample.y_spread * gls.coefficients[0, treated, 0], np.sqrt(np.diag(covariance))
        return self.rows(
            analysis, measure, WEIGHTED, t_figures(analysis, measure, estimates, se, df, covariance), clustering
        )

    def _generalised(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        data, treated, estimand = analysis.data, analysis.treated, analysis.data.family.estimands[0]
        model = variant_of(MIXED, data).bind(analysis.sample, estimand)
        assert isinstance(model, MaximumLikelihood | StructuredModel) and model.full.parameters is not None
        if np.isnan(model.full.parameters).any():
            raise DataError(
                "The mixed model's likelihood has no maximum. Try fewer `covariates`, or the `method` 'gee'."
            )
        covariance = model.parameter_covariance[np.ix_(treated, treated)]
        df = np.full(len(treated), data.n_clusters - analysis.cluster_level_columns)
        estimates, se = model.full.parameters[0, treated], np.sqrt(np.diag(covariance))
        clustering = Clustering(INDEPENDENT, float(model.full.icc[0]), estimand.prior_scale)
        return self.rows(
            analysis, measure, CONDITIONAL, t_figures(analysis, measure, estimates, se, df, covariance), clustering
        )


def _satterthwaite(
    function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, is_free: np.ndarray, residual_df: float
) -> np.ndarray:
    """2/Var(log v) for each coefficient's variance v. ``function`` gives the deviance, and then each log v.

    The residual variance is profiled out, and adds 2/residual_df. The other parameters have the covariance 2H⁻¹, where
    H is the deviance's Hessian. One that is on a bound is held there.
    """
    steps = _NUDGE * np.eye(len(point))[is_free]
    if not len(steps):
        return np.full(function(point[None]).shape[1] - 1, residual_df)
    slopes = (function(point + steps) - function(point - steps))[:, 1:] / (2 * _NUDGE)
    corners = [
        function((point + first * steps[:, None] + second * steps).reshape(-1, len(point)))[:, 0] * first * second
        for first in (1, -1)
        for second in (1, -1)
    ]
    hessian = np.sum(corners, axis=0).reshape(len(steps), -1) / (2 * _NUDGE) ** 2
    of_parameters = np.einsum("ik,ij,jk->k", slopes, 2 * np.linalg.pinv(hessian, hermitian=True), slopes)
    return 2 / (2 / residual_df + np.maximum(of_parameters, 0))
