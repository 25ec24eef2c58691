"""Whether a binary outcome's clusters contradict the logistic model's normal log odds."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from icc_bayes.inference.diagnostics.effect_shape import EffectShape, normal_score
from icc_bayes.inference.diagnostics.influence import stands_apart
from icc_bayes.inference.diagnostics.model_check import ModelCheck, is_not_normal
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.robust.corrected_likelihood import RobustLikelihood
from icc_bayes.inference.sample import Sample

_APART, _FAR_APART = 1.1, 1.3  # one ICC over the other
_JOINTLY = 1.28  # the sum of two tests' z must pass this many times what one alone must; set by simulation


class LogisticCheck(ModelCheck):
    robust: RobustLikelihood

    @cached_property
    def scores(self) -> np.ndarray | None:
        return np.sort(self._shape.scores()) if self._shape.is_fitted else None

    def fault(self, alpha: float) -> str | None:
        if self.scores is None:
            return None
        if is_not_normal(self.scores, alpha) or self._is_skewed(alpha):
            return "the clusters' log odds do not look normal, so its ICC may be far out, on either scale"
        if self._disagrees(alpha):
            return "its observed-scale ICC differs from the robust one by more than chance"
        return None

    def explains(self, cluster: int, rest: Sample, alpha: float) -> bool:
        """Normal log odds give skewed risks, so a cluster is judged by the model of the others, if it fits them."""
        shape = EffectShape(rest)
        if not shape.is_fitted:
            return True
        score, others = normal_score(np.mean(shape.tails, axis=0)[cluster]), shape.scores()
        if is_not_normal(others, alpha):
            return False
        (df, _), clusters = Ancova(rest).degrees_of_freedom, len(others) + 1
        return not stands_apart(score**2 * df / clusters, 1, others @ others, df, clusters, alpha)

    @cached_property
    def _shape(self) -> EffectShape:
        return EffectShape(self.robust.sample)

    def _is_skewed(self, alpha: float) -> bool:
        """The commonest skew is a long tail towards no risk, which inflates the model's ICC.

        It is hard to see in the shape alone, so an ICC above the linear model's counts as further evidence of it.
        """
        model, odds = self._shape.model, self.robust.odds
        towards_none = self._shape.left_skew() * (1 if model.sample.mean < 0.5 else -1)
        if abs(towards_none) > -ndtri(alpha / 2):
            return True
        logistic, linear = float(model.full.icc[0]), odds / (1 + odds)
        if not logistic > _APART * linear > 0:
            return False
        inflation = np.log(logistic / linear) / (model.standard_error(model.full)[0] / logistic)
        return bool(towards_none > 1 and towards_none + inflation > -_JOINTLY * ndtri(alpha))

    def _disagrees(self, alpha: float) -> bool:
        """Whether the logistic model's ICC is far from the robust one, and outside its interval."""
        sample, logistic = self.robust.sample, self._shape.model.full.icc[0]
        # Covariates act on the log odds in one and on the risk in the other, so the two would differ in any case.
        if len(sample.y) > len(sample.counts) or np.unique(sample.x, axis=1).shape[1] > sample.n_coefficients:
            return False
        low, middle, high = np.quantile(self.robust.draws(), [alpha / 2, 0.5, 1 - alpha / 2])
        return bool(0 < logistic < min(low, middle / _FAR_APART) or logistic > max(high, middle * _FAR_APART))
