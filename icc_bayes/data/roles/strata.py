"""The strata, or matched sets, within which clusters were randomised."""

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.clusters_and_arms import differs_within_cluster


def encode_strata(column: Column, data: ClusteredData) -> Covariate:
    """As categories, whatever they look like."""
    if (differs := differs_within_cluster(column.codes, data.cluster)).any():
        split = data.cluster_labels[data.cluster[np.argmax(differs)]]
        raise DataError(
            f"Column {column.name!r} differs within cluster {split!r}, so it cannot be the `strata` that clusters were "
            "randomised in. If it describes people, give it in `covariates`. If the clusters' labels start again in "
            "each stratum, add it to `cluster` too."
        )
    if len(column.values) >= data.n_clusters:
        raise DataError(
            f"Column {column.name!r} has a stratum for each cluster, so `strata` would absorb all variation between "
            "them. Is it the right column?"
        )
    if len(column.values) > limits.COEFFICIENTS:
        raise DataError(
            f"Column {column.name!r} has more than the limit of {limits.COEFFICIENTS:,} `strata`. Combine some."
        )
    return Covariate.of_categories(column.name, column.codes, column.labels(), cluster_level=True)
