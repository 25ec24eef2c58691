"""A count, with or without an exposure, and the random-intercept Poisson model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from icc_bayes.model.families.family import NORMAL_PRIORS, Family, Words
from icc_bayes.model.quantities import MEDIAN_RATE_RATIO, OBSERVED, K

_WORDS = Words(
    measure="mean",
    cluster_measure="mean",
    model="Poisson",
    model_effect="rate ratio",
    effect_by_link={"log": "rate ratio", "identity": "difference"},
    mixed_model="Poisson model by adaptive quadrature",
    coefficient_priors=NORMAL_PRIORS,
    about_scales="k is the SD of the clusters' true rates over their mean, and sizes a trial of rates. The ICC is the "
    "correlation between two counts in a cluster. It grows with the length of follow-up, and k does not.",
    median_ratio="median rate ratio",
    units="rows",
    outcome="a count",
)


class Poisson(Family):
    outcome_type = "count"
    estimands = (K, OBSERVED)
    median_ratio = MEDIAN_RATE_RATIO
    links = ("log", "identity")
    structure_is_shown = True
    has_constant_variance = False

    def __init__(self, is_rate: bool, alternatives: Mapping[str, Family] | None = None) -> None:
        """A rate has an exposure, or a row for each cluster. Its rows are not alike, so only the models give an ICC."""
        super().__init__(alternatives)
        self.is_rate, self.name, self.words = is_rate, "count", _WORDS
        self.robust_estimands, self.scales = (OBSERVED, K), ("k", "observed")
        if is_rate:
            self.name, self.words = "rate", replace(_WORDS, measure="rate", cluster_measure="rate", outcome="a rate")
            self.robust_estimands, self.scales = (K,), ("k",)

    def why_uniform(self, y: np.ndarray, trials: np.ndarray) -> str | None:
        if not y.any():
            return "has no events"
        return None if self.is_rate else super().why_uniform(y, trials)

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        sd = np.sqrt(mean)
        residual = (y - mean) / sd
        return residual, residual**2, sd

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Of gamma rates, with a row for each k."""
        shape = 1 / np.maximum(icc, 1e-6)[:, None] ** 2
        return mean * gammaincinv(shape, shares) / shape

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return np.sqrt(-np.log1p(-icc))  # as exp(sd²) = 1 + k²

    def expected_response(self, eta: np.ndarray, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Over the count that the overall rate would give."""
        mean = np.exp(eta if sd is None else eta + sd**2 / 2)
        return mean, mean

    def alpha(self, own: dict[str, Any]) -> Any:
        """A count of mean m has the variance m + alpha·m², given its cluster."""
        return 0.0
