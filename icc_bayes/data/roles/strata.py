"""The strata, or matched sets, within which clusters were randomised."""

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.errors import DataError
from icc_bayes.data.clustered import ClusteredData, Covariate
from icc_bayes.data.columns.column import Column
from icc_bayes.data.roles.clusters_and_arms import same_within_clusters


def encode_strata(column: Column, data: ClusteredData) -> Covariate:
    """As categories, whatever they look like."""
    if not same_within_clusters(column.codes, data.cluster):
        of_cluster = np.empty(data.n_clusters, dtype=int)
        of_cluster[data.cluster] = column.codes
        split = data.cluster_labels[data.cluster[np.argmax(of_cluster[data.cluster] != column.codes)]]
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
    names = tuple(f"{column.name}[{label}]" for label in column.labels()[1:])
    return Covariate(column.name, column.codes, names, cluster_level=True)
