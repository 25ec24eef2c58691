"""What can be estimated: a quantity, on a scale."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from icc_bayes.core.arguments import one_of

ALMOST_ONE = 1 - 1e-14  # the largest correlation whose odds are still finite, with room for rounding
ICC_SCALES = ("observed", "latent", "rank")
OTHER_CORRELATIONS = ("icc_between", "cac", "decay", "iac")
PRIOR_SCALES = (*ICC_SCALES, "k", *OTHER_CORRELATIONS)
_SYMBOLS = {
    "icc": "ICC",
    "icc_between": "between-cell ICC",
    "cac": "CAC",
    "decay": "decay",
    "iac": "IAC",
    "k": "k",
    "median_ratio": "median ratio",
}


class Estimand(NamedTuple):
    quantity: str
    scale: str

    @property
    def is_icc(self) -> bool:
        return self.quantity == "icc"

    @property
    def is_correlation(self) -> bool:
        return self.quantity not in ("k", "median_ratio")

    @property
    def is_share_of_icc(self) -> bool:
        """So that it has no value if the ICC is 0."""
        return self.quantity in ("cac", "decay")

    @property
    def prior_scale(self) -> str:
        """The ``scale`` of a prior for it."""
        return self.scale if self.is_icc else self.quantity

    @property
    def symbol(self) -> str:
        return _SYMBOLS[self.quantity]

    @property
    def subject(self) -> str:
        return f"the {self.symbol}" if self.is_correlation else self.symbol

    @property
    def label(self) -> str:
        return f"{self.symbol}, {self.scale} scale" if self.is_correlation else self.symbol

    @property
    def variable(self) -> str:
        """Its name in a PyMC model and in ArviZ data."""
        return f"{self.quantity}_{self.scale}" if self.is_correlation else self.quantity

    @property
    def range(self) -> tuple[float, float]:
        """From no clustering to the most."""
        return {"k": (0.0, np.inf), "median_ratio": (1.0, np.inf)}.get(self.quantity, (0.0, 1.0))

    @classmethod
    def of_prior(cls, scale: str) -> "Estimand":
        return cls("icc", scale) if scale in ICC_SCALES else cls(scale, "observed")

    def to_unit(self, values: Any) -> Any:
        """Onto 0 to 1, where priors live: a correlation as it is, and k as k²/(1 + k²)."""
        if self.is_correlation:
            return values
        squares = np.clip(values, 0, 1e100) ** 2
        return squares / (1 + squares)

    def from_unit(self, shares: Any) -> Any:
        return shares if self.is_correlation else (shares / (1 - shares)) ** 0.5


OBSERVED, LATENT, RANK = (Estimand("icc", scale) for scale in ICC_SCALES)
K = Estimand("k", "observed")
MEDIAN_ODDS_RATIO, MEDIAN_RATE_RATIO = Estimand("median_ratio", "latent"), Estimand("median_ratio", "observed")


def chosen_estimand(among: Sequence[Estimand], quantity: str | None, scale: str | None, context: str) -> Estimand:
    """By default the ICC, if it is among them, and on the first of its scales. ``context`` opens any error."""
    quantities = list(dict.fromkeys(each.quantity for each in among))
    if quantity is None:
        quantity = "k" if scale == "k" else "icc" if "icc" in quantities else quantities[0]
    one_of(f"{context}, `quantity`", quantity, quantities)
    scales = list(dict.fromkeys(each.scale for each in among if each.quantity == quantity))
    if scale is None or scale == quantity == "k":
        return Estimand(quantity, scales[0])
    return Estimand(quantity, one_of(f"{context}, `scale`", scale, scales))


def median_ratio(cluster_sd: Any) -> Any:
    """The median, over pairs of clusters, of the higher one's odds or rate over the lower one's."""
    return np.exp(np.sqrt(2) * ndtri(0.75) * np.where(cluster_sd > 700, np.inf, cluster_sd))
