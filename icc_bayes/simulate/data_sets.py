"""One simulated data set at a call. Other keywords, such as the covariates' effects, are those of `Scenario`."""

from typing import Any

import pandas as pd

from icc_bayes.core.arguments import Rng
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


def gamma_rates(sizes: Any, *, rate: Any, k: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Counts whose clusters draw their rates from a gamma distribution.

    >>> trial = gamma_rates([50] * 12, rate=(0.10, 0.07), k=0.3, exposure=2, rng=1)
    >>> list(trial.columns)
    ['y', 'cluster', 'arm', 'exposure']
    """
    return Scenario("gamma-rates", sizes, rate=rate, k=k, **more).generate(rng)


def log_normal_rates(sizes: Any, *, rate: Any, k: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Counts from the random-intercept Poisson model, or with ``overdispersion`` the negative binomial one."""
    return Scenario("log-normal-rates", sizes, rate=rate, k=k, **more).generate(rng)


def cumulative_logit(sizes: Any, *, icc: Any, shares: Any, rng: Rng = None, **more: Any) -> pd.DataFrame:
    """Categories 1, 2 and so on from the random-intercept cumulative logit model. ``icc`` is that of the midranks."""
    return Scenario("cumulative-logit", sizes, icc, shares=shares, **more).generate(rng)
