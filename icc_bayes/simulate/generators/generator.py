"""What a scenario asks of the generators of its family."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from icc_bayes.data import ClusteredData
from icc_bayes.model.families.parts import FamilyPart
from icc_bayes.model.quantities import Estimand

if TYPE_CHECKING:
    from icc_bayes.icc import Posterior
    from icc_bayes.simulate.scenario import Scenario


class InCells(NamedTuple):
    """A generator's way with periods or sub-clusters."""

    # From the scenario, an arm, and the cluster of each place in a cell, to the outcomes as (places, cells).
    simulate: Callable[[Scenario, int, np.ndarray, np.random.Generator], np.ndarray]
    correlations: tuple[str, ...]  # that it can give, beyond the ICC


class Generators(FamilyPart, ABC):
    """Methods with a body give the usual answer."""

    names: tuple[str, ...]  # the default first
    in_cells: ClassVar[dict[str, InCells]] = {}  # by name, for those that have a way

    @abstractmethod
    def checked_fields(self, scenario: Scenario) -> dict[str, Any]:
        """Refuse what is meant for another family, and return the checked fields that are this one's alone."""

    def check(self, scenario: Scenario) -> None:
        """Raise `DataError` if a scenario whose fields are in order still cannot be simulated."""

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        return scenario.over_people(scenario.icc)

    @abstractmethod
    def like(self, fit: Posterior, rows: ClusteredData, icc: Any) -> dict[str, Any]:
        """The keywords of a `Scenario` like the ``rows``, from their robust posterior or the user's ``icc``."""

    def exposures(self, scenario: Scenario, rows: int, rng: np.random.Generator) -> np.ndarray | None:
        return None

    @abstractmethod
    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """One arm's outcomes, from each row's covariate effects, its people or exposure, and its cluster."""

    def excess_kurtosis(self, scenario: Scenario) -> float:
        """Of the clusters' true means, in the first arm and without the covariates, for the coverage study."""
        return np.nan
