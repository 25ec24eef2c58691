"""A kind of outcome: its variance, its link and its scales. Each is a file of this folder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from icc_bayes.model.quantities import OBSERVED, Estimand, median_ratio
from icc_bayes.model.structures import EXCHANGEABLE

NORMAL_PRIORS = "Normal(0, 2.5) priors on the centred, scaled coefficients"


@dataclass(frozen=True)
class Words:
    """What tables, plots and the methods paragraph call things."""

    measure: str  # of the outcome's level
    cluster_measure: str
    model: str
    model_effect: str  # what a coefficient of the model is reported as
    effect_by_link: dict[str, str]  # the same for GEE
    mixed_model: str
    coefficient_priors: str
    closed_form_intervals: str = ""
    about_scales: str = ""
    median_ratio: str = ""
    units: str = "people"  # what the rows stand for
    outcome: str = ""  # with its article, if that is not "a <name> outcome"


class Family:
    """The methods here give the usual answer. How to fit it or simulate it is a `FamilyPart`."""

    name: str  # as messages and `FAMILIES` have it
    outcome_type: str  # as users give it, and as saved files hold it
    words: Words
    estimands: tuple[Estimand, ...]  # that its model reports. The first is the model's own, and takes the prior
    robust_estimands: tuple[Estimand, ...] = (OBSERVED,)  # the first is the one recommended
    median_ratio: Estimand | None = None  # given on request, and never a row of a comparison
    scales: tuple[str, ...]  # on which it takes a prior: one, or the model's own and then the plainer
    links: tuple[str, ...]  # for GEE, the default first
    structure_is_shown = False  # in tables, with the quantity
    is_rate = False  # its rows differ in exposure, or are whole clusters
    counts_events = False  # out of trials, so rows with the same covariates are pooled
    has_units = False  # so the outcome is standardised
    has_dispersion = True  # a free factor in its variance
    has_constant_variance = True  # whatever the mean
    pearson_range: tuple[float, float] = (-np.inf, np.inf)  # of the sum of squared residuals, in a fit that is sound
    unit_variance = 1.0  # of a measurement's own error, on the scale of the predictor and over `dispersion`

    def __init__(self, alternatives: Mapping[str, Family] | None = None) -> None:
        self.alternatives = alternatives or {}  # other models of the same outcome, by the name of their method

    @property
    def recommended(self) -> Estimand:
        return self.robust_estimands[0]

    @property
    def with_article(self) -> str:
        return self.words.outcome or f"a {self.name} outcome"

    def why_uniform(self, y: np.ndarray, trials: np.ndarray) -> str | None:
        """How the outcome fails to vary, if it does."""
        return "has the same value for everyone" if np.ptp(y) == 0 else None

    def squares(self, y: np.ndarray) -> np.ndarray:
        """Each row's sum of its people's squared outcomes."""
        return y**2

    def squares_within_rows(self, y: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """The same about the row's own mean."""
        return np.zeros(len(y))

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """Each row's sums of Pearson residuals and of their squares, and the SD that they were divided by."""
        residual = y - mean
        return residual, residual**2, 1.0

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Of the clusters' true means, with a row for each ICC. ``sd`` is that of a person, where it is free."""
        return mean + sd * np.sqrt(icc)[:, None] * ndtri(shares)

    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        """A coefficient as `Words.model_effect`."""
        return np.exp(np.minimum(coefficient, 700))

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        """The SD of the cluster effects, from the model's own ICC, or k²/(1 + k²), and its ``own`` parameters.

        Takes arrays, or PyTensor expressions.
        """
        return EXCHANGEABLE.cluster_sd(icc, self.unit_sd(own))

    def median_ratio_at(self, values: np.ndarray, largest_unit: float = 1) -> np.ndarray:
        """The median odds or rate ratio between two clusters, at values of the model's own ICC or k."""
        unit = np.minimum(self.estimands[0].to_unit(values), largest_unit)
        with np.errstate(divide="ignore"):
            return median_ratio(self.cluster_sd(unit, {}))

    def dispersion(self, own: dict[str, Any]) -> Any:
        """What the log likelihood is divided by."""
        return 1.0

    def unit_sd(self, own: dict[str, Any]) -> Any:
        return (self.unit_variance * self.dispersion(own)) ** 0.5

    def expected_response(self, eta: np.ndarray, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """A person's mean outcome and its slope in the predictor, averaged over a normal effect of this SD, if any."""
        return eta, np.ones_like(eta)

    def simulated_rows(self, eta: np.ndarray, trials: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
        """``sd`` is `unit_sd`."""
        return rng.normal(eta, sd)
