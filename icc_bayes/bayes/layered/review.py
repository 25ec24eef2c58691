"""One group's periods or sub-clusters, as the robust method sees them."""

from functools import cached_property

import numpy as np

from icc_bayes.bayes.layered.priors import priors_that_apply
from icc_bayes.bayes.layered.robust import LayeredRobust
from icc_bayes.bayes.review import Review
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors import Prior
from icc_bayes.quantities import Estimand


class LayeredReview(Review):
    """The checks are of whole clusters' means, as if there were one level."""

    @cached_property
    def robust(self) -> LayeredRobust:
        return LayeredRobust(self.sample)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        return super().priors | priors_that_apply(self.given_prior, self.other_priors, self.data)

    @property
    def reml_estimates(self) -> dict[Estimand, float]:
        return self.robust.reml_estimates

    @cached_property
    def draws_without_priors(self) -> dict[Estimand, np.ndarray]:
        return self.robust.draws({})

    @property
    def diagnostics(self) -> dict[str, float]:
        return self.robust.diagnostics

    @property
    def cluster_scores(self) -> np.ndarray | None:
        return self._check.scores if self.sample.family.has_units else None

    @cached_property
    @many_small_arrays()
    def model_notes(self) -> list[Note]:
        if not (self.sample.family.has_units and self._check.fault(self._alpha)):
            return []
        return [
            Note(
                Code.MODEL_MISFIT,
                "The model does not fit: the clusters' means do not look normal. The estimate does not need that, but "
                "the interval may be too narrow. Use that of method 'robust'; the 'effects' plot shows the clusters.",
            )
        ]

    @cached_property
    def _draws_and_error(self) -> tuple[dict[Estimand, np.ndarray], float]:
        return self.robust.draws_and_error(self.priors)

    def _refit(self, rest: Sample) -> tuple[np.ndarray, float]:
        draws, error = LayeredRobust(rest).draws_and_error(self.priors)
        return draws[rest.family.recommended], error
