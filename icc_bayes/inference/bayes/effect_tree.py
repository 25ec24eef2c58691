"""The effects of a Bayesian model of several correlations, each made from standard normal innovations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from icc_bayes.inference.sample import CellIndex, Sample
from icc_bayes.model.structures.cells import owners, units_within
from icc_bayes.model.structures.decay import decay_mixing
from icc_bayes.model.structures.structure import Correlations, Structure


@dataclass(frozen=True, eq=False)
class EffectTree:
    """Its nodes are the clusters and then their cells; with a decay, every period of each cluster in turn."""

    structure: Structure
    times: np.ndarray | None
    parent: np.ndarray  # per node; -1 for a root
    gap: np.ndarray  # per node: its distance from its parent; 0 for a root
    node: np.ndarray  # per row
    person: np.ndarray  # per row; empty if nobody is measured again

    @classmethod
    def of(cls, cell_index: CellIndex, cluster: np.ndarray) -> "EffectTree":
        """``cluster`` counts from 0, for each of the index's rows."""
        clusters, structure, times = cluster.max() + 1, cell_index.structure, cell_index.times
        if structure.decays:
            assert times is not None
            gap, node = np.tile(np.diff(times, prepend=times[0]), clusters), cluster * len(times) + cell_index.cell
            parent = np.where(gap > 0, np.arange(len(gap)) - 1, -1)
        elif structure.has_persistence:
            cell = units_within(cluster, cell_index.cell)
            parent, node = np.append(np.full(clusters, -1), owners(cluster, cell)), clusters + cell
            gap = (parent >= 0).astype(float)
        else:
            parent, gap, node = np.full(clusters, -1), np.zeros(clusters), cluster
        person = np.empty(0, dtype=int) if cell_index.person is None else units_within(cluster, cell_index.person)
        return cls(structure, times, parent, gap, node, person)

    @property
    def n_persons(self) -> int:
        return int(self.person.max(initial=-1)) + 1

    @property
    def size(self) -> int:
        return len(self.parent) + self.n_persons

    def effects(self, correlations: Correlations, innovations: Any) -> Any:
        """On each row, in SDs of a measurement's own error. Takes one draw, as arrays or as PyTensor expressions."""
        of_nodes, kept = innovations[: len(self.parent)], correlations.persistence
        if self.structure.decays:
            assert self.times is not None
            shared = (of_nodes.reshape((-1, len(self.times))) @ decay_mixing(kept, self.times).T).ravel()[self.node]
        elif self.structure.has_persistence:
            shared = kept**0.5 * of_nodes[self.parent[self.node]] + (1 - kept) ** 0.5 * of_nodes[self.node]
        else:
            shared = of_nodes[self.node]
        total = correlations.cell_variance**0.5 * shared
        if not self.structure.has_persons:
            return total
        return total + correlations.person_variance**0.5 * innovations[len(self.parent) + self.person]


def copy_of_clusters(sample: Sample) -> np.ndarray:
    """For each of the data's clusters, its place in `Sample.copies`."""
    return np.argsort(np.argsort(sample.position, kind="stable"))


def every_cluster(sample: Sample) -> tuple[Sample, EffectTree]:
    """With a copy of each cluster that occurs more than once, as each has its own effects."""
    assert sample.cell_index is not None
    rows, segments = sample.segments.rows_of(sample.copies)
    whole = replace(
        sample.with_rows(sample.x[:, rows], sample.y[rows], sample.trials[rows], segments),
        counts=np.ones(len(sample.copies)),
        arm=sample.arm[sample.copies],
        resampled_within=sample.resampled_within[sample.copies],
        position=copy_of_clusters(sample),
        cell_index=(cell_index := sample.cell_index.at(rows)),
    )
    return whole, EffectTree.of(cell_index, segments.cluster_of_rows)
