"""How the clusters of a binary outcome lie against the normal effects that the logistic model assumes."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import betainc, expit, ndtri, softmax

from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED

_REACH = 8  # SDs of the effects
_SMALLEST = 1e-15


class EffectShape:
    """The model as fitted to one sample, seen on a grid of cluster effects."""

    def __init__(self, sample: Sample) -> None:
        model = Logistic(sample, OBSERVED)
        assert model.full.parameters is not None
        coefficients, log_inflation = model.full.parameters[0, :-1], model.full.parameters[0, -1]
        self.sample, self.model = sample, model
        self.is_fitted = bool(log_inflation < model.most_log_inflation)  # false for NaN too
        self._predictor, self._sigma = coefficients @ sample.x, float(model.sigma(log_inflation))

    @cached_property
    def tails(self) -> tuple[np.ndarray, np.ndarray]:
        """For each distinct cluster, the chances that one like it has fewer events, and no more."""
        total, trials, events = self.sample.segments.total, self.sample.trials, self.sample.totals
        fewer, no_more = np.zeros((2, len(events)))
        for weight, risk in zip(softmax(-(self._grid**2) / 2), self._risks(), strict=True):
            if weight > _SMALLEST:
                # Where members' risks differ, their total is taken as the binomial with its mean and variance.
                expected = total(trials * risk)
                p = total(trials * risk**2) / expected
                fewer += weight * _binomial_cdf(events - 1, expected / p, p)
                no_more += weight * _binomial_cdf(events, expected / p, p)
        return fewer, no_more

    def scores(self) -> np.ndarray:
        """A normal score for each cluster, in the order of `Sample.copies`: standard normal if the model is right.

        Counts are whole, so each takes a place at random within its step of the distribution. The seed is fixed.
        """
        fewer, no_more = (tail[self.sample.copies] for tail in self.tails)
        return normal_score(fewer + np.random.default_rng(0).random(len(fewer)) * (no_more - fewer))

    def left_skew(self) -> float:
        """The signed root of the likelihood ratio for log-gamma effects against normal ones; itself standard normal.

        The generalised log-gamma has the log density (q·z - exp(q·z))/q², which is the normal's as q nears 0, and has a
        long left tail if q is positive. The slopes stay as they were fitted.
        """
        from scipy.optimize import minimize

        if self.model.full.icc[0] == 0:
            return 0.0
        total, events, trials = self.sample.segments.total, self.sample.y, self.sample.trials
        logs = np.array([total(events * np.log(p) + (trials - events) * np.log1p(-p)) for p in self._risks()])
        likelihood = np.exp(logs - logs.max(axis=0))  # (effects, clusters)

        def deviance(parameters: np.ndarray) -> float:
            centre, log_scale, q = parameters
            z = (self._grid - centre) / np.exp(log_scale)
            log_density = -(z**2) / 2 if abs(q) < 1e-5 else (q * z - np.expm1(np.minimum(q * z, 50))) / q**2
            return float(-2 * self.sample.counts @ np.log(softmax(log_density) @ likelihood + 1e-300))

        skewed = minimize(deviance, [0, 0, 0.01], method="SLSQP", bounds=[(-4, 4), (-2, 1), (-2.5, 2.5)])
        return float(np.sign(skewed.x[2]) * np.sqrt(max(deviance(np.zeros(3)) - skewed.fun, 0)))

    @cached_property
    def _grid(self) -> np.ndarray:
        """Effects in SDs, about as close together as the largest cluster can tell them apart."""
        standard_error = 2 / np.sqrt(self.sample.sizes.max())
        step = np.clip(standard_error / max(self._sigma, 1e-9), 0.04, 0.4)
        return np.linspace(-_REACH, _REACH, 2 * int(_REACH / step) + 1)

    def _risks(self) -> Iterator[np.ndarray]:
        """Each row's risk, at each effect of the grid in turn."""
        for effect in self._sigma * self._grid:
            yield np.clip(expit(self._predictor + effect), _SMALLEST, 1 - _SMALLEST)


def normal_score(share: np.ndarray) -> np.ndarray:
    return ndtri(np.clip(share, _SMALLEST, 1 - _SMALLEST))


def _binomial_cdf(events: np.ndarray, n: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The chance of at most this many events; ``n`` need not be whole."""
    inside = betainc(np.maximum(n - events, 1e-9), np.maximum(events, 0) + 1, np.clip(1 - p, 0, 1))
    return np.select([events < 0, events > n - 1e-9], [0, 1], inside)
