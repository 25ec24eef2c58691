"""A binary outcome, as people or as events out of trials, and the random-intercept logistic model."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betaincinv, expit, ndtri, softmax

from icc_bayes.arguments import probability
from icc_bayes.bayes import Posterior
from icc_bayes.bayes.cautions import TOO_FEW
from icc_bayes.bayes.conditional import Quadratic, draws_on_a_grid
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.logistic_check import LogisticCheck
from icc_bayes.bayes.marginal import GlmmMarginal
from icc_bayes.bayes.misfit import ModelCheck
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.robust import score_weights
from icc_bayes.bayes.tuning import Tuning, coefficients_quadratic, tune_glmm
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators import scales
from icc_bayes.estimators.algebra import Segments
from icc_bayes.estimators.bands import ObservedIcc
from icc_bayes.estimators.layered.logistic import UNCHECKED_SHAPE
from icc_bayes.estimators.logistic import Logistic
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family, Words
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.quantities import LATENT, MEDIAN_ODDS_RATIO, OBSERVED, Estimand
from icc_bayes.simulate import outcomes
from icc_bayes.simulate.checks import refuse_other_fields
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.structures import EXCHANGEABLE
from icc_bayes.structures.layered import Correlations

_FEW_EVENTS = 10
_LEAST_ODDS = 1e-7
_ALMOST_ONE = 1 - 1e-14
_BLOCK = 200_000


class Binomial(Family):
    name = outcome_type = "binary"
    words = Words(
        measure="prevalence",
        cluster_measure="proportion",
        model="logistic",
        model_effect="odds ratio",
        effect_by_link={"logit": "odds ratio", "log": "risk ratio", "identity": "difference"},
        mixed_model="logistic model by adaptive quadrature",
        coefficient_priors="Normal(0, 2.5) priors on the centred, scaled coefficients",
        closed_form_intervals=" with modified Wald and linear intervals (Ridout et al. 1999; Zou and Donner 2004)",
        about_scales="The observed scale is the correlation between two people's outcomes, and the only one for a "
        "design effect. The latent scale is that of the logistic model's underlying variable; it is larger, and must "
        "not be used to size a trial.",
        median_ratio="median odds ratio",
    )
    estimands: tuple[Estimand, ...] = (LATENT, OBSERVED)
    median_ratio: Estimand | None = MEDIAN_ODDS_RATIO
    unit_variance = scales.LOGISTIC_VARIANCE
    scales = ("latent", "observed")
    links = ("logit", "log", "identity")
    generators = tuple(outcomes.BINARY)
    counts_events = True
    layered_posteriors: tuple[str, ...] = ("bayes", "robust")
    has_dispersion = has_constant_variance = False
    # One person on the wrong side of a fitted probability of 0.5 adds at least 1, so less means that the covariates
    # separate the two values. Far more than the number of people means that the coefficients have diverged.
    pearson_range = (0.01, 1e12)

    def why_uniform(self, data: ClusteredData) -> str | None:
        return {0: "has no events", data.n: "has only events"}.get(int(data.y.sum()))

    def squares(self, y: np.ndarray) -> np.ndarray:
        return y

    def squares_within_rows(self, y: np.ndarray, trials: np.ndarray) -> np.ndarray:
        return y * (1 - y / trials)

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        place_in_row = np.arange(len(row)) - (np.cumsum(data.trials) - data.trials)[row]
        return (place_in_row < data.y[row]).astype(float)

    def prevalence(self, sample: Sample) -> float:
        return sample.mean

    def data_doubts(self, sample: Sample) -> list[Note]:
        doubts, events = [], sample.counts @ sample.totals
        if min(events, sample.people.sum() - events) < _FEW_EVENTS:
            doubts.append(TOO_FEW)
        share = np.bincount(sample.stratum, sample.totals) / np.bincount(sample.stratum, sample.sizes)
        if sample.stratum.any() and np.isin(share, (0, 1)).any():
            doubts.append(
                Note(
                    Code.ARM_WITHOUT_VARIATION,
                    "In one arm everyone has the same outcome, which distorts an ICC over all arms.",
                )
            )
        return doubts

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        sd = np.sqrt(mean * (1 - mean))
        return (y - trials * mean) / sd, y * (1 - mean) / mean + (trials - y) * mean / (1 - mean), sd

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Binomial(link)

    def gee_remedy(self, link: str, sample: Sample) -> str:
        if link != "logit":
            return "Try the logit link"
        if sample.n_coefficients > 1:
            return "Check for a covariate that separates the outcome's two values, or try method 'mixed'"
        return super().gee_remedy(link, sample)

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        return scales.latent_to_observed(unit, sample.mean)

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Normal log odds for a latent ICC, and a beta for an observed one."""
        icc = np.clip(icc, 1e-9, 1 - 1e-9)[:, None]
        if scale == "latent":
            sigma = scales.cluster_sd(icc)
            return expit(scales.intercept_for(mean, sigma) + sigma * ndtri(shares))
        precision = 1 / icc - 1
        return betaincinv(mean * precision, (1 - mean) * precision, shares)

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        return binary_kappa(sample, fitted, odds)

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        return LogisticCheck(robust[OBSERVED])

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return EXCHANGEABLE.cluster_sd(icc, np.sqrt(scales.LOGISTIC_VARIANCE))

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(GlmmMarginal(Logistic(sample)))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            log_denominator = np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta)))
            return sample.y * eta - sample.trials * log_denominator, sample.trials * expit(eta)

        return draws_on_a_grid(sample, draws, quadratic, shares, of_rows)

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        sigma = scales.cluster_sd(np.minimum(draws.icc, _ALMOST_ONE))
        x, people = _patterns(sample)
        observed = ObservedIcc(x, people, Segments(np.array([len(people)])), draws.beta.mean(axis=0))
        return {LATENT: draws.icc, OBSERVED: observed(draws.beta, sigma, np.ones((1, 1)))}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        rows, copies = sample.segments.rows_of(sample.copies)
        draws = draws.thinned(count, values_each=len(rows))
        sigma = scales.cluster_sd(np.minimum(draws.icc[:, None], _ALMOST_ONE))
        effects = sigma * rng.standard_normal((len(sigma), len(sample.copies)))
        p = expit(draws.beta @ sample.x[:, rows] + copies.spread(effects))
        events = rng.binomial(sample.trials[rows].astype(np.int64), p)
        return copies.total(events.astype(float)) / sample.sizes[sample.copies]

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        import pymc as pm

        x, people = _patterns(sample)
        effects = np.linspace(-8, 8, 161)
        weights = softmax(-(effects**2) / 2)
        p = pm.math.sigmoid((beta @ x)[:, None] + self.cluster_sd(icc, own) * effects)
        mean = p @ weights
        between = (p - mean[:, None]) ** 2 @ weights
        return {LATENT: icc, OBSERVED: (between @ people) / ((mean * (1 - mean)) @ people)}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Binomial(name, n=data.trials.astype(int), logit_p=eta, observed=self.observed(data), dims="row")

    def marginal(self, sample: Sample) -> GlmmMarginal | None:
        return GlmmMarginal(Logistic(sample))

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning | None:
        return tune_glmm(GlmmMarginal(Logistic(sample)), log_prior)

    def from_observed(self, icc: float, sample: Sample) -> float:
        return float(scales.observed_to_latent(icc, sample.mean))

    def expected_response(self, eta: np.ndarray, sd: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        if sd is None:
            return expit(eta), expit(eta) * expit(-eta)
        return scales.mean_probability(eta, sd), np.subtract(*scales.probability_moments(eta, sd))

    def simulated_rows(self, eta: np.ndarray, trials: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
        return rng.binomial(trials.astype(np.int64), expit(eta)).astype(float)

    def correlation_draws(self, sample: Sample, own: Correlations, beta: np.ndarray) -> dict[str, Correlations]:
        (x, people), latent = _patterns(sample), np.minimum(np.broadcast_arrays(*own), _ALMOST_ONE)
        size = max(1, _BLOCK // max(len(people), 1000))
        blocks = (slice(start, start + size) for start in range(0, len(beta), size))
        observed = [scales.observed_correlations(Correlations(*latent[:, at]), beta[at] @ x, people) for at in blocks]
        return {"latent": own, "observed": Correlations(*np.hstack(observed).clip(0, 1))}

    def model_doubts(self, sample: Sample, draws: np.ndarray) -> list[Note]:
        return [UNCHECKED_SHAPE] if sample.layers else []

    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        if scenario.prevalence is None:
            raise DataError("A binary generator needs a `prevalence`; the normal one takes `mean` and `sd` instead.")
        if scenario.skewness or scenario.sd != 1 or np.any(scenario.mean):
            raise DataError(
                "`mean`, `sd` and `skewness` are for the normal generator; a binary one takes `prevalence`."
            )
        for name in ("effect_shape", "error_shape"):
            if getattr(scenario, name) is not None:
                raise DataError(f"`{name}` is for the normal generator; a binary one has a shape of its own.")
        refuse_other_fields(scenario, "prevalence", "high_share")
        if scenario.generator != "two-point":
            return {}
        return {"high_share": 0.5 if scenario.high_share is None else probability("`high_share`", scenario.high_share)}

    def scenario_like(self, fit: Posterior, icc: Any) -> dict[str, Any]:
        return {"icc": estimated_icc(fit, icc), "prevalence": fit.data.arm_levels}

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        return rng.binomial(trials, _calibrated(scenario, arm)(offset, cluster, rng))

    def check_scenario(self, scenario: Scenario) -> None:
        for arm in range(len(scenario.sizes)) if scenario.high_share else ():
            _calibrated(scenario, arm)  # refuses an ICC that two risks cannot give

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        """The latent one is that of a logistic model with the same observed ICC."""
        if estimand == OBSERVED:
            return super().truth(scenario, estimand)
        arms = enumerate(zip(scenario.prevalence, scenario.icc, strict=True))
        sigmas = [outcomes.logistic_parameters(*each, scenario.offsets(arm))[1] for arm, each in arms]
        return scenario.over_people(scales.latent_icc(np.array(sigmas)))

    def excess_kurtosis(self, scenario: Scenario) -> float:
        from scipy.stats import kurtosis

        risks, many = _risks(scenario, 0, outcomes.Offsets(np.zeros(1), np.ones(1))), 400_000
        return float(kurtosis(risks(np.zeros(many), np.arange(many), np.random.default_rng(0))))


def binary_kappa(sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
    """From the beta-binomial's moments, as if a cluster's members shared its mean fitted prevalence."""
    from scipy.stats import betabinom

    counts, n = sample.counts, sample.sizes
    half_an_event = 0.5 / (counts @ n)
    p = np.clip(fitted, half_an_event, 1 - half_an_event)
    odds = np.maximum(odds, _LEAST_ODDS)[:, None]
    a, c, information = score_weights(sample, odds)
    s = np.average(p * (1 - p), weights=counts * n) / (1 + odds)
    # As W = n·mean·(1 - mean), a cluster's score is a constant + linear·r + square·r².
    linear, square = -c * n * (1 - 2 * p) / (2 * s), (a * (a - c) + c * n) / (2 * s)
    variance, skewness, excess_kurtosis = betabinom.stats(n, p / odds, (1 - p) / odds, moments="vsk")
    sd = np.sqrt(variance) / n
    score_variance = (
        linear**2 * sd**2 + 2 * linear * square * skewness * sd**3 + square**2 * (excess_kurtosis + 2) * sd**4
    )
    return np.maximum(score_variance @ counts / information, 1e-6)


def _patterns(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Covariate patterns, and how many people have each. Clusters often share theirs."""
    if len(sample.y) >= 50_000:
        return sample.x, sample.people
    x, pattern = np.unique(sample.x, axis=1, return_inverse=True)
    return x, np.bincount(pattern.ravel(), sample.people)


@lru_cache(maxsize=256)
def _calibrated(scenario: Scenario, arm: int) -> outcomes.Calibrated:
    return _risks(scenario, arm, scenario.offsets(arm))


def _risks(scenario: Scenario, arm: int, offsets: outcomes.Offsets) -> outcomes.Calibrated:
    own = {} if scenario.high_share is None else {"high_share": scenario.high_share}
    return outcomes.BINARY[scenario.generator](scenario.prevalence[arm], scenario.icc[arm], offsets, **own)
