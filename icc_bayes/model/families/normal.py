"""A continuous outcome, and the normal random-intercept model. Its parameters are in SDs of the outcome."""

from typing import Any

import numpy as np

from icc_bayes.model.families.family import Family, Words
from icc_bayes.model.quantities import OBSERVED
from icc_bayes.model.structures import EXCHANGEABLE


class Normal(Family):
    name = outcome_type = "continuous"
    words = Words(
        measure="mean",
        cluster_measure="mean",
        model="normal",
        model_effect="difference",
        effect_by_link={"identity": "difference", "log": "ratio of means"},
        mixed_model="model by REML",
        coefficient_priors="flat priors on the log residual SD and the coefficients",
    )
    estimands = (OBSERVED,)
    scales = ("observed",)
    links = ("identity", "log")
    has_units = True

    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        return coefficient

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return EXCHANGEABLE.cluster_sd(icc, own["within_sd"])  # not as the root of its square

    def dispersion(self, own: dict[str, Any]) -> Any:
        return own["within_sd"] ** 2
