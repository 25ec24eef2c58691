"""The posterior of the ICC on a grid that follows its mass."""

import numpy as np

from icc_bayes.inference.bayes.quadrature.marginal import Marginal, Slice
from icc_bayes.inference.likelihood.random_intercept import is_trough
from icc_bayes.numerics.binned_density import LOGIT_RANGE, BinnedDensity, LogDensity

_WIDEST_GAP = 0.7  # between slices, in the log inflation
_NEGLIGIBLE = 1e-5  # posterior mass that may lie outside the slices
_RIVAL = 30  # in deviance: a peak of the likelihood that is this far below the highest is ignored
_MOST_HALVINGS = 4
_SETTLED = 1e-3  # of the interval's width
_WATCHED = np.array([0.025, 0.5, 0.975])


class GridPosterior:
    """The likelihood is computed at a few slices and interpolated; the prior, which may be sharp, is used exactly."""

    def __init__(self, marginal: Marginal, log_prior: LogDensity) -> None:
        self.marginal, self._log_prior = marginal, log_prior
        self._top = min(marginal.model.most_log_inflation, float(self.log_inflation(np.array(LOGIT_RANGE[1]))))
        self.slices: list[Slice] = []
        guess, error = marginal.first_guess
        guess = min(guess, self._top)
        # The slices are widened only while the likelihood rises, so they must start out spanning all its peaks.
        (log_inflations,), (deviances,) = scan = marginal.model.scan(marginal.sample.counts[None])
        peaks = log_inflations[is_trough(scan.deviance)[0] & (deviances < deviances.min() + _RIVAL)]
        low, high = max(peaks.min(initial=guess - 5 * error), 0), min(peaks.max(initial=guess + 7 * error), self._top)
        self._add(np.linspace(low, high, max(12, int((high - low) / _WIDEST_GAP) + 2)))
        self._widen()
        self._refine()

    def log_inflation(self, logit_icc: np.ndarray) -> np.ndarray:
        return np.log1p(self.marginal.information * np.exp(logit_icc))

    def quantiles(self, shares: np.ndarray, shift: np.ndarray | float = 0.0, degree: int = 5) -> np.ndarray:
        """Quantiles of the logit of the ICC; ``shift`` is added to the log likelihood of the slices."""
        bins = self._usual_bins if degree == 5 and not np.any(shift) else self._bins(shift, degree)
        return bins.quantiles(shares)

    def error(self, shift: np.ndarray | float = 0.0, degree: int = 5) -> float:
        """How far the median or a 95% limit would move, as a share of the interval's width."""
        usual, other = self.log_inflation(self._watched), self.log_inflation(self.quantiles(_WATCHED, shift, degree))
        return float(np.abs(other - usual).max() / max(usual[2] - usual[0], 1e-12))

    @property
    def median_log_inflation(self) -> float:
        return float(self.log_inflation(self.quantiles(np.array(0.5))))

    @property
    def cut_off(self) -> float:
        """The posterior mass that would lie above the largest ICC computed, if the likelihood stayed level."""
        return self._outside()[1] if self.knots[-1] >= self._top else 0.0

    def _add(self, log_inflations: np.ndarray) -> None:
        self.slices = sorted(
            [*self.slices, *self.marginal.slices(log_inflations)], key=lambda piece: piece.log_inflation
        )
        self.knots = np.array([piece.log_inflation for piece in self.slices])
        self._values = np.array([piece.log_likelihood for piece in self.slices])
        self._values -= self._values.max()
        self._usual_bins = self._bins()

    def _widen(self) -> None:
        growth = 1.5 ** np.arange(1, 4)
        while True:
            knots, (below, above) = self.knots, self._outside()
            more = []
            if knots[0] > 0 and (below > _NEGLIGIBLE or self._values[0] > self._values[1]):
                more += list(knots[0] - np.cumsum(np.minimum((knots[1] - knots[0]) * growth, _WIDEST_GAP)))
            if knots[-1] < self._top and (above > _NEGLIGIBLE or self._values[-1] > self._values[-2]):
                more += list(knots[-1] + np.cumsum(np.minimum((knots[-1] - knots[-2]) * growth, _WIDEST_GAP)))
            if not more:
                return
            self._add(np.unique(np.clip(more, 0, self._top)))

    def _refine(self) -> None:
        """Halve the gaps until neither a spline of lower degree, nor exact values at the answers, would move them."""
        for rounds_left in range(_MOST_HALVINGS, -1, -1):
            self._watched = self.quantiles(_WATCHED)
            self.interpolation_error = self.error(degree=3)
            if self.interpolation_error < _SETTLED:
                self.interpolation_error = max(self.interpolation_error, self._error_at_answers())
            if self.interpolation_error < _SETTLED or not rounds_left:
                return
            low, high = self.log_inflation(self.quantiles(np.array([1e-4, 1 - 1e-4])))
            holds_mass = (self.knots[1:] > low) & (self.knots[:-1] < high)
            self._add((self.knots[1:] + self.knots[:-1])[holds_mass] / 2)

    def _error_at_answers(self) -> float:
        """The spline's error is taken to be as it is at the median and the limits, and straight between them."""
        log_inflations = self.log_inflation(self._watched)
        exact = np.array([piece.log_likelihood for piece in self.marginal.slices(log_inflations)])
        errors = exact - self._spline()(log_inflations)
        return self.error(np.interp(self.knots, log_inflations, errors - errors[1]))

    def _spline(self, shift: np.ndarray | float = 0.0, degree: int = 5) -> LogDensity:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(self.knots, self._values + shift, k=degree)

    def _bins(self, shift: np.ndarray | float = 0.0, degree: int = 5) -> BinnedDensity:
        likelihood = self._spline(shift, degree)
        return BinnedDensity.of(lambda at: likelihood(self.log_inflation(at)) + self._log_prior(at), *self._logit_range)

    @property
    def _logit_range(self) -> np.ndarray:
        odds = np.expm1(self.knots[[0, -1]]) / self.marginal.information
        return np.clip(np.log(np.maximum(odds, 1e-300)), *LOGIT_RANGE)

    def _outside(self) -> np.ndarray:
        """Bounds on the posterior mass below and above the slices, given that the likelihood falls outwards."""
        low, high = self._logit_range
        edges = np.linspace([LOGIT_RANGE[0], high], [low, LOGIT_RANGE[1]], 501)
        log_prior = self._log_prior((edges[1:] + edges[:-1]) / 2)
        log_mass = np.logaddexp.reduce(log_prior) + np.log(edges[1] - edges[0] + 1e-300)
        return np.exp(np.minimum(self._values[[0, -1]] + log_mass - np.logaddexp.reduce(self._usual_bins.log_mass), 0))
