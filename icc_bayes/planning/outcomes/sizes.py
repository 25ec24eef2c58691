"""How an outcome's clusters are sized: in people, or for rates in person-time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import gammainc

from icc_bayes.core.arguments import finite_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.saving import Record
from icc_bayes.planning.computing.searches import MOST, first_whole, rounded_up, threshold, whole_numbers_around
from icc_bayes.planning.inputs.values import checked_positive, is_several, two
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.wording.numbers import by_arm

_LARGEST_CLUSTER = 10_000  # that is tried for the cheapest design


class FoundSize(NamedTuple):
    rounded: float
    unrounded: float


@dataclass(frozen=True)
class ClusterSize(Record, ABC):
    """That of a cluster, or of each of its periods or sub-clusters."""

    keyword: ClassVar[str]
    name: ClassVar[str]
    short_name: ClassVar[str]
    counted_in: ClassVar[str]
    is_whole: ClassVar[bool]

    mean: float

    @classmethod
    def read(cls, request: PlanRequest) -> "ClusterSize":
        """With a stand-in if it is left out."""
        given = getattr(request, cls.keyword)
        return cls(MOST if given is None else cls._checked(given))

    @classmethod
    @abstractmethod
    def _checked(cls, value: object) -> float: ...

    @classmethod
    def is_left_out(cls, request: PlanRequest) -> bool:
        return not request.has(cls.keyword)

    @property
    def by_group(self) -> Any:
        """For each arm or sequence, or one for them all."""
        return self.mean

    @property
    def least_mean(self) -> float:
        """Among the arms that have clusters."""
        return self.mean

    def endless(self) -> Self:
        return replace(self, mean=np.inf)

    def steps_to_search(self, attrition: float) -> tuple[int, int]:
        """The least and the most, for the cheapest design."""
        return 1, MOST

    @property
    def table_values(self) -> dict[str, float]:
        return {self.keyword: self.mean}

    @property
    def people(self) -> Any:
        return None

    @property
    def exposure(self) -> float | None:
        return None

    def refuse_too_small(self, attrition: float) -> None:
        """If nothing would be left to analyse."""

    @abstractmethod
    def smallest(
        self, works: Callable[[float], bool], attrition: float, largest: float, figures: int
    ) -> FoundSize | None:
        """The smallest size that works, if one up to ``largest`` does."""

    @abstractmethod
    def curve_points(self, attrition: float, count: int) -> list[float]:
        """Sizes around this one, and including it."""

    @property
    @abstractmethod
    def in_words(self) -> str: ...

    @abstractmethod
    def total_in_words(self, clusters: int, people: Sequence[int], measurements: Sequence[int]) -> str: ...

    def draws_in_cell(self, analysed: float) -> float:
        """How many outcomes a simulation generates for a cell of this analysed size."""
        return 1

    def refuse_mixed_model(self, analysed: float) -> None:
        """If a simulated cell is too small for one."""

    def share_empty(self, analysed: float, cv: float) -> float:
        """Of the simulated clusters."""
        return 0.0


class People(ClusterSize):
    keyword = "cluster_size"
    name = "cluster size"
    short_name = "size"
    counted_in = "people"
    is_whole = True

    @classmethod
    def read(cls, request: PlanRequest) -> ClusterSize:
        if (sizes := sizes_by_arm(request)) is not None:
            return PeopleByArm(MOST if sizes[1] is None else sizes[1], control=sizes[0])
        return cls(MOST if cls.is_left_out(request) else cls._checked(two(cls.keyword, request.cluster_size)[0]))

    @classmethod
    def is_left_out(cls, request: PlanRequest) -> bool:
        return _control_and_treated(request)[1] is None

    def steps_to_search(self, attrition: float) -> tuple[int, int]:
        return _leaving_one(attrition), _LARGEST_CLUSTER

    @classmethod
    def _checked(cls, value: object) -> float:
        size = finite_number("cluster_size", value)
        if not 1 <= size <= MOST:
            raise DataError.about("cluster_size", f"must be from 1 to {MOST:,} people; got {size:g}.")
        return int(size) if size.is_integer() else size

    @property
    def people(self) -> Any:
        return self.mean

    def refuse_too_small(self, attrition: float) -> None:
        if self.mean * (1 - attrition) < 1 - 1e-9:
            raise DataError.naming(
                f"<attrition> of {attrition:g} leaves less than one person in a cluster of {self.mean:g}. "
                "Raise <cluster_size>, or state the loss as <cluster_loss>."
            )

    def smallest(
        self, works: Callable[[float], bool], attrition: float, largest: float, figures: int
    ) -> FoundSize | None:
        if (size := first_whole(works, _leaving_one(attrition))) is None:
            return None
        return FoundSize(size, threshold(works, max(size - 1, 1 / (1 - attrition)), size, figures))

    def curve_points(self, attrition: float, count: int) -> list[float]:
        return whole_numbers_around(self.mean, _leaving_one(attrition), count)

    @property
    def in_words(self) -> str:
        return f"{self.mean:,.10g} {'person' if self.mean == 1 else 'people'}"

    def total_in_words(self, clusters: int, people: Sequence[int], measurements: Sequence[int]) -> str:
        words = f"{sum(people):,} people"
        return words if measurements == people else f"{words}, who give {sum(measurements):,} measurements"

    def draws_in_cell(self, analysed: float) -> float:
        return analysed

    def refuse_mixed_model(self, analysed: float) -> None:
        if analysed < 2:
            raise DataError.naming(
                "The simulated mixed model needs at least 2 people in a cell, after attrition. Raise <cluster_size>."
            )

    def share_empty(self, analysed: float, cv: float) -> float:
        """Those whose gamma size m is rounded to nobody: the mean of 1 − m where m is below 1."""
        if not cv:
            return 0.0
        shape = cv**-2
        return float(gammainc(shape, shape / analysed) - analysed * gammainc(shape + 1, shape / analysed))


@dataclass(frozen=True)
class PeopleByArm(People):
    """``mean`` is the treated arm's, and is the one that can be solved for. Clusters of one are people on their own."""

    control: float

    name = "size of the treated arm's clusters"

    @property
    def by_group(self) -> np.ndarray:
        return np.array([self.control, self.mean])

    @property
    def people(self) -> tuple[float, float]:
        return self.control, self.mean

    @property
    def least_mean(self) -> float:
        return min(set(self.people) - {1}, default=1)

    def endless(self) -> Self:
        control, treated = (1 if size == 1 else np.inf for size in self.people)
        return replace(self, control=control, mean=treated)

    @property
    def table_values(self) -> dict[str, float]:
        return {"cluster_size_control": self.control, "cluster_size_treated": self.mean}

    def refuse_too_small(self, attrition: float) -> None:
        for size in set(self.people) - {1}:
            People(size).refuse_too_small(attrition)

    @property
    def in_words(self) -> str:
        if 1 in self.people:
            return People(max(self.people)).in_words
        return by_arm(*(People(size).in_words for size in self.people))


class PersonTime(ClusterSize):
    keyword = "exposure"
    name = "exposure"
    short_name = "exposure"
    counted_in = "person-time"
    is_whole = False

    @classmethod
    def _checked(cls, value: object) -> float:
        if is_several(value):
            raise DataError.naming(
                "<exposure> must be one number, a cluster's mean. If it varies, give its <cv> as well."
            )
        return checked_positive("exposure", value)

    @property
    def exposure(self) -> float:
        return self.mean

    def smallest(
        self, works: Callable[[float], bool], attrition: float, largest: float, figures: int
    ) -> FoundSize | None:
        """It is rounded up to three figures."""
        if not works(largest):
            return None
        exposure = threshold(works, 0, largest, figures)
        decimals = 2 - math.floor(math.log10(exposure))
        return FoundSize(round(math.ceil(exposure * 10.0**decimals) / 10.0**decimals, decimals), exposure)

    def curve_points(self, attrition: float, count: int) -> list[float]:
        return (self.mean * np.arange(1, count + 1) / 16).tolist()

    @property
    def in_words(self) -> str:
        return f"{self.mean:,.10g} units of person-time"

    def total_in_words(self, clusters: int, people: Sequence[int], measurements: Sequence[int]) -> str:
        return PersonTime(clusters * self.mean).in_words


def _leaving_one(attrition: float) -> int:
    """The whole cluster size that leaves one person to analyse."""
    return rounded_up(1 / (1 - attrition))


def sizes_by_arm(request: PlanRequest) -> tuple[float, float | None] | None:
    """The arms' cluster sizes, if they are given apart and may differ. The treated arm's may be left out."""
    control, treated = _control_and_treated(request)
    if control == treated:
        return None
    if control is None:
        raise DataError.naming("Of a pair for <cluster_size>, only the treated arm's can be left out and solved for.")
    return People._checked(control), None if treated is None else People._checked(treated)


def _control_and_treated(request: PlanRequest) -> list[Any]:
    if is_several(request.cluster_size) and len(request.cluster_size) != 2:
        raise DataError.naming(
            "<cluster_size> must be one number, the mean, or a (control, treated) pair. For sizes that vary within an "
            "arm, give their <cv> as well."
        )
    return two("cluster_size", request.cluster_size)
