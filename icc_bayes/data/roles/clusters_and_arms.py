"""Which cluster each row is in, and which arm each cluster is in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.checks.doubtful_values import label_notes
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.columns.cells import LARGEST_EXACT_INTEGER, listing
from icc_bayes.data.columns.column import Column


@dataclass(frozen=True)
class Grouping:
    """Clusters and arms, in the form that ``ClusteredData`` holds them."""

    cluster: np.ndarray
    cluster_labels: tuple[str, ...]
    cluster_arm: np.ndarray
    arm_labels: tuple[str, ...]
    notes: tuple[Note, ...]


def combine_labels(parts: list[Column]) -> Column:
    """The one column of labels, such as "North/2", that complete columns make together."""
    for part in parts:
        if part.values.dtype.kind == "f" and (too_long := np.abs(part.numbers) >= LARGEST_EXACT_INTEGER).any():
            raise DataError(
                f"Column {part.name!r} has labels that are infinite or too long to store as numbers, so clusters may "
                f"have been merged: {part.show(too_long)}. Store them as text."
            )
    if len(parts) == 1:
        return parts[0]
    codes = parts[0].codes
    for part in parts[1:]:
        _, first_rows, codes = np.unique(codes * len(part.values) + part.codes, return_index=True, return_inverse=True)
    pieces = list(zip(*(part.labels(part.codes[first_rows]) for part in parts), strict=True))
    labels = ["/".join(each) for each in pieces]
    if len(set(labels)) < len(labels):  # "a/b" with "c" is not "a" with "b/c"
        labels = ["/".join(map(repr, each)) for each in pieces]
    name = "/".join(part.name for part in parts)
    return Column(name, codes, np.array(labels, dtype=object), np.full(len(labels), np.nan), {})


def group_rows(
    cluster: Column,
    arm: Column | None,
    nested: bool,
    restart_advice: Callable[[np.ndarray], Note | None],
    period_advice: Callable[[np.ndarray, np.ndarray], str],
) -> Grouping:
    """Assign complete rows to clusters and arms. With ``nested``, a label names a different cluster in each arm.

    Given each row's cluster, ``restart_advice`` says in which other column the labels seem to start again, if any.
    Given its arm too, ``period_advice`` says what to do if the arm switches.
    """
    index, labels = cluster.codes, cluster.labels()
    notes: list[Note] = []
    if arm is None:
        notes += filter(None, [restart_advice(index)])
        return Grouping(index, tuple(labels), np.zeros(len(labels), dtype=int), (), tuple(notes))

    arm_labels = arm.labels()
    if len(arm_labels) < 2:
        raise DataError(f"Column {arm.name!r} holds only one arm, {arm_labels[0]!r}. Leave out `arm`, or check it.")
    notes += label_notes(arm)
    if OVERALL in arm_labels:
        arm_labels = [f"{label} (arm)" if label == OVERALL else label for label in arm_labels]
        notes.append(
            Note(
                Code.ARM_RENAMED,
                f"The arm {OVERALL!r} is shown as '{OVERALL} (arm)', as tables use that word for all arms pooled.",
            )
        )
    if nested:
        pairs, index = np.unique(arm.codes * len(labels) + index, return_inverse=True)
        labels = [f"{arm_labels[pair // len(labels)]}/{labels[pair % len(labels)]}" for pair in pairs.tolist()]

    cluster_arm = np.empty(len(labels), dtype=int)
    cluster_arm[index] = arm.codes
    split = np.unique(index[cluster_arm[index] != arm.codes])
    advice = restart_advice(index)
    if len(split):
        remedy = advice or (
            "If the labels start again in each hospital, school or the like, give that column too as `cluster`."
        )
        raise DataError(
            f"Column {cluster.name!r} has {listing(cluster.labels(split))} in more than one arm of {arm.name!r} "
            f"({len(split):,} of its {len(labels):,} labels). {period_advice(index, arm.codes)} {remedy} Set `nested` "
            f"only if no two clusters in one arm share a label. If {arm.name!r} varies within clusters, give it among "
            "the `covariates`, not as `arm`."
        )
    notes += filter(None, [advice])
    return Grouping(index, tuple(labels), cluster_arm, tuple(arm_labels), tuple(notes))


def same_within_clusters(values: np.ndarray, cluster: np.ndarray) -> bool:
    """Whether all the rows of each cluster share one value."""
    return not differs_within_cluster(values, cluster).any()


def differs_within_cluster(values: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Which rows have another value than their cluster's last row."""
    one_each = np.empty(cluster.max() + 1, dtype=values.dtype)
    one_each[cluster] = values
    return one_each[cluster] != values
