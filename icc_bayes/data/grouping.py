"""Which cluster each row is in, and which arm each cluster is in."""

from dataclasses import dataclass

import numpy as np

from icc_bayes.data.cells import LARGEST_EXACT_INTEGER, listing
from icc_bayes.data.columns import Column
from icc_bayes.data.summary import OVERALL
from icc_bayes.data.suspects import label_notes
from icc_bayes.errors import DataError


@dataclass(frozen=True)
class Grouping:
    """Clusters and arms, in the form that ``ClusteredData`` holds them."""

    cluster: np.ndarray
    cluster_labels: tuple[str, ...]
    cluster_arm: np.ndarray
    arm_labels: tuple[str, ...]
    notes: tuple[str, ...]


def group_rows(cluster: Column, arm: Column | None, nested: bool) -> Grouping:
    """Assign complete rows to clusters and arms. With ``nested``, a label names a different cluster in each arm."""
    index, labels, notes = cluster.codes, cluster.labels(), label_notes(cluster)
    if cluster.values.dtype.kind == "f" and np.abs(cluster.numbers).max() >= LARGEST_EXACT_INTEGER:
        raise DataError(
            f"Column {cluster.name!r} has labels that are infinite or too long to store as numbers, so clusters may "
            f"have been merged: {cluster.show(np.abs(cluster.numbers) >= LARGEST_EXACT_INTEGER)}. Store them as text."
        )
    if arm is None:
        return Grouping(index, tuple(labels), np.zeros(len(labels), dtype=int), (), tuple(notes))

    arm_labels = arm.labels()
    if len(arm_labels) < 2:
        raise DataError(f"Column {arm.name!r} holds only one arm, {arm_labels[0]!r}. Leave out `arm`, or check it.")
    notes += label_notes(arm)
    if OVERALL in arm_labels:
        arm_labels = [f"{label} (arm)" if label == OVERALL else label for label in arm_labels]
        notes.append(f"The arm {OVERALL!r} is shown as '{OVERALL} (arm)', as tables use that word for all arms pooled.")
    if nested:
        pairs, index = np.unique(arm.codes * len(labels) + index, return_inverse=True)
        labels = [f"{arm_labels[pair // len(labels)]}/{labels[pair % len(labels)]}" for pair in pairs.tolist()]

    cluster_arm = np.empty(len(labels), dtype=int)
    cluster_arm[index] = arm.codes
    split = np.unique(index[cluster_arm[index] != arm.codes])
    if len(split):
        raise DataError(
            f"Column {cluster.name!r} has {listing(cluster.labels(split))} in more than one arm of {arm.name!r} "
            f"({len(split):,} of its {len(labels):,} labels). If the labels start again in each arm, set `nested`. "
            f"If {arm.name!r} varies within clusters, give it among the `covariates`, not as `arm`."
        )
    return Grouping(index, tuple(labels), cluster_arm, tuple(arm_labels), tuple(notes))


def same_within_clusters(values: np.ndarray, cluster: np.ndarray) -> bool:
    """Whether all the rows of each cluster share one value."""
    one_each = np.empty(cluster.max() + 1, dtype=values.dtype)
    one_each[cluster] = values
    return bool((one_each[cluster] == values).all())
