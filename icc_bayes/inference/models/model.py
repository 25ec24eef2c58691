"""What is asked of a family's mixed model, to fit it by maximum likelihood or by either Bayesian engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from icc_bayes.core.notes import Note
from icc_bayes.model.families.parts import FamilyPart
from icc_bayes.model.quantities import Estimand
from icc_bayes.model.structures.structure import Correlations

if TYPE_CHECKING:
    from icc_bayes.data.clustered import ClusteredData
    from icc_bayes.inference.bayes.conditional_effects import Quadratic
    from icc_bayes.inference.bayes.draws import ModelDraws
    from icc_bayes.inference.bayes.mcmc.intercept_kernel_data import KernelData
    from icc_bayes.inference.bayes.quadrature.marginal import Marginal
    from icc_bayes.inference.bayes.specification import Specification
    from icc_bayes.inference.diagnostics.model_check import ModelCheck
    from icc_bayes.inference.estimator import Estimator
    from icc_bayes.inference.sample import Sample
    from icc_bayes.numerics.binned_density import LogDensity


class Model(FamilyPart, ABC):
    """Its parameters are the ICC, the coefficients ``beta``, and any of the family's own.

    Methods with a body give the usual answer.
    """

    estimator: type[Estimator]  # by maximum likelihood, for one level of clusters
    structured_estimator: type[Estimator] | None = None  # for several correlations, which the engines then take too
    estimator_options: tuple[str, ...] = ("nodes",)
    parameter = "icc"  # what the first parameter is called in the PyMC model
    coefficient_sd = 2.5  # of the normal prior on each standardised coefficient
    has_effects = True  # normal ones, which the PyMC model declares

    def adapted(self, data: ClusteredData) -> ClusteredData:
        """For an alternative model: the data as it takes them, or a `DataError` that says why it cannot."""
        return data

    @abstractmethod
    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        """Given the robust likelihood of each of the family's `robust_estimands`."""

    def model_doubts(self, sample: Sample, draws: np.ndarray) -> list[Note]:
        """About the Bayesian model's posterior, beyond what `model_check` finds. The draws are of its own estimand."""
        return []

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        """In the units of the standardised outcome."""
        return ()

    def split(self, sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The coefficients, and any of the family's own parameters that an engine draws along with them."""
        return theta, {}

    def coefficients(self, part: Specification, draws: ModelDraws) -> dict[str, tuple[str, np.ndarray]]:
        """By term, what it measures and its draws in the user's units."""
        names, values = part.sample.column_names, part.sample.in_users_units(draws.beta).T
        measures = ["baseline"] + [self.family.words.model_effect] * (len(names) - 1)
        return {name: (measure, each) for name, measure, each in zip(names, measures, values, strict=True)}

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        """What `cluster_draws` is given. With thousands of rows the slopes are well known, so like rows are pooled."""
        return sample if len(sample.y) <= 2000 else sample.coarsened(beta, 0.2)

    @abstractmethod
    def quadratic(self, sample: Sample) -> Quadratic: ...

    @abstractmethod
    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Quantiles of each cluster's effect given each draw, and its expected mean there.

        Both have the shape of ``shares``: (any number, draws, the data's clusters).
        """

    @abstractmethod
    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        """For each of the family's `estimands`."""

    def correlation_draws(self, sample: Sample, own: Correlations, beta: np.ndarray) -> dict[str, Correlations]:
        """By scale, from those on the model's own."""
        return {"observed": own}

    @abstractmethod
    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        """`Outcome.cluster_levels` in up to ``count`` sets of new clusters, shaped like `Sample.copies`."""

    def declare_own(self, part: Specification) -> dict[str, Any]:
        """Add the family's own parameters to the current PyMC model, and return them by name."""
        return {}

    def own_variables(self, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Draws of every variable that `declare_own` adds."""
        return own

    @abstractmethod
    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        """`estimand_draws`, as PyTensor expressions."""

    def observed(self, data: ClusteredData) -> np.ndarray:
        """The outcome as the PyMC model holds it."""
        return np.array(data.y) if self.family.has_units else data.y.astype(int)

    @abstractmethod
    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        """Add the observed variable. ``eta`` and ``own`` have a value for each row, in the user's units."""

    def marginal(self, sample: Sample) -> Marginal | None:
        """What the quadrature engine integrates, if it can serve."""
        return None

    def kernel_data(self, sample: Sample, log_prior: LogDensity) -> KernelData | None:
        """The data for the compiled kernel, if that has this model. Otherwise the model is sampled from its graph."""
        return None

    def defeats_mcmc(self, sample: Sample) -> bool:
        return False
