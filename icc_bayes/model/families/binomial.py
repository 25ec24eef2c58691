"""A binary outcome, as people or as events out of trials, and the random-intercept logistic model."""

from typing import Any

import numpy as np
from scipy.special import betaincinv, expit, ndtri

from icc_bayes.model import logistic_scales
from icc_bayes.model.families.family import NORMAL_PRIORS, Family, Words
from icc_bayes.model.quantities import LATENT, MEDIAN_ODDS_RATIO, OBSERVED, Estimand


class Binomial(Family):
    name = outcome_type = "binary"
    words = Words(
        measure="prevalence",
        cluster_measure="proportion",
        model="logistic",
        model_effect="odds ratio",
        effect_by_link={"logit": "odds ratio", "log": "risk ratio", "identity": "difference"},
        mixed_model="logistic model by adaptive quadrature",
        coefficient_priors=NORMAL_PRIORS,
        closed_form_intervals=" with modified Wald and linear intervals (Ridout et al. 1999; Zou and Donner 2004)",
        about_scales="The observed scale is the correlation between two people's outcomes, and the only one for a "
        "design effect. The latent scale is that of the logistic model's underlying variable; it is larger, and must "
        "not be used to size a trial.",
        median_ratio="median odds ratio",
    )
    estimands: tuple[Estimand, ...] = (LATENT, OBSERVED)
    median_ratio: Estimand | None = MEDIAN_ODDS_RATIO
    unit_variance = logistic_scales.LOGISTIC_VARIANCE
    scales = ("latent", "observed")
    links = ("logit", "log", "identity")
    counts_events = True
    has_dispersion = has_constant_variance = False
    # One person on the wrong side of a fitted probability of 0.5 adds at least 1, so less means that the covariates
    # separate the two values. Far more than the number of people means that the coefficients have diverged.
    pearson_range = (0.01, 1e12)

    def why_uniform(self, y: np.ndarray, trials: np.ndarray) -> str | None:
        return {0: "has no events", int(trials.sum()): "has only events"}.get(int(y.sum()))

    def squares(self, y: np.ndarray) -> np.ndarray:
        return y

    def squares_within_rows(self, y: np.ndarray, trials: np.ndarray) -> np.ndarray:
        return y * (1 - y / trials)

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        sd = np.sqrt(mean * (1 - mean))
        return (y - trials * mean) / sd, y * (1 - mean) / mean + (trials - y) * mean / (1 - mean), sd

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Normal log odds for a latent ICC, and a beta for an observed one."""
        icc = np.clip(icc, 1e-9, 1 - 1e-9)[:, None]
        if scale == "latent":
            sigma = logistic_scales.cluster_sd(icc)
            return expit(logistic_scales.intercept_for(mean, sigma) + sigma * ndtri(shares))
        precision = 1 / icc - 1
        return betaincinv(mean * precision, (1 - mean) * precision, shares)

    def expected_response(self, eta: np.ndarray, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        if sd is None:
            return expit(eta), expit(eta) * expit(-eta)
        return logistic_scales.mean_probability(eta, sd), np.subtract(*logistic_scales.probability_moments(eta, sd))

    def simulated_rows(self, eta: np.ndarray, trials: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(trials.astype(np.int64), expit(eta)).astype(float)
