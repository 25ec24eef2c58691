"""The REML estimate of the three ratios, and profile intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from icc_bayes.raters.estimators.likelihood import CrossedLikelihood, Ratios
from icc_bayes.raters.estimators.mean_squares import ERROR, RATERS, REPLICATES, SUBJECTS, MeanSquares
from icc_bayes.raters.forms import Form, Variances

MOST_LOG_INFLATION = 32
_DEVIANCE_ERROR = 0.002  # at a profile limit


@dataclass(frozen=True)
class Inflation:
    """A ratio on the scale log(1 + size x ratio). That is the log of an F ratio, so its likelihood is nearly normal."""

    size: float
    df: float  # 0 if the design lacks this variance
    error_df: float

    @property
    def standard_error(self) -> float:
        return float(np.sqrt(2 / self.df + 2 / self.error_df)) if self.df else 1.0

    def of(self, ratio: float) -> float:
        return float(np.log1p(self.size * max(ratio, 0)))

    def ratio(self, log_inflation: float) -> float:
        return float(np.expm1(log_inflation) / self.size)


def inflations(anova: MeanSquares) -> tuple[Inflation, Inflation, Inflation]:
    """One for each of the `Ratios`."""
    df = anova.df
    return (
        Inflation(anova.per_subject, df[SUBJECTS], df[ERROR] or df[REPLICATES]),
        Inflation(anova.per_rater, df[RATERS], df[ERROR]),
        Inflation(anova.per_cell, df[ERROR] if df[REPLICATES] else 0, df[REPLICATES]),
    )


def moment_ratios(anova: MeanSquares) -> Ratios:
    """Where a search starts. They are REML's own if the table is complete and no variance is negative."""
    subjects, raters, interaction, residual = (max(float(each), 0) for each in anova.variances())
    return Ratios(subjects / (interaction + residual), raters / (interaction + residual), interaction / residual)


class Reml:
    """It searches over each log inflation, in its standard errors."""

    def __init__(self, likelihood: CrossedLikelihood, anova: MeanSquares, within: float = 5e-5) -> None:
        """It stops ``within`` about this many standard errors of the peak."""
        from scipy.optimize import minimize

        self.likelihood, self._scales = likelihood, inflations(anova)
        self._free = [place for place, scale in enumerate(self._scales) if scale.df]
        self._errors = np.array([self._scales[place].standard_error for place in self._free])
        self._bounds = [(0, MOST_LOG_INFLATION / error) for error in self._errors]
        start = np.array([self._scales[place].of(moment_ratios(anova)[place]) for place in self._free]) / self._errors
        self._offset = likelihood.deviance(self._ratios(start))
        options = {"ftol": 1e-12, "gtol": 2 * within, "eps": 1e-6}
        found = minimize(self._deviance, start, method="L-BFGS-B", bounds=self._bounds, options=options)
        self._best, self._least = found.x, found.fun
        self.ratios = self._ratios(found.x)

    @property
    def variances(self) -> Variances:
        return Variances.of_ratios(*self.ratios, self.likelihood.residuals(self.ratios).error)

    @property
    def is_converged(self) -> bool:
        """Whether no step of a twentieth of a standard error, or of three, does better."""
        steps = np.vstack([size * np.eye(len(self._free)) for size in (-3, -0.05, 0.05, 3)])
        return all(self._deviance(np.maximum(self._best + step, 0)) > self._least - 1e-4 for step in steps)

    def profile_interval(self, form: Form, level: float) -> tuple[float, float]:
        """The least and the greatest ICC whose deviance is within chi-square of the best. NaN if one is not found."""
        allowed = self._least + float(chdtri(1, 1 - level))
        return self._extreme(form, allowed, 1), self._extreme(form, allowed, -1)

    def _extreme(self, form: Form, allowed: float, sign: int) -> float:
        from scipy.optimize import minimize

        def icc(point: np.ndarray) -> float:
            return float(form.icc(Variances.of_ratios(*self._ratios(point))))

        def objective(point: np.ndarray) -> float:
            odds = icc(point) / max(1 - icc(point), 1e-15)
            return sign * self._scales[0].of(odds) / self._scales[0].standard_error

        room = {"type": "ineq", "fun": lambda point: allowed - self._deviance(point)}
        limits = []
        # The edge of the region can have a corner for each variance, so a search starts towards each.
        for step in np.vstack([np.eye(len(self._free)), -np.eye(len(self._free))]):
            start, options = np.maximum(self._best + step, 0), {"ftol": 1e-8, "eps": 1e-6}
            point = minimize(objective, start, method="SLSQP", bounds=self._bounds, constraints=room, options=options).x
            spare = allowed - self._deviance(point)
            if abs(spare) < _DEVIANCE_ERROR or (spare > 0 and sign > 0 and icc(point) < 1e-9):
                limits.append(icc(point))
        return sign * min((sign * limit for limit in limits), default=np.nan)

    def _deviance(self, point: np.ndarray) -> float:
        return self.likelihood.deviance(self._ratios(point)) - self._offset

    def _ratios(self, point: np.ndarray) -> Ratios:
        logs = dict(zip(self._free, np.clip(point * self._errors, 0, MOST_LOG_INFLATION), strict=True))
        return Ratios(*(scale.ratio(logs.get(place, 0)) for place, scale in enumerate(self._scales)))
