"""One simulated data set at a call. Other keywords, such as the covariates' effects, are those of `Scenario`."""

from typing import Any

import pandas as pd

from icc_bayes.arguments import Rng
from icc_bayes.simulate.scenario import Scenario


def emrich_piedmonte(sizes: Any, *, icc: Any, prevalence: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Binary data from correlated normals cut at a threshold (Emrich and Piedmonte 1991).

    >>> trial = emrich_piedmonte([20] * 15, icc=(0.02, 0.1), prevalence=(0.3, 0.45), rng=1)
    >>> trial.shape, list(trial.columns)
    ((600, 3), ['y', 'cluster', 'arm'])
    """
    return Scenario("emrich-piedmonte", sizes, icc, prevalence, **more).generate(rng)


def beta_binomial(sizes: Any, *, icc: Any, prevalence: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Binary data whose clusters draw their probabilities from a beta distribution."""
    return Scenario("beta-binomial", sizes, icc, prevalence, **more).generate(rng)


def logit_normal(sizes: Any, *, icc: Any, prevalence: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Binary data from the random-intercept logistic model. ``icc`` is on the observed scale, as for the others."""
    return Scenario("logit-normal", sizes, icc, prevalence, **more).generate(rng)


def normal(sizes: Any, *, icc: Any, mean: Any = 0.0, sd: float = 1.0, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Continuous data from the random-intercept model."""
    return Scenario("normal", sizes, icc, mean=mean, sd=sd, **more).generate(rng)
