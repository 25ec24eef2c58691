"""What is asked of the robust posterior, whatever the structure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from icc_bayes.distributions.likelihood import Likelihood
from icc_bayes.distributions.prior import Prior
from icc_bayes.model.quantities import Estimand


class RobustSolution(NamedTuple):
    draws: dict[Estimand, np.ndarray]  # joint ones of each quantity
    error: float  # how far a median or a limit may be off, as a share of the width
    likelihoods: dict[Estimand, Likelihood]  # of the ICC, and of k


class RobustPosterior(ABC):
    """Of one sample. ``priors`` are by quantity, and any that is left out is the default."""

    cell_factor = 1.0  # what the log likelihood of a persistence is divided by

    @abstractmethod
    def solve(self, priors: Mapping[str, Prior]) -> RobustSolution: ...

    @property
    @abstractmethod
    def reml_estimates(self) -> dict[Estimand, float]:
        """The peak of the likelihood behind it."""

    @property
    @abstractmethod
    def diagnostics(self) -> dict[str, float]: ...

    def draws(self, priors: Mapping[str, Prior]) -> dict[Estimand, np.ndarray]:
        return self.solve(priors).draws

    def draws_without_priors(self) -> dict[Estimand, np.ndarray]:
        """What the data say by themselves."""
        return self.draws({})
