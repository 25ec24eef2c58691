"""The robust posterior: the linear model's likelihood for the ICC, with its curvature corrected.

The REML estimate is consistent whatever the distribution of the effects and the errors, 0/1 outcomes included. Only
its precision rests on normality. So, as in quasi-likelihood, the score is divided by its real variance over the one
that normality implies:

    posterior ∝ prior(ρ) · exp ∫ score(ρ) / (phi · kappa(ρ)) dρ

kappa is the ratio that the kind of outcome leads us to expect, and phi is whatever more the data show. The letters
below are those of docs/robust-posterior.md.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from icc_bayes.distributions.likelihood import Likelihood
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.priors import logit_density
from icc_bayes.inference.bayes.quadrature.marginal import AIMED_ERROR, first_guess
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.normal.residuals import Residuals
from icc_bayes.inference.outcomes.outcome import Outcome
from icc_bayes.inference.sample import Sample
from icc_bayes.model.quantities import OBSERVED, Estimand
from icc_bayes.numerics.algebra import block_slices
from icc_bayes.numerics.binned_density import LOGIT_RANGE, BinnedDensity, LogDensity
from icc_bayes.numerics.curves import crowded_about

DRAWS = 4000
_KNOTS, _STEPS = 60, 12  # the likelihood is computed at the knots, and integrated in this many steps between each two
_MOST_KNOTS = 900
_PEAK_ERROR = 0.01  # in log likelihood
_CHECKED = np.array([0.002, 0.025, 0.2, 0.5, 0.8, 0.975, 0.998])  # the quantiles at which the spline is checked
_BLOCK = 200_000

# The tuned constants, which the manual's page on the method lists.
KAPPA_CAP = 1.5  # uncapped, a rare outcome's upper tail would reach towards 1
FEW_CLUSTERS_DF = 10
WIDENING_BELOW, WIDENING_ABOVE, MOST_EXCESS = 0.5, 0.2, 2


@dataclass(frozen=True)
class _Table:
    """The REML log likelihood in small steps, from a spline through its exact values at the knots."""

    log_inflation: np.ndarray
    log_likelihood: np.ndarray
    least_deviance: float  # at which that is 0

    @property
    def knots(self) -> np.ndarray:
        return self.log_inflation[::_STEPS]

    @property
    def peak(self) -> float:
        return float(self.log_inflation[self.log_likelihood.argmax()])

    @property
    def can_be_finer(self) -> bool:
        return len(self.knots) < _MOST_KNOTS


class CorrectedLikelihood(ABC):
    """That of the *odds*: ICC/(1 - ICC), or k².

    It is laid out along the log inflation, log(1 + information x odds), in which it is nearly a parabola.
    """

    def __init__(
        self,
        sample: Sample,
        estimand: Estimand,
        information: float,
        most_log_inflation: float,
        guess: tuple[float, float],
    ) -> None:
        """``guess`` is a rough estimate of the log inflation, with its standard error."""
        self.sample, self.estimand = sample, estimand
        self._information, self._most_log_inflation = information, most_log_inflation
        centre, self._standard_error = guess
        table = self._tabulate(min(centre, most_log_inflation), _KNOTS)
        if abs(table.peak - centre) > 3 * self._standard_error:
            table = self._tabulate(table.peak, _KNOTS)
        while not self._spline_error(table, np.array([table.peak]))[0] < _PEAK_ERROR and table.can_be_finer:
            table = self._finer(table)
        self._table, self.odds = table, float(self._odds(np.array(table.peak)))  # REML's estimate

    @abstractmethod
    def deviance(self, odds: np.ndarray) -> np.ndarray:
        """Minus twice the restricted log likelihood, as if all were normal."""

    @abstractmethod
    def kappa(self, odds: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def scores(self) -> tuple[np.ndarray, float, float]:
        """At the estimate: each cluster's score; the information under normality; and the df between clusters."""

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"kappa": self.kappa_at_estimate, "phi": self.phi}

    @property
    def largest_odds(self) -> float:
        return float(self._odds(np.array(self._most_log_inflation)))

    def draws(self, prior: Prior | None = None) -> np.ndarray:
        """Evenly spaced quantiles of the posterior, which stand in for random draws."""
        return self.solve(prior)[0]

    def solve(self, prior: Prior | None = None) -> tuple[np.ndarray, float, Likelihood]:
        """The draws; how far the median or a 95% limit may be off, as a share of the width; and the likelihood."""
        table, log_prior = self._table, logit_density(prior, self.sample, self.estimand)
        while True:
            middles = (table.log_inflation[1:] + table.log_inflation[:-1]) / 2
            kappa = np.minimum(np.interp(middles, table.knots, self._kappa_at(table.knots)), self._largest_kappa)
            log_likelihood = corrected(table.log_likelihood, self._odds(middles) < self.odds, self.phi, kappa)
            bins = self._bins(table.log_inflation, log_likelihood, log_prior)
            checked = self._log_inflation(bins.quantiles(_CHECKED))
            exact_kappa = np.minimum(self._kappa_at(checked), self._largest_kappa)
            # The width goes as the root of kappa, and an error of e in the log density moves a limit by about e SDs.
            of_kappa = np.abs(np.interp(checked, middles, kappa) / exact_kappa - 1).mean() / 2
            error = float(of_kappa + (self._spline_error(table, checked) / (self.phi * exact_kappa)).max() / 4)
            if error <= AIMED_ERROR or not table.can_be_finer:
                draws = self.estimand.from_unit(expit(bins.quantiles((np.arange(DRAWS) + 0.5) / DRAWS)))
                saved = Likelihood(self._information, table.knots, log_likelihood[::_STEPS], self._scores[2])
                return draws, error, saved
            table = self._finer(table)

    @cached_property
    def _largest_kappa(self) -> float:
        """It is set under the default prior, so that the likelihood is the same whatever prior the user brings."""
        default = logit_density(None, self.sample, self.estimand)
        uncorrected = self._bins(self._table.log_inflation, self._table.log_likelihood, default)
        return KAPPA_CAP * float(self.kappa(np.exp(uncorrected.quantiles(np.array([0.5]))))[0])

    @cached_property
    def _scores(self) -> tuple[np.ndarray, float, float]:
        return self.scores()

    @cached_property
    def phi(self) -> float:
        """The variance of the clusters' scores at the estimate, over what kappa allows; at least 1."""
        counts, (e, information, df) = self.sample.counts, self._scores
        seen = counts @ (e - np.average(e, weights=counts)) ** 2
        return phi_of(float(seen / (information * self.kappa_at_estimate)), df)

    @cached_property
    def kappa_at_estimate(self) -> float:
        return float(self.kappa(np.array([self.odds]))[0])

    def _tabulate(self, centre: float, knots: int) -> _Table:
        """Over all the odds, most finely near ``centre``."""
        from scipy.interpolate import CubicSpline

        log_inflation = crowded_about(centre, self._standard_error, self._most_log_inflation, (knots - 1) * _STEPS + 1)
        deviance = self._in_blocks(self.deviance, self._odds(log_inflation[::_STEPS]))
        return _Table(
            log_inflation,
            CubicSpline(log_inflation[::_STEPS], (deviance.min() - deviance) / 2)(log_inflation),
            deviance.min(),
        )

    def _finer(self, table: _Table) -> _Table:
        return self._tabulate(table.peak, 2 * len(table.knots))

    def _spline_error(self, table: _Table, log_inflation: np.ndarray) -> np.ndarray:
        exact = (table.least_deviance - self._in_blocks(self.deviance, self._odds(log_inflation))) / 2
        return np.abs(np.interp(log_inflation, table.log_inflation, table.log_likelihood) - exact)

    def _kappa_at(self, log_inflation: np.ndarray) -> np.ndarray:
        return self._in_blocks(self.kappa, self._odds(log_inflation))

    def _in_blocks(self, function: Callable[[np.ndarray], np.ndarray], odds: np.ndarray) -> np.ndarray:
        """A few ICCs at a time, as each takes several numbers for every cluster."""
        blocks = block_slices(len(odds), _BLOCK // len(self.sample.counts))
        return np.concatenate([function(odds[at]) for at in blocks])

    def _odds(self, log_inflation: np.ndarray) -> np.ndarray:
        return np.expm1(log_inflation) / self._information

    def _log_inflation(self, log_odds: np.ndarray) -> np.ndarray:
        return np.minimum(np.log1p(self._information * np.exp(log_odds)), self._most_log_inflation)

    def _bins(self, log_inflation: np.ndarray, log_likelihood: np.ndarray, log_prior: LogDensity) -> BinnedDensity:
        return BinnedDensity.of(
            lambda at: np.interp(self._log_inflation(at), log_inflation, log_likelihood) + log_prior(at), *LOGIT_RANGE
        )


class RobustLikelihood(CorrectedLikelihood):
    """Of an ICC, from the linear random-intercept model."""

    def __init__(self, sample: Sample, estimand: Estimand = OBSERVED) -> None:
        self._reml = Reml(sample)
        super().__init__(sample, estimand, self._reml.mean_size, self._reml.most_log_inflation, first_guess(sample))
        self.residuals = Residuals.of(sample, self.odds)

    def deviance(self, odds: np.ndarray) -> np.ndarray:
        return self._reml.deviance(odds)

    def kappa(self, odds: np.ndarray) -> np.ndarray:
        return Outcome.of(self.sample.family).kappa(self.sample, self.residuals.fitted, odds)

    def scores(self) -> tuple[np.ndarray, float, float]:
        n, fit = self.sample.sizes, self.residuals
        a, c, information = score_weights(self.sample, np.array(self.odds))
        z_squared = np.where(fit.is_free, fit.standardised**2, 1)
        if self.odds > 0.999 * self.largest_odds:  # the peak lies further on, where they would average 1
            z_squared /= max(np.average(z_squared, weights=self.sample.counts), 1)
        e = (a * (z_squared - 1) - c * (fit.within_squares / fit.variance + z_squared - n)) / 2
        return e, float(information), fit.df_between


def allowance_for_few_clusters(df: float) -> float:
    """Few clusters seldom show how heavy the tails are, so their variance is enlarged by this factor."""
    return 1 + FEW_CLUSTERS_DF / (df + FEW_CLUSTERS_DF)


def phi_of(seen_over_expected: float, df: float) -> float:
    return max(1.0, seen_over_expected * allowance_for_few_clusters(df))


def corrected(log_likelihood: np.ndarray, is_below_estimate: np.ndarray, phi: float, kappa: np.ndarray) -> np.ndarray:
    """The integral of the score over phi and kappa. The other arrays are for the steps between its values."""
    # A large phi rests on a few clusters, so it is itself uncertain; and they may be all that holds the ICC up.
    widening = np.where(is_below_estimate, WIDENING_BELOW, WIDENING_ABOVE)
    phi_star = phi * (1 + widening * min(phi - 1, MOST_EXCESS))
    return np.concatenate([[0], np.cumsum(np.diff(log_likelihood) / (phi_star * kappa))])


def score_weights(sample: Sample, odds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cluster's precision a; their total per person, c; and the information about the odds under normality."""
    a = sample.sizes / (1 + sample.sizes * odds)
    total = a @ sample.counts
    c = total / (sample.counts @ sample.sizes)
    return a, c[..., None], (a**2 @ sample.counts - c * total) / 2
