"""Simulated clustered data, and Monte Carlo studies of the methods."""

from icc_bayes.raters.generator import ratings
from icc_bayes.simulate.data_sets import (
    beta_binomial,
    cumulative_logit,
    emrich_piedmonte,
    gamma_rates,
    log_normal_rates,
    logit_normal,
    normal,
)
from icc_bayes.simulate.running import run_study
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.studies.named import STUDIES, run_named_study
from icc_bayes.simulate.study import Study

__all__ = [
    "STUDIES",
    "Scenario",
    "Study",
    "beta_binomial",
    "cumulative_logit",
    "emrich_piedmonte",
    "gamma_rates",
    "log_normal_rates",
    "logit_normal",
    "normal",
    "ratings",
    "run_named_study",
    "run_study",
]
