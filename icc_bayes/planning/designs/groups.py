"""The groups that clusters are randomised to: two arms, or sequences of conditions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from icc_bayes.core.arguments import finite_number, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.planning.computing.searches import MOST
from icc_bayes.planning.inputs.values import is_several, two
from icc_bayes.planning.wording.numbers import ARMS

_FEW_CLUSTERS = 4  # for each condition


class Groups(ABC):
    name: str
    condition_name: str  # for all the measurements under one condition
    fewest_clusters: int  # in one group
    takes_allocation: bool
    number_in_words: str  # of clusters, when the groups are equal
    few_in_words: str  # the limit for `are_few`
    first_label: str  # for an axis of the first group's clusters

    @abstractmethod
    def checked_clusters(self, value: Any, count: int) -> tuple[int, ...]:
        """For each of ``count`` groups."""

    @abstractmethod
    def ratios(self, allocation: object) -> tuple[float, ...]: ...

    def are_large_enough(self, recruited: Sequence[float], analysed: np.ndarray) -> bool:
        return min(recruited) >= self.fewest_clusters

    @abstractmethod
    def are_few(self, analysed: np.ndarray) -> bool: ...

    @abstractmethod
    def labels(self, count: int) -> Sequence[str]:
        """For a table."""

    @abstractmethod
    def curve_columns(self, clusters: Sequence[float]) -> dict[str, float]: ...

    def counts_in_words(self, clusters: Sequence[float]) -> str:
        if len(set(clusters)) == 1:
            return f"{counted(round(clusters[0]), 'cluster')} per {self.name}"
        return self._unequal_in_words(clusters)

    @abstractmethod
    def _unequal_in_words(self, clusters: Sequence[float]) -> str: ...


class TwoArms(Groups):
    name = "arm"
    condition_name = "arm"
    fewest_clusters = 2
    takes_allocation = True
    number_in_words = "number of clusters"
    few_in_words = f"{_FEW_CLUSTERS} clusters in an arm"
    first_label = "Control clusters"

    def checked_clusters(self, value: Any, count: int) -> tuple[int, ...]:
        return tuple(whole_number("clusters", each, self.fewest_clusters, MOST) for each in two("clusters", value))

    def ratios(self, allocation: object) -> tuple[float, ...]:
        if not 0.01 <= (ratio := finite_number("allocation", allocation)) <= 100:
            raise DataError.about(
                "allocation", f"is treated clusters for each control cluster, from 0.01 to 100; got {ratio:g}."
            )
        return 1.0, ratio

    def are_large_enough(self, recruited: Sequence[float], analysed: np.ndarray) -> bool:
        return super().are_large_enough(recruited, analysed) and analysed.min() >= 1

    def are_few(self, analysed: np.ndarray) -> bool:
        return analysed.min() < _FEW_CLUSTERS

    def labels(self, count: int) -> Sequence[str]:
        return ARMS

    def curve_columns(self, clusters: Sequence[float]) -> dict[str, float]:
        return {"clusters": clusters[0], "treated_clusters": clusters[1]}

    def _unequal_in_words(self, clusters: Sequence[float]) -> str:
        return f"{clusters[0]:,.0f} control and {clusters[1]:,.0f} treated clusters"


class Sequences(Groups):
    name = "sequence"
    condition_name = "condition"
    fewest_clusters = 1
    takes_allocation = False
    number_in_words = "number of clusters per sequence"
    few_in_words = f"{2 * _FEW_CLUSTERS} clusters"
    first_label = "Clusters in the first sequence"

    def checked_clusters(self, value: Any, count: int) -> tuple[int, ...]:
        counts = list(value) if is_several(value) else [value] * count
        if len(counts) != count:
            raise DataError.about(
                "clusters",
                f"has {len(counts):,} values, and the design has {count:,} sequences. Give one number for each "
                "sequence, or one for them all.",
            )
        return tuple(whole_number("<clusters> (in a sequence)", each, self.fewest_clusters, MOST) for each in counts)

    def ratios(self, allocation: object) -> tuple[float, ...]:
        raise DataError.naming(
            "<allocation> is for a control and a treated arm. For unequal sequences, give <clusters> for each, and "
            "solve for the cluster size."
        )

    def are_few(self, analysed: np.ndarray) -> bool:
        return analysed.sum() < 2 * _FEW_CLUSTERS

    def labels(self, count: int) -> Sequence[str]:
        return [f"sequence_{number}" for number in range(1, count + 1)]

    def curve_columns(self, clusters: Sequence[float]) -> dict[str, float]:
        return {"clusters": clusters[0], "total_clusters": sum(clusters)}

    def _unequal_in_words(self, clusters: Sequence[float]) -> str:
        if len(clusters) > 12:
            return f"{min(clusters):,.0f} to {max(clusters):,.0f} clusters per sequence"
        return f"{listing([f'{count:,.0f}' for count in clusters], 12, quoted=False)} clusters in the sequences"
