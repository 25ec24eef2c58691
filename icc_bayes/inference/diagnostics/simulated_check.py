"""The check of a model whose clusters' places are found by simulating from its maximum likelihood fit."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.diagnostics.effect_shape import normal_score
from icc_bayes.inference.diagnostics.model_check import ModelCheck, is_not_normal
from icc_bayes.inference.likelihood.random_intercept import MixedModel
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.robust.corrected_likelihood import CorrectedLikelihood

_REPLICATES = 400
_INFLATED, _LEANS = 1.2, -1.5  # the model's k over the REML one; the scores' skewness in standard errors

Reader = Callable[[np.ndarray], tuple[np.ndarray, dict[str, np.ndarray]]]
"""From a fit's parameters, less the log inflation, to the coefficients and the family's own."""


class SimulatedCheck(ModelCheck):
    def __init__(self, robust: CorrectedLikelihood, model: MixedModel, read: Reader, shape: str) -> None:
        """``shape`` says what is wrong if the scores are not normal."""
        super().__init__(robust)
        self._model, self._read, self._shape = model, read, shape

    @cached_property
    def scores(self) -> np.ndarray | None:
        """Each cluster's rank among its simulated likes, with ties broken at random. The seed is fixed."""
        model, sample, rng = self._model, self._model.sample, np.random.default_rng(0)
        if not model.log_inflation_of(model.full)[0] < model.most_log_inflation:  # false for NaN too
            return None
        assert model.full.parameters is not None
        beta, own = self._read(np.repeat(model.full.parameters[:, :-1], _REPLICATES, axis=0))
        icc = np.full(_REPLICATES, max(model.estimand.to_unit(model.full.icc)[0], 1e-12))
        draws = ModelDraws(icc=icc, beta=beta, own=own, chains=1, diagnostics={}, doubts=())
        simulated = Model.of(sample.family).predicted_means(sample, draws, _REPLICATES, rng)
        seen = Outcome.of(sample.family).cluster_levels(sample)[sample.copies]
        is_tied = np.isclose(simulated, seen, rtol=1e-10, atol=0)
        below = ((simulated < seen) & ~is_tied).sum(axis=0)
        place = below + rng.random(len(seen)) * (is_tied.sum(axis=0) + 1)
        return np.sort(normal_score(place / (len(simulated) + 1)))

    def fault(self, alpha: float) -> str | None:
        if self.scores is not None and is_not_normal(self.scores, alpha):
            return f"{self._shape}, so its estimate may be far out"
        return None


class RateCheck(SimulatedCheck):
    """A few low rates, which gamma ones have, spread out the logs. The model then expects high ones to match."""

    def __init__(self, robust: CorrectedLikelihood, model: MixedModel, read: Reader) -> None:
        super().__init__(robust, model, read, "the clusters' log rates do not look normal")

    def fault(self, alpha: float) -> str | None:
        from scipy.stats import skew

        if (fault := super().fault(alpha)) or self.scores is None or np.ptp(self.scores) < 1e-9:
            return fault
        leans = skew(self.scores) * np.sqrt(len(self.scores) / 6) < _LEANS
        if leans and self._model.full.icc[0] > _INFLATED * np.sqrt(self.robust.odds) > 0:
            return "the clusters' log rates have a long lower tail, which inflates its estimate"
        return None
