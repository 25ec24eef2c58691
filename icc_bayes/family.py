"""What the package asks of a kind of outcome. Each kind answers in a file of ``families/``."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from icc_bayes.arguments import one_of
from icc_bayes.errors import DataError
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.quantities import OBSERVED, Estimand

if TYPE_CHECKING:
    from icc_bayes.bayes.conditional import Quadratic
    from icc_bayes.bayes.draws import ModelDraws
    from icc_bayes.bayes.marginal import Marginal
    from icc_bayes.bayes.misfit import ModelCheck
    from icc_bayes.bayes.model_prior import LogDensity
    from icc_bayes.bayes.result import Posterior
    from icc_bayes.bayes.robust import CorrectedLikelihood
    from icc_bayes.bayes.specification import Specification
    from icc_bayes.bayes.tuning import Tuning
    from icc_bayes.data.clustered import ClusteredData
    from icc_bayes.estimators.sample import Sample
    from icc_bayes.priors import Prior
    from icc_bayes.simulate.scenario import Scenario
    from icc_bayes.structures.layered import Correlations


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
    median_ratio: str = ""
    units: str = "people"  # what the rows stand for
    outcome: str = ""  # with its article, if that is not "a <name> outcome"


class Family(ABC):
    """All that depends on the kind of outcome. Methods with a body give the usual answer."""

    name: str  # by which the table of methods knows it
    outcome_type: str  # as users give it, and as saved files hold it
    words: Words
    estimands: tuple[Estimand, ...]  # that its model reports. The first is the model's own, and takes the prior
    robust_estimands: tuple[Estimand, ...] = (OBSERVED,)  # the first is the one recommended
    median_ratio: Estimand | None = None  # given on request, and never a row of a comparison
    scales: tuple[str, ...]  # on which it takes a prior: one, or two that `to_observed` converts between
    links: tuple[str, ...]  # for GEE, the default first
    generators: tuple[str, ...] = ()  # of simulated data, the default first
    structure_is_shown = False  # in tables, with the quantity

    def __init__(self, alternatives: Mapping[str, Family] | None = None) -> None:
        self.alternatives = alternatives or {}  # other models of the same outcome, by the name of their method

    @property
    def recommended(self) -> Estimand:
        return self.robust_estimands[0]

    @property
    def with_article(self) -> str:
        return self.words.outcome or f"a {self.name} outcome"

    # The data

    counts_events = False  # out of trials, so rows with the same covariates are pooled
    has_units = False  # so the outcome is standardised

    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        """With whatever more its estimators need. ``exposure`` is for each of its rows."""
        return sample

    def adapted(self, data: ClusteredData) -> ClusteredData:
        """For an alternative model: the data as it takes them, or a `DataError` that says why it cannot."""
        return data

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        """Each distinct cluster's mean or rate, before `Sample.y_centre` and `Sample.y_spread`."""
        return sample.means[-1]

    def has_too_little(self, sample: Sample) -> bool:
        """Whether the clusters hold too little to say much of their differences."""
        return bool(sample.people.sum() - sample.counts.sum() < 30)

    def icc_notes(self, sample: Sample) -> list[Note]:
        """What must be said wherever its ICC is reported."""
        return []

    def why_uniform(self, data: ClusteredData) -> str | None:
        """How the outcome fails to vary, if it does."""
        return "has the same value for everyone" if np.ptp(data.y) == 0 else None

    def squares(self, y: np.ndarray) -> np.ndarray:
        """Each row's sum of its people's squared outcomes."""
        return y**2

    def squares_within_rows(self, y: np.ndarray, trials: np.ndarray) -> np.ndarray:
        """The same about the row's own mean."""
        return np.zeros(len(y))

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        """An outcome for each person, given the row that each belongs to."""
        return data.y

    def prevalence(self, sample: Sample) -> float | None:
        """The level that an ICC depends on, and so carries with it, if there is one."""
        return None

    def data_doubts(self, sample: Sample) -> list[Note]:
        """What is doubtful about these outcomes, whatever the method."""
        return []

    # GEE

    has_dispersion = True  # a free factor in its variance
    has_constant_variance = True  # whatever the mean
    pearson_range: tuple[float, float] = (-np.inf, np.inf)  # of the sum of squared residuals, in a fit that is sound

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        """Each row's sums of Pearson residuals and of their squares, and the SD that they were divided by."""
        residual = y - mean
        return residual, residual**2, 1.0

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Gaussian(link)

    def check_link(self, link: str, sample: Sample) -> None:
        """Raise `DataError` if GEE cannot use this link."""
        one_of(f"With {self.with_article}, `link`", link, self.links)

    def gee_remedy(self, link: str, sample: Sample) -> str:
        """What to try when the equations do not converge."""
        return "Try method 'mixed'"

    # The scales

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """From the first of `scales` to the second, for an outcome like this sample's. k is given as k²/(1 + k²)."""
        return unit

    def scale_of(self, prior: Prior) -> str:
        """The scale on which a prior is taken. A `DataError` says if it cannot be."""
        if prior.scale == "k":
            raise DataError(
                f"The prior is for k, which belongs to counts, but this is {self.with_article}. Give one for the ICC, "
                "or set `outcome_type` to 'count'."
            )
        return prior.scale if prior.scale in self.scales else self.scales[-1]

    def prior_doubts(self, prior: Prior) -> list[Note]:
        if prior.scale == "rank" != self.scale_of(prior):
            return [
                Note(
                    Code.PRIOR_ON_ANOTHER_SCALE,
                    "The prior is for the ICC of an ordinal outcome's ranks, but was used as it is for this outcome.",
                )
            ]
        return []

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Of the clusters' true means, with a row for each ICC. ``sd`` is that of a person, where it is free."""
        return mean + sd * np.sqrt(icc)[:, None] * ndtri(shares)

    # The robust posterior, and the checks of the model

    def robust_likelihood(self, sample: Sample, estimand: Estimand) -> CorrectedLikelihood:
        from icc_bayes.bayes.robust import RobustLikelihood

        return RobustLikelihood(sample, estimand)

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """The variance of the linear model's score over what normality implies, at each of these odds of the ICC."""
        return np.ones(len(odds))

    @abstractmethod
    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        """Given `robust_likelihood` for each of `robust_estimands`."""

    def model_doubts(self, sample: Sample, draws: np.ndarray) -> list[Note]:
        """About the Bayesian model's posterior, beyond what `model_check` finds. The draws are of its own estimand."""
        return []

    # The Bayesian model. Its parameters are the ICC, the coefficients ``beta``, and any of the family's own.

    parameter = "icc"  # what the first of them is called in the PyMC model
    coefficient_sd = 2.5  # of the normal prior on each standardised coefficient
    has_effects = True  # normal ones, which the PyMC model declares

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        """In the units of the standardised outcome."""
        return ()

    def split(self, sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The coefficients, and any of the family's own parameters that an engine draws along with them."""
        return theta, {}

    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        """A coefficient as `Words.model_effect`."""
        return np.exp(np.minimum(coefficient, 700))

    def coefficients(self, part: Specification, draws: ModelDraws) -> dict[str, tuple[str, np.ndarray]]:
        """By term, what it measures and its draws in the user's units."""
        names, values = part.sample.column_names, part.sample.in_users_units(draws.beta).T
        measures = ["baseline"] + [self.words.model_effect] * (len(names) - 1)
        return {name: (measure, each) for name, measure, each in zip(names, measures, values, strict=True)}

    @abstractmethod
    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        """The SD of the cluster effects, from the first parameter. Takes arrays, or PyTensor expressions."""

    def dispersion(self, own: dict[str, Any]) -> Any:
        """What the log likelihood's `quadratic` is divided by."""
        return 1.0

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
        """For each of `estimands`."""

    @abstractmethod
    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        """`cluster_levels` in up to ``count`` sets of new clusters, shaped like `Sample.copies`."""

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
        return np.array(data.y) if self.has_units else data.y.astype(int)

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

    # Posteriors with periods or sub-clusters. All but the first are for a family whose methods include "bayes".

    layered_posteriors: tuple[str, ...] = ("robust",)  # the methods
    unit_variance = 1.0  # of a measurement's own error, on the scale of the predictor and over `dispersion`

    def unit_sd(self, own: dict[str, Any]) -> Any:
        return (self.unit_variance * self.dispersion(own)) ** 0.5

    def from_observed(self, icc: float, sample: Sample) -> float:
        """The inverse of `to_observed`."""
        return icc

    def expected_response(self, eta: np.ndarray, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """A person's mean outcome and its slope in the predictor, averaged over a normal effect of this SD, if any."""
        return eta, np.ones_like(eta)

    def simulated_rows(self, eta: np.ndarray, trials: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
        """``sd`` is `unit_sd`."""
        return rng.normal(eta, sd)

    def correlation_draws(self, sample: Sample, own: Correlations, beta: np.ndarray) -> dict[str, Correlations]:
        """By scale, from those on the model's own."""
        return {"observed": own}

    # Simulation

    @abstractmethod
    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        """Refuse what is meant for another family, and return the checked fields that are this one's alone."""

    def check_scenario(self, scenario: Scenario) -> None:  # noqa: B027
        """Raise `DataError` if a scenario whose fields are in order still cannot be simulated."""

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        return scenario.over_people(scenario.icc)

    @abstractmethod
    def scenario_like(self, fit: Posterior, icc: Any) -> dict[str, Any]:
        """The keywords of a `Scenario` like the data of this robust posterior. ``icc`` is the user's own, or None."""

    def simulate_exposure(self, scenario: Scenario, rows: int, rng: np.random.Generator) -> np.ndarray | None:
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


def families() -> dict[str, Family]:
    # The families are built from the other folders' parts, so they load on first use.
    from icc_bayes.families import FAMILIES

    return FAMILIES


def family_of(outcome_type: str, is_rate: bool = False, model: str | None = None) -> Family:
    family = families()["rate" if is_rate and outcome_type == "count" else outcome_type]
    return family.alternatives.get(model or "", family)
