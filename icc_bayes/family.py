"""What the package asks of a kind of outcome. Each kind answers in a file of ``families/``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from icc_bayes.bayes.conditional import Quadratic
    from icc_bayes.bayes.draws import ModelDraws
    from icc_bayes.bayes.marginal import Marginal
    from icc_bayes.bayes.misfit import ModelCheck
    from icc_bayes.bayes.model_prior import LogDensity
    from icc_bayes.bayes.robust import RobustLikelihood
    from icc_bayes.bayes.tuning import Tuning
    from icc_bayes.data.clustered import ClusteredData
    from icc_bayes.estimators.sample import Sample
    from icc_bayes.priors import Prior
    from icc_bayes.simulate.scenario import Scenario


@dataclass(frozen=True)
class Words:
    """What tables, plots and the methods paragraph call things."""

    measure: str  # of the outcome's level
    cluster_measure: str
    model: str
    model_effect: str  # what a coefficient of the model is reported as
    effect_by_link: dict[str, str]  # the same for GEE
    mixed_model: str
    coefficient_priors: str
    closed_form_intervals: str = ""
    about_scales: str = ""


class Family(ABC):
    """All that depends on the kind of outcome. Methods with a body give the usual answer."""

    name: str  # the outcome type, as users give it and as saved files hold it
    words: Words
    scales: tuple[str, ...]  # of the model's ICC, its own first
    links: tuple[str, ...]  # for GEE, the default first
    generators: tuple[str, ...]  # of simulated data, the default first

    # The data

    counts_events: bool  # so rows with the same covariates are pooled, and the outcome is not standardised

    @abstractmethod
    def why_uniform(self, data: ClusteredData) -> str | None:
        """How the outcome fails to vary, if it does."""

    @abstractmethod
    def squares(self, y: np.ndarray) -> np.ndarray:
        """Each row's sum of its people's squared outcomes."""

    def squares_within_rows(self, y: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """The same about the row's own mean."""
        return np.zeros(len(y))

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        """An outcome for each person, given the row that each belongs to."""
        return data.y

    def prevalence(self, sample: Sample) -> float | None:
        """The level that an ICC depends on, and so carries with it, if there is one."""
        return None

    def data_doubts(self, sample: Sample) -> list[str]:
        """What is doubtful about these outcomes, whatever the method."""
        return []

    # GEE

    has_dispersion: bool  # if so its variance is a free constant, and not set by the mean
    pearson_range: tuple[float, float] = (-np.inf, np.inf)  # of the sum of squared residuals, in a fit that is sound

    @abstractmethod
    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """Each row's sums of Pearson residuals and of their squares, and the SD that they were divided by."""

    @abstractmethod
    def statsmodels_family(self, link: Any) -> Any: ...

    def check_link(self, link: str, sample: Sample) -> None:  # noqa: B027
        """Raise `DataError` if GEE cannot use this link."""

    def gee_remedy(self, link: str, sample: Sample) -> str:
        """What to try when the equations do not converge."""
        return "Try method 'mixed'"

    # The scales

    def to_observed(self, icc: np.ndarray, mean: float) -> np.ndarray:
        """From the model's own scale, for an outcome with this mean."""
        return icc

    def from_observed(self, icc: np.ndarray, mean: float) -> np.ndarray:
        return icc

    def scale_of(self, prior: Prior) -> str:
        """The scale on which a prior is taken."""
        return prior.scale if prior.scale in self.scales else self.scales[0]

    def prior_doubts(self, prior: Prior) -> list[str]:
        return []

    @abstractmethod
    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Of the clusters' true means, with a row for each ICC. ``sd`` is that of a person, where it is free."""

    # The robust posterior, and the checks of the model

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """The variance of the linear model's score over what normality implies, at each of these odds of the ICC."""
        return np.ones(len(odds))

    @abstractmethod
    def model_check(self, robust: RobustLikelihood) -> ModelCheck: ...

    def model_doubts(self, sample: Sample, observed_icc: np.ndarray) -> list[str]:
        """About the Bayesian model's posterior, beyond what `model_check` finds."""
        return []

    # The Bayesian model. Its parameters are the ICC, the coefficients ``beta``, and any of the family's own.

    coefficient_sd: float  # of the normal prior on each standardised coefficient
    own_parameters: tuple[str, ...] = ()  # in the units of the standardised outcome

    @abstractmethod
    def inverse_link(self, eta: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        """A coefficient as `Words.model_effect`."""

    @abstractmethod
    def unit_sd(self, own: dict[str, Any]) -> Any:
        """The SD within clusters, on the linear predictor's scale, that the model's own ICC is measured against."""

    def dispersion(self, own: dict[str, Any]) -> Any:
        """What the log likelihood's `quadratic` is divided by."""
        return 1.0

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
    def icc_by_scale(self, sample: Sample, draws: ModelDraws) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        """The means of up to ``count`` sets of new clusters, shaped like `Sample.copies`."""

    def declare_own(self) -> dict[str, Any]:
        """Add the family's own parameters to the current PyMC model, and return them by name."""
        return {}

    def own_variables(self, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Draws of every variable that `declare_own` adds."""
        return own

    @abstractmethod
    def declare_scales(self, sample: Sample, icc: Any, beta: Any, cluster_sd: Any) -> dict[str, Any]:
        """`icc_by_scale`, as PyTensor expressions."""

    @abstractmethod
    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        """Add the observed variable. ``eta`` and ``own`` have a value for each row, in the user's units."""

    def marginal(self, sample: Sample) -> Marginal | None:
        """What the quadrature engine integrates, if it can serve."""
        return None

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning | None:
        """The data for the compiled kernel, if that has this model. Otherwise the model is sampled from its graph."""
        return None

    def defeats_mcmc(self, sample: Sample) -> bool:
        return False

    # Simulation

    @abstractmethod
    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        """Refuse what is meant for another family, and return the checked fields that are this one's alone."""

    def check_scenario(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise `DataError` if a scenario whose fields are in order still cannot be simulated."""

    def latent_truth(self, scenario: Scenario, arm: int) -> float:
        """The arm's true ICC on the model's own scale."""
        return float(scenario.icc[arm])

    @abstractmethod
    def scenario_like(self, levels: Sequence[float], sd: float) -> dict[str, Any]:
        """The keywords of a `Scenario` whose arms have these means."""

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
        """One arm's outcomes, from each row's covariate effects, people and cluster."""

    @abstractmethod
    def excess_kurtosis(self, scenario: Scenario) -> float:
        """Of the clusters' true means, in the first arm and without the covariates."""


def families() -> dict[str, Family]:
    # The families are built from the other folders' parts, so they load on first use.
    from icc_bayes.families import FAMILIES

    return FAMILIES
