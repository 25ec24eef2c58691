"""What a prior for the ICC implies for the clusters' true prevalences, means or rates, which an expert can judge."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.arguments import finite_number, probability
from icc_bayes.core.errors import DataError
from icc_bayes.distributions.checks import positive_number
from icc_bayes.model.families import family_of
from icc_bayes.model.quantities import OTHER_CORRELATIONS

if TYPE_CHECKING:
    from icc_bayes.distributions.prior import Prior

PRIOR_SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
CLUSTER_SHARES = np.array([0.025, 0.25, 0.75, 0.975])


@dataclass(frozen=True)
class Spread:
    measure: str
    mean: float
    icc: np.ndarray  # at PRIOR_SHARES
    quantiles: np.ndarray  # of the clusters' true values at CLUSTER_SHARES, with a row for each ICC


def cluster_spread(
    prior: "Prior", prevalence: float | None = None, mean: float | None = None, sd: float | None = None
) -> Spread:
    """For the outcome described; by default the one that the prior came from, or else one of mean 0 and SD 1."""
    if prior.scale in OTHER_CORRELATIONS:
        raise DataError(f"A prior for {prior.subject} does not say how far apart clusters lie. Plot that of the ICC.")
    has_units = mean is not None or sd is not None
    if prevalence is not None and has_units:
        raise DataError("Give `prevalence` for a binary outcome, or `mean` and `sd` for a continuous one; not both.")
    if prevalence is None and not has_units:
        prevalence = prior.prevalence
    if prior.scale == "k":
        if prevalence is not None or sd is not None:
            raise DataError("This prior is for k, so it takes only the `mean` rate. Leave out `prevalence` and `sd`.")
        family, level = family_of("count", is_rate=True), 1.0 if mean is None else positive_number("`mean`", mean)
        units = ", over the mean rate" if mean is None else ""
    elif prevalence is not None:
        family, level, units = family_of("binary"), probability("`prevalence`", prevalence), ""
    elif prior.scale == "latent":
        raise DataError("This prior is on the latent scale of a binary outcome. Give its `prevalence`.")
    else:
        family, level = family_of("continuous"), 0.0 if mean is None else finite_number("`mean`", mean)
        units = ", in SDs of a person's outcome" if sd is None else ""
    values, person_sd = prior.quantile(PRIOR_SHARES), 1.0 if sd is None else positive_number("`sd`", sd)
    quantiles = family.cluster_quantiles(values, prior.scale, level, person_sd, CLUSTER_SHARES)
    return Spread(family.words.measure + units, level, values, quantiles)
