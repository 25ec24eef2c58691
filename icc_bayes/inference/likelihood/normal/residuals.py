"""What the linear random-intercept model leaves unexplained in each cluster."""

from dataclasses import dataclass

import numpy as np

from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.moments.anova import Ancova
from icc_bayes.inference.sample import Sample


@dataclass(frozen=True)
class Residuals:
    """At one ratio of the variance between clusters to that within. Arrays have a value for each distinct cluster."""

    variance: float  # within clusters
    precision: np.ndarray  # of the cluster's mean, in units of that variance
    fitted: np.ndarray  # the cluster's expected mean
    mean: np.ndarray
    leverage: np.ndarray
    within_squares: np.ndarray
    deviations: np.ndarray  # of each row from its cluster's mean residual
    df_between: float
    df_within: float

    @classmethod
    def of(cls, sample: Sample, variance_ratio: float) -> "Residuals":
        gls = Reml(sample).regression(np.array([variance_ratio]))[1]
        coefficients, mean_x = gls.coefficients[0, :, 0], sample.means[:-1]
        precision = sample.sizes / (1 + sample.sizes * variance_ratio)
        fitted = coefficients @ mean_x
        mean = sample.means[-1] - fitted
        deviations = sample.y / sample.trials - coefficients @ sample.x - sample.segments.spread(mean)
        within_squares = sample.segments.total(sample.trials * deviations**2)
        df_between, df_within = Ancova(sample).degrees_of_freedom
        return cls(
            variance=float(gls.residual[0, 0, 0] / (sample.people.sum() - gls.rank[0])),
            precision=precision,
            fitted=fitted,
            mean=mean,
            leverage=precision * np.einsum("ic,ij,jc->c", mean_x, gls.inverse[0], mean_x),
            within_squares=within_squares + sample.within_patterns,
            deviations=deviations,
            df_between=df_between,
            df_within=df_within,
        )

    @property
    def is_free(self) -> np.ndarray:
        """False for a cluster with a coefficient to itself, whose mean is fitted exactly."""
        return self.leverage < 1 - 1e-6

    @property
    def standardised(self) -> np.ndarray:
        """The mean residuals over their standard errors: standard normal, if the effects and the errors are normal."""
        spare = np.where(self.is_free, 1 - self.leverage, np.inf)
        return self.mean * np.sqrt(self.precision / (self.variance * spare))
