"""What defines one group's Bayesian model: its rows, its terms and clusters by name, and its priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from icc_bayes.data import ClusteredData
from icc_bayes.data.clustered import OVERALL
from icc_bayes.distributions.prior import Prior
from icc_bayes.inference.bayes.conditional_effects import Quadratic
from icc_bayes.inference.bayes.effect_tree import EffectTree, copy_of_clusters
from icc_bayes.inference.building import cell_index_of
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.sample import Sample


@dataclass(frozen=True, eq=False)
class Specification:
    """One *part* of a model: all the data, or an arm if each has its own. ``sample`` holds this group of ``data``."""

    data: ClusteredData
    group: str
    sample: Sample
    prior: Prior
    other_priors: Mapping[str, Prior] = field(default_factory=dict)  # by quantity, where they are not the default

    @property
    def prefix(self) -> str:
        """The name of its sub-model. Arms are numbered, as a user's label may not be a valid PyMC name."""
        return "" if self.group == OVERALL else f"arm{self.data.arm_labels.index(self.group)}"

    def alone(self) -> "Specification":
        """The same model, with its group as a data set of its own."""
        if self.group == OVERALL:
            return self
        return replace(self, data=self.data.only_arm(self.data.arm_labels.index(self.group)), group=OVERALL)

    def variable(self, name: str) -> str:
        return f"{self.prefix}::{name}" if self.prefix else name

    def dim(self, name: str) -> str:
        return f"{self.prefix}_{name}" if self.prefix else name

    @cached_property
    def members(self) -> np.ndarray:
        """Which of the data's clusters are in the group."""
        return self.data.members(self.group)

    @cached_property
    def rows(self) -> np.ndarray:
        return self.members[self.data.cluster]

    @property
    def cluster_labels(self) -> list[str]:
        return np.array(self.data.cluster_labels, dtype=object)[self.members].tolist()

    @property
    def cluster_of_row(self) -> np.ndarray:
        return (np.cumsum(self.members) - 1)[self.data.cluster[self.rows]]

    @property
    def design(self) -> np.ndarray:
        """(rows, terms), in the user's own units."""
        columns = np.column_stack([np.ones(self.rows.sum()), *(term.values for term in self.sample.terms)])
        return columns[:, np.append(True, self.sample.kept)]

    @cached_property
    def quadratic(self) -> Quadratic:
        """For the sample's distinct clusters."""
        return Model.of(self.sample.family).quadratic(self.sample)

    @cached_property
    def clusters(self) -> Quadratic:
        """The same for each of the data's."""
        return self.quadratic.of(self.sample.position)

    @cached_property
    def tree(self) -> EffectTree:
        """With periods or sub-clusters: the effects as the sampler numbers them, for the data's own rows."""
        cell_index = cell_index_of(self.alone().data, self.sample.terms)
        assert cell_index is not None
        return EffectTree.of(cell_index, copy_of_clusters(self.sample)[self.cluster_of_row])


def coordinates(parts: Sequence[Specification]) -> dict[str, Any]:
    """The labels along each dimension of the model. Rows go by their position in the user's table."""
    data = parts[0].data
    labels: dict[str, Any] = {"row": np.arange(len(data.y)) if data.source_rows is None else data.source_rows}
    labels |= {"arm": [part.group for part in parts]} if parts[0].prefix else {}
    for part in parts:
        labels |= {part.dim("term"): list(part.sample.column_names), part.dim("cluster"): part.cluster_labels}
        labels |= {part.dim("effect"): np.arange(part.tree.size)} if part.sample.has_cells else {}
    return labels
