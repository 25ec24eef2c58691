"""One group's sample as the robust method sees it: its posterior, and what that says of the models' assumptions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from icc_bayes.bayes import misfit
from icc_bayes.bayes.influence import influence_notes
from icc_bayes.bayes.robust import DEFAULT_PRIOR, RobustLikelihood
from icc_bayes.data import ClusteredData
from icc_bayes.data.summary import OVERALL
from icc_bayes.estimators.effect_shape import EffectShape
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample
from icc_bayes.priors import Prior
from icc_bayes.results import format_icc

MISFIT = "The model does not fit"
_ALPHA = 0.005  # of each of several tests


@dataclass(frozen=True, eq=False)
class Review:
    """``sample`` holds this group of ``data``. Each part is worked out on first use, and shared by the methods."""

    data: ClusteredData
    group: str
    sample: Sample
    given_prior: Prior | None = None

    @property
    def prior(self) -> Prior:
        return self.given_prior or DEFAULT_PRIOR

    @property
    def group_index(self) -> int:
        return (OVERALL, *self.data.arm_labels).index(self.group)

    @cached_property
    def likelihood(self) -> RobustLikelihood:
        return RobustLikelihood(self.sample)

    @cached_property
    def draws(self) -> np.ndarray:
        """Of the robust posterior, in rising order."""
        return self.likelihood.draws(self.prior)

    @cached_property
    def influence_notes(self) -> list[str]:
        in_group = (self.data.cluster_arm == self.group_index - 1) | (self.group == OVERALL)
        labels = list(compress(self.data.cluster_labels, in_group))
        return influence_notes(self.likelihood, self.prior, float(np.median(self.draws)), labels, self._alpha)

    @cached_property
    def cluster_scores(self) -> np.ndarray | None:
        """Where the clusters lie among those that the model expects, sorted: standard normal if the model is right."""
        if self.sample.binary:
            return np.sort(self._shape.scores()) if self._shape.is_fitted else None
        fit, copies = self.likelihood.residuals, self.sample.copies
        return np.sort(fit.standardised[copies[fit.is_free[copies]]])

    @cached_property
    @many_small_arrays()
    def model_notes(self) -> list[str]:
        """Those that the ``mixed`` and ``bayes`` results carry."""
        if not (fault := self._fault()):
            return self.influence_notes
        advice = f"Use the robust ICC, {format_icc(float(np.median(self.draws)))}, from method 'robust'"
        return [f"{MISFIT}: {fault}. {advice}; the 'effects' plot shows the clusters.", *self.influence_notes]

    def _fault(self) -> str | None:
        scores, alpha = self.cluster_scores, self._alpha
        if scores is None:
            return None
        if not self.sample.binary:
            fault = "the clusters' means are clearly not normal, so its interval may be too narrow or too wide"
            return fault if misfit.is_not_normal(scores, alpha) else None
        shape = self._shape
        if misfit.is_not_normal(scores, alpha) or misfit.is_skewed(shape, self.likelihood, alpha):
            return "the clusters' log odds do not look normal, so its ICC may be far out, on either scale"
        if misfit.disagrees(shape, self.likelihood.draws(DEFAULT_PRIOR), alpha):
            return "its observed-scale ICC differs from the robust one by more than chance"
        return None

    @cached_property
    def _shape(self) -> EffectShape:
        return EffectShape(self.sample)

    @property
    def _alpha(self) -> float:
        # The arms share a smaller allowance, so that a whole comparison raises few false alarms.
        return _ALPHA if self.group == OVERALL else _ALPHA / (4 * len(self.data.arm_labels))
