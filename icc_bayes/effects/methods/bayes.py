"""The effect under the Bayesian mixed model: conditional, and averaged over the clusters and the covariates."""

from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, has_code
from icc_bayes.data.clustered import OVERALL
from icc_bayes.effects.analysis import INDEPENDENT, Clustering, EffectAnalysis, EffectOptions
from icc_bayes.effects.measures import Measure, own_measure
from icc_bayes.effects.methods.method import EffectMethod, structure_in_words
from icc_bayes.effects.rows import CONDITIONAL, WEIGHTED, EffectRow
from icc_bayes.inference.bayes.conditional_effects import cluster_sd
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.diagnostics.convergence import LEAST_EFFECTIVE_DRAWS
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.intervals.credible import credible_interval
from icc_bayes.inference.methods import BAYES
from icc_bayes.inference.models.model import Model

_BANDS = 200  # of the linear predictor, within which people are pooled for the average
_FEWEST_DRAWS = 40  # effective ones, after weighting by the effect's prior
_OF_THE_FIT = (Code.POOR_MCMC, Code.INTEGRATION_ERROR, Code.PRIOR_DATA_CONFLICT, Code.PRIOR_ADJUSTED_OTHERWISE)


class Bayes(EffectMethod):
    name, title = "bayes", "Bayesian"
    mid_sentence = "a Bayesian mixed model"
    has_t_test = False

    def settings(self, options: EffectOptions) -> dict[str, Any]:
        own = {"effect_prior": options.effect_prior, "direction": options.direction, "margin": options.margin}
        return options.bayes.prior_settings | options.bayes.engine_settings | own

    def multiplicity_in_words(self, multiplicity: str) -> str:
        return ""

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        if analysis.data.survival or not BAYES.variant_for(analysis.data):
            return ()
        return analysis.marginal_measures or (own_measure(analysis.data.family),)

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        family, own = analysis.data.family, own_measure(analysis.data.family)
        draws, of_icc, notes = _posterior(analysis)
        clustering = Clustering(INDEPENDENT, float(np.median(of_icc)), family.estimands[0].prior_scale)
        effects = {}
        if analysis.marginal_measures:
            means = _marginal_means(analysis, draws)
            for each in dict.fromkeys([measure, *analysis.marginal_measures]):
                if not each.is_ratio or (means > 0).all():
                    effects[each, WEIGHTED] = each.link(means[1:]) - each.link(means[0])
            if (measure, WEIGHTED) not in effects:
                raise DataError("The normal model lets an arm's mean fall below 0, so it has no ratio. Use 'gee'.")
        if own.is_ratio:
            effects[own, CONDITIONAL] = draws.beta[:, analysis.treated].T
        rows = []
        for (each, estimand), values in effects.items():
            margin = analysis.options.margin if each is measure else None
            figures = [_figures(analysis, each, of_arm, margin) for of_arm in values]
            rows += self.rows(analysis, each, estimand, figures, clustering, notes)
        return rows

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        family, options = analysis.data.family, analysis.options
        own = family.estimands[0]
        of_icc = options.bayes.prior(own)
        of_effect = "a flat one" if family.has_units else f"Normal(0, {Model.of(family).coefficient_sd:g}) on its log"
        of_effect = options.effect_prior.label if options.effect_prior else of_effect
        averaged = ", and averaged over the clusters and the covariates" * bool(analysis.marginal_measures)
        return (
            f"a Bayesian {family.words.model} mixed model with {structure_in_words(analysis)}, with the prior "
            f"{of_icc.label} for {of_icc.subject} and {of_effect} for the model's "
            f"{own_measure(family).words(analysis.data)}{averaged * (not family.has_units)}"
        )


def _posterior(analysis: EffectAnalysis) -> tuple[ModelDraws, np.ndarray, tuple[Note, ...]]:
    """The draws, those of the ICC or k among them, and what is doubtful about them."""
    data, options, sample = analysis.data, analysis.options, analysis.sample
    options.bayes.refuse_unused(data)
    if options.bayes.engine == "quadrature" and sample.has_cells:
        raise DataError("With periods or sub-clusters, quadrature gives no effect. Set `engine` to 'pymc'.")
    part = BAYES.fit(GroupAnalysis.of(data, OVERALL, sample, options.bayes), options.bayes, options.seed)
    assert part.fit is not None
    notes = tuple(note for note in part.notes if has_code(note, *_OF_THE_FIT) or note.about.get("inherited"))
    draws, of_icc = part.fit.draws, part.draws[data.family.estimands[0]].ravel()
    if options.effect_prior is None:
        return draws, of_icc, notes
    chosen, doubts = _reweighted(analysis, draws)
    return draws.at(chosen), of_icc[chosen], (*notes, *doubts)


def _reweighted(analysis: EffectAnalysis, draws: ModelDraws) -> tuple[np.ndarray, list[Note]]:
    """Draws chosen in proportion to the effect's prior over the default one, which they were drawn under."""
    prior, family = analysis.options.effect_prior, analysis.data.family
    assert prior is not None
    coefficients = analysis.sample.y_spread * draws.beta[:, analysis.treated]
    log_weights = -(((coefficients - prior.mean) / prior.sd) ** 2) / 2
    log_weights += 0 if family.has_units else (coefficients / Model.of(family).coefficient_sd) ** 2 / 2
    weights = np.exp(log_weights.sum(axis=1) - log_weights.sum(axis=1).max())
    effective = float(weights.sum() ** 2 / (weights**2).sum())
    problem = (
        f"The `effect_prior` is much narrower than the data, or far from them, so only {effective:,.0f} of "
        f"{len(weights):,} draws count. Raise `draws`, which is cheap with the `engine` 'quadrature'."
    )
    if effective < _FEWEST_DRAWS:
        raise DataError(problem)
    order = np.argsort(coefficients[:, 0])
    evenly = (np.arange(len(weights)) + 0.5) / len(weights) * weights.sum()
    chosen = order[np.searchsorted(np.cumsum(weights[order]), evenly)]
    if effective < LEAST_EFFECTIVE_DRAWS:
        return chosen, [Note(Code.FEW_WEIGHTED_DRAWS, problem.replace("`", ""), draws=effective)]
    return chosen, []


def _marginal_means(analysis: EffectAnalysis, draws: ModelDraws) -> np.ndarray:
    """(arms, draws): the mean of the trial's people in new clusters, had all of them been in each arm."""
    sample, treated, family = analysis.sample, analysis.treated, analysis.data.family
    x = sample.x.copy()
    x[treated] = -sample.x_centre[treated, None]  # the control arm, as the columns are centred
    amount = sample.people * (sample.expected if family.is_rate and sample.expected is not None else 1)
    predictor = draws.beta.mean(axis=0) @ x
    rounded = np.round(_BANDS * (predictor - predictor.min()) / (np.ptp(predictor) or 1))
    band = np.unique(rounded, return_inverse=True)[1]
    shares = np.bincount(band, amount)
    in_control = draws.beta @ np.array([np.bincount(band, column * amount) / shares for column in x])
    sd = cluster_sd(family, draws)
    if sample.has_cells:
        correlations = sample.structure.correlations(draws.own | {"icc": draws.icc})
        sd = family.unit_sd(draws.own) * np.sqrt(correlations.cell_variance + correlations.person_variance)
    shifts = np.column_stack([np.zeros(len(sd)), draws.beta[:, treated]]).T
    means = [family.expected_response(in_control + shift[:, None], sd[:, None])[0] @ shares for shift in shifts]
    return sample.y_centre + sample.y_spread * np.exp(sample.log_rate) * np.array(means) / shares.sum()


def _figures(analysis: EffectAnalysis, measure: Measure, values: np.ndarray, margin: float | None) -> dict[str, Any]:
    """From draws of a difference, or of the log of a ratio."""
    effects, threshold = measure.effect(values), measure.null if margin is None else margin
    low, high = credible_interval(effects, "credible", analysis.options.level)
    is_better = effects > threshold if analysis.options.direction == "increase" else effects < threshold
    return {
        "interval": "credible",
        "estimate": float(np.median(effects)),
        "se": float(values.std(ddof=1)),
        "low": float(low),
        "high": float(high),
        "probability": float(is_better.mean()),
    }
