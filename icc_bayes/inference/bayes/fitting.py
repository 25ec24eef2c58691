"""One group's posterior, with its notes: by the robust method, or under the family's model."""

import numpy as np

from icc_bayes.core.threads import many_small_arrays
from icc_bayes.inference.bayes.group_posterior import GroupPosterior
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.bayes.solvers import solve_model
from icc_bayes.inference.diagnostics.cautions import (
    normal_model_doubts,
    prior_fields,
    prior_notes,
    robust_doubts,
    sample_doubts,
    weak_data_notes,
)
from icc_bayes.inference.diagnostics.predictive import observed_spread
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.robust.corrected_likelihood import DRAWS


@many_small_arrays()
def robust_group_posterior(analysis: GroupAnalysis) -> GroupPosterior:
    sample = analysis.sample
    # Each group has a fixed order of its own, so that draws pair up independently between arms.
    order = np.random.default_rng(analysis.group_index).permutation(DRAWS)
    notes = [*robust_doubts(analysis), *sample_doubts(sample), *weak_data_notes(analysis.draws)]
    alone = analysis.draws_without_priors if analysis.priors else {}
    notes += [*analysis.influence_notes, *prior_notes(analysis, alone)]
    return GroupPosterior.of(
        {estimand: draws[None, order] for estimand, draws in analysis.draws.items()},
        sample,
        group=analysis.group,
        diagnostics=analysis.robust.diagnostics,
        spread=observed_spread(sample),
        predicted_spread=np.empty(0),
        notes=tuple(notes),
        reml={each.quantity: value for each, value in analysis.robust.reml_estimates.items() if each.is_correlation},
        likelihoods={each.prior_scale: likelihood for each, likelihood in analysis.solution.likelihoods.items()},
        **prior_fields(analysis, alone),
    )


@many_small_arrays()
def model_posterior(analysis: GroupAnalysis, options: BayesOptions, seed: int) -> GroupPosterior:
    sample, family, solution = analysis.sample, analysis.sample.family, solve_model(analysis, options, seed)
    draws = solution.draws
    notes = [*sample_doubts(sample), *solution.doubts, *weak_data_notes(draws)]
    notes += [*analysis.model_notes, *analysis.influence_notes]
    notes += Model.of(family).model_doubts(sample, draws[family.estimands[0]]) + normal_model_doubts(analysis, draws)
    alone = (solution.without_priors or analysis.draws_without_priors) if analysis.priors else {}
    notes += prior_notes(analysis, alone)
    return GroupPosterior.of(
        draws,
        sample,
        group=analysis.group,
        diagnostics=solution.diagnostics,
        spread=observed_spread(sample),
        predicted_spread=solution.predicted_spread,
        notes=tuple(dict.fromkeys(notes)),
        fit=solution.fit,
        cluster_scores=analysis.cluster_scores,
        **prior_fields(analysis, alone),
    )
