"""The intraclass correlation of clustered data: estimate it, compare methods, and size the next trial."""

# ruff: noqa: E402
from icc_bayes.core import interrupts

interrupts.guard_start_up()  # before the imports below, which take a second or two

from icc_bayes import priors, simulate
from icc_bayes.core.errors import DataError, IccWarning
from icc_bayes.core.saving import load
from icc_bayes.core.version import __version__
from icc_bayes.data import load_example, read_data
from icc_bayes.effects import Effect, EffectTable, effect, effect_table
from icc_bayes.icc import (
    Comparison,
    CovariateEffects,
    Estimate,
    IccTable,
    Posterior,
    PriorSensitivity,
    compare,
    covariate_effects,
    estimate,
    icc_table,
    posterior,
    prior_sensitivity,
)
from icc_bayes.planning import Plan, power, sample_size
from icc_bayes.priors import Prior, latent_to_observed, observed_to_latent
from icc_bayes.raters import Reliability, ReliabilityPlan, reliability, reliability_plan

__all__ = [
    "Comparison",
    "CovariateEffects",
    "DataError",
    "Effect",
    "EffectTable",
    "Estimate",
    "IccTable",
    "IccWarning",
    "Plan",
    "Posterior",
    "Prior",
    "PriorSensitivity",
    "Reliability",
    "ReliabilityPlan",
    "__version__",
    "compare",
    "covariate_effects",
    "effect",
    "effect_table",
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
    "reliability",
    "reliability_plan",
    "sample_size",
    "simulate",
]
