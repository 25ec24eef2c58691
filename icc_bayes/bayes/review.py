"""One group's sample as the robust method sees it: its posterior, and what that says of the models' assumptions."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from icc_bayes.bayes.influence import influence_notes
from icc_bayes.bayes.marginal import TOLERATED_ERROR
from icc_bayes.bayes.misfit import ModelCheck
from icc_bayes.bayes.robust import CorrectedLikelihood
from icc_bayes.data import ClusteredData
from icc_bayes.data.summary import OVERALL
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.estimators.sample import Sample
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors import Prior
from icc_bayes.quantities import Estimand
from icc_bayes.results import format_icc

_ALPHA = 0.005  # of each of several tests


@dataclass(frozen=True, eq=False)
class Review:
    """``sample`` holds this group of ``data``. Each part is worked out on first use, and shared by the methods."""

    data: ClusteredData
    group: str
    sample: Sample
    given_prior: Prior | None = None  # for the ICC, or k
    other_priors: tuple[Prior, ...] = ()

    @property
    def group_index(self) -> int:
        return (OVERALL, *self.data.arm_labels).index(self.group)

    @cached_property
    def priors(self) -> dict[str, Prior]:
        """Those given that apply, by quantity."""
        return {self.given_prior.estimand.quantity: self.given_prior} if self.given_prior else {}

    @cached_property
    def likelihoods(self) -> dict[Estimand, CorrectedLikelihood]:
        family = self.sample.family
        return {estimand: family.robust_likelihood(self.sample, estimand) for estimand in family.robust_estimands}

    @property
    def draws(self) -> dict[Estimand, np.ndarray]:
        """Of the robust posterior, in rising order."""
        return self._draws_and_error[0]

    @property
    def integration_error(self) -> float:
        """How far its medians or limits may be off, as a share of their interval's width."""
        return self._draws_and_error[1]

    @property
    def reml_estimates(self) -> dict[Estimand, float]:
        """The peak of the likelihood behind it."""
        return {
            estimand: float(estimand.from_unit(np.array(each.odds / (1 + each.odds))))
            for estimand, each in self.likelihoods.items()
        }

    @cached_property
    def draws_without_priors(self) -> dict[Estimand, np.ndarray]:
        """What the data say by themselves, under the default priors."""
        return {estimand: likelihood.draws()[2::4] for estimand, likelihood in self.likelihoods.items()}

    @property
    def diagnostics(self) -> dict[str, float]:
        return {name: value for each in self.likelihoods.values() for name, value in each.diagnostics.items()}

    @cached_property
    def influence_notes(self) -> list[Note]:
        labels = list(compress(self.data.cluster_labels, self.data.members(self.group)))
        return influence_notes(self._check, self._estimate_from, self._estimate, labels, self._alpha)

    @property
    def cluster_scores(self) -> np.ndarray | None:
        return self._check.scores

    @cached_property
    @many_small_arrays()
    def model_notes(self) -> list[Note]:
        """Those that a model's results carry."""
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

    @cached_property
    def _draws_and_error(self) -> tuple[dict[Estimand, np.ndarray], float]:
        draws, errors = zip(
            *(each.draws_and_error(self.given_prior) for each in self.likelihoods.values()), strict=True
        )
        return dict(zip(self.likelihoods, draws, strict=True)), float(np.max(errors))

    def _refit(self, rest: Sample) -> tuple[np.ndarray, float]:
        """Draws of the recommended quantity from other data, and their error."""
        return rest.family.robust_likelihood(rest, rest.family.recommended).draws_and_error(self.given_prior)

    def _estimate_from(self, rest: Sample) -> float:
        draws, error = self._refit(rest)
        return float(np.median(draws)) if error <= TOLERATED_ERROR else np.nan

    @property
    def _estimate(self) -> float:
        return float(np.median(self.draws[self.sample.family.recommended]))

    @cached_property
    def _check(self) -> ModelCheck:
        return self.sample.family.model_check(self.likelihoods)

    @property
    def _alpha(self) -> float:
        # The arms share a smaller allowance, so that a whole comparison raises few false alarms.
        return _ALPHA if self.group == OVERALL else _ALPHA / (4 * len(self.data.arm_labels))
