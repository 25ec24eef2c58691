"""The intraclass correlation of clustered data: estimate it, compare methods, and size the next trial."""

# ruff: noqa: E402
from icc_bayes import interrupts

interrupts.guard_start_up()  # before the imports below, which take a second or two

from icc_bayes import priors, simulate
from icc_bayes.bayes import Posterior, PriorSensitivity, posterior, prior_sensitivity
from icc_bayes.comparison import (
    Comparison,
    CovariateEffects,
    Estimate,
    IccTable,
    compare,
    covariate_effects,
    estimate,
    icc_table,
)
from icc_bayes.data import load_example, read_data
from icc_bayes.design import Plan, power, sample_size
from icc_bayes.errors import DataError, IccWarning
from icc_bayes.priors import Prior, latent_to_observed, observed_to_latent
from icc_bayes.saving import load
from icc_bayes.version import __version__

__all__ = [
    "Comparison",
    "CovariateEffects",
    "DataError",
    "Estimate",
    "IccTable",
    "IccWarning",
    "Plan",
    "Posterior",
    "Prior",
    "PriorSensitivity",
    "__version__",
    "compare",
    "covariate_effects",
    "estimate",
    "icc_table",
    "latent_to_observed",
    "load",
    "load_example",
    "observed_to_latent",
    "posterior",
    "power",
    "prior_sensitivity",
    "priors",
    "read_data",
    "sample_size",
    "simulate",
]
