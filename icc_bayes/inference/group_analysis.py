"""One group's sample as the robust method sees it: its posterior, and what that says of the models' assumptions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import OVERALL
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.correlation_priors import priors_that_apply
from icc_bayes.inference.bayes.options import BayesOptions
from icc_bayes.inference.bayes.quadrature.marginal import TOLERATED_ERROR
from icc_bayes.inference.diagnostics.influence import influence_notes
from icc_bayes.inference.diagnostics.model_check import ModelCheck
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.robust.choosing import robust_posterior
from icc_bayes.inference.robust.one_level import OneLevelRobustPosterior
from icc_bayes.inference.robust.posterior import RobustPosterior, RobustSolution
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import Estimand

_ALPHA = 0.005  # of each of several tests
_MEANS_NOT_NORMAL = Note(
    Code.MODEL_MISFIT,
    "The model does not fit: the clusters' means do not look normal. The estimate does not need that, but the interval "
    "may be too narrow. Use that of method 'robust'; the 'effects' plot shows the clusters.",
)


@dataclass(frozen=True, eq=False)
class GroupAnalysis:
    """``sample`` holds this group of ``data``. Each part is worked out on first use, and shared by the methods."""

    data: ClusteredData
    group: str
    sample: Sample
    given_prior: Prior | None = None  # for the ICC, or k
    other_priors: tuple[Prior, ...] = ()

    @classmethod
    def of(cls, data: ClusteredData, group: str, sample: Sample, options: BayesOptions) -> "GroupAnalysis":
        return cls(data, group, sample, options.given_prior, options.other_priors)

    @property
    def group_index(self) -> int:
        return (OVERALL, *self.data.arm_labels).index(self.group)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """Those given that apply, by quantity."""
        main = {self.given_prior.estimand.quantity: self.given_prior} if self.given_prior else {}
        return main | priors_that_apply(self.given_prior, self.other_priors, self.data)

    @cached_property
    def robust(self) -> RobustPosterior:
        return robust_posterior(self.sample, self.sample.family.robust_estimands)

    @cached_property
    def solution(self) -> RobustSolution:
        return self.robust.solve(self.priors)

    @property
    def draws(self) -> dict[Estimand, np.ndarray]:
        """Of the robust posterior."""
        return self.solution.draws

    @property
    def integration_error(self) -> float:
        """How far its medians or limits may be off, as a share of their interval's width."""
        return self.solution.error

    @cached_property
    def draws_without_priors(self) -> dict[Estimand, np.ndarray]:
        """What the data say by themselves, under the default priors."""
        return self.robust.draws_without_priors()

    @cached_property
    def influence_notes(self) -> list[Note]:
        labels = list(compress(self.data.cluster_labels, self.data.members(self.group)))
        return influence_notes(self._check, self._estimate_from, self._estimate, labels, self._alpha)

    @property
    def cluster_scores(self) -> np.ndarray | None:
        return self._check.scores if self.sample.structure.is_one_level or self.sample.family.has_units else None

    @cached_property
    @many_small_arrays()
    def model_notes(self) -> list[Note]:
        """Those that a model's results carry."""
        if not self.sample.structure.is_one_level:
            # Only a normal model's cluster means stay normal once the cells' effects are added to them.
            return [_MEANS_NOT_NORMAL] if self.sample.family.has_units and self._check.fault(self._alpha) else []
        notes = [*self._check.notes(), *self.influence_notes]
        if not (fault := self._check.fault(self._alpha)):
            return notes
        symbol = self.sample.family.recommended.symbol
        advice = f"Use the robust {symbol}, {format_icc(self._estimate)}, from method 'robust'"
        if self.data.model:
            model = self.sample.family.words.model
            misfit = Note(Code.MODEL_MISFIT, f"The {model} model does not fit: {fault}. {advice}.", model=model)
        else:
            plot = "the 'effects' plot shows the clusters"
            misfit = Note(Code.MODEL_MISFIT, f"The model does not fit: {fault}. {advice}; {plot}.")
        return [misfit, *notes]

    def _estimate_from(self, rest: Sample) -> float:
        """The recommended quantity, from other data."""
        recommended = rest.family.recommended
        draws, error, _ = robust_posterior(rest, [recommended]).solve(self.priors)
        return float(np.median(draws[recommended])) if error <= TOLERATED_ERROR else np.nan

    @property
    def _estimate(self) -> float:
        return float(np.median(self.draws[self.sample.family.recommended]))

    @cached_property
    def _check(self) -> ModelCheck:
        """It is of whole clusters' means, as if there were one level."""
        family, robust = self.sample.family, self.robust
        if not isinstance(robust, OneLevelRobustPosterior):
            robust = OneLevelRobustPosterior(self.sample, family.robust_estimands)
        return Model.of(family).model_check(robust.likelihoods)

    @property
    def _alpha(self) -> float:
        # The arms share a smaller allowance, so that a whole comparison raises few false alarms.
        return _ALPHA if self.group == OVERALL else _ALPHA / (4 * len(self.data.arm_labels))
