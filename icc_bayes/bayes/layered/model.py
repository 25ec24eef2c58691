"""The Bayesian model of several correlations, by either engine."""

import numpy as np

from icc_bayes.bayes.layered.conditionals import Correction
from icc_bayes.bayes.layered.fitted import LayeredFit
from icc_bayes.bayes.layered.priors import log_densities, tabulated
from icc_bayes.bayes.layered.refining import refined
from icc_bayes.bayes.layered.review import LayeredReview
from icc_bayes.bayes.layered.tuning import packed_values
from icc_bayes.bayes.marginal import TOLERATED_ERROR
from icc_bayes.bayes.specification import Specification
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.quantities import OBSERVED, Estimand
from icc_bayes.structures.layered import Correlations

_LARGEST_GUESS = 0.995


def sampled(
    review: LayeredReview, specification: Specification, draws: int, chains: int, seed: tuple[int, ...]
) -> LayeredFit:
    from icc_bayes.bayes.sampling import sample_layered

    sample, structure = review.sample, review.robust.reml.structure
    medians = {estimand.quantity: min(np.median(each), _LARGEST_GUESS) for estimand, each in review.draws.items()}
    icc, persistence, iac = structure.correlations(medians)
    guess = Correlations(
        sample.family.from_observed(icc, sample), persistence, sample.family.from_observed(iac, sample)
    )
    priors = log_densities(review.priors, sample, sample.family.estimands[0].scale)
    values = packed_values(sample, guess, priors)
    return LayeredFit(
        specification, sample_layered(specification, values, draws, chains, np.random.default_rng(seed)), seed
    )


def integrated(
    review: LayeredReview, count: int, rng: np.random.Generator
) -> tuple[dict[Estimand, np.ndarray], dict[str, float], list[Note]]:
    """Draws, diagnostics and doubts. With flat priors on the rest, a normal model's marginal likelihood is REML's."""
    reml = review.robust.reml
    priors = tabulated(review.priors, review.sample, OBSERVED.scale)
    posterior, error = refined(review.robust.surface, Correction(), priors)
    drawn, order = posterior.draws(count), rng.permutation(count)
    draws = {Estimand(name, OBSERVED.scale): drawn.quantity(name)[None, order] for name in reml.structure.quantities}
    doubt = Note(
        Code.INTEGRATION_ERROR,
        f"The numerical integration may be off by {error:.0%} of an interval's width. Use engine 'pymc' instead.",
        error=error,
    )
    return draws, {"integration_error": error}, [doubt] * (not error <= TOLERATED_ERROR)
