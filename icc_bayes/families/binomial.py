"""A binary outcome, as people or as events out of trials, and the random-intercept logistic model."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import betaincinv, expit, ndtri, softmax

from icc_bayes.arguments import probability
from icc_bayes.bayes.cautions import TOO_FEW
from icc_bayes.bayes.conditional import Quadratic, draws_on_a_grid
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.logistic_check import LogisticCheck
from icc_bayes.bayes.marginal import LogisticMarginal
from icc_bayes.bayes.misfit import ModelCheck
from icc_bayes.bayes.model_prior import COEFFICIENT_SD, LogDensity
from icc_bayes.bayes.robust import RobustLikelihood, score_weights
from icc_bayes.bayes.tuning import Tuning, logistic_reference, tune_logistic
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators import scales
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family, Words
from icc_bayes.simulate import outcomes
from icc_bayes.simulate.scenario import Scenario

_FEW_EVENTS = 10
_LEAST_ODDS = 1e-7
_ALMOST_ONE = 1 - 1e-14
_BLOCK = 200_000


class Binomial(Family):
    name = "binary"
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
    )
    scales = ("latent", "observed")
    links = ("logit", "log", "identity")
    generators = tuple(outcomes.BINARY)
    counts_events = True
    has_dispersion = False
    # One person on the wrong side of a fitted probability of 0.5 adds at least 1, so less means that the covariates
    # separate the two values. Far more than the number of people means that the coefficients have diverged.
    pearson_range = (0.01, 1e12)
    coefficient_sd = COEFFICIENT_SD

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

    def data_doubts(self, sample: Sample) -> list[str]:
        doubts, events = [], sample.counts @ sample.totals
        if min(events, sample.people.sum() - events) < _FEW_EVENTS:
            doubts.append(TOO_FEW)
        share = np.bincount(sample.stratum, sample.totals) / np.bincount(sample.stratum, sample.sizes)
        if sample.stratum.any() and np.isin(share, (0, 1)).any():
            doubts.append("In one arm everyone has the same outcome, which distorts an ICC over all arms.")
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

    def to_observed(self, icc: np.ndarray, mean: float) -> np.ndarray:
        return scales.latent_to_observed(icc, mean)

    def from_observed(self, icc: np.ndarray, mean: float) -> np.ndarray:
        return scales.observed_to_latent(icc, mean)

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Normal log odds for a latent ICC, and a beta for an observed one."""
        icc = np.clip(icc, 1e-9, 1 - 1e-9)[:, None]
        if scale == "latent":
            sigma = scales.cluster_sd(icc)
            return expit(scales.intercept_for(mean, sigma) + sigma * ndtri(shares))
        precision = 1 / icc - 1
        return betaincinv(mean * precision, (1 - mean) * precision, shares)

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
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

    def model_check(self, robust: RobustLikelihood) -> ModelCheck:
        return LogisticCheck(robust)

    def inverse_link(self, eta: np.ndarray) -> np.ndarray:
        return expit(eta)

    def effect_of(self, coefficient: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(coefficient, 700))

    def unit_sd(self, own: dict[str, Any]) -> Any:
        return np.sqrt(scales.LOGISTIC_VARIANCE)

    def quadratic(self, sample: Sample) -> Quadratic:
        return logistic_reference(sample).quadratic

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def log_likelihood(eta: np.ndarray) -> np.ndarray:
            return sample.y * eta - sample.trials * (np.maximum(eta, 0) + np.log1p(np.exp(-np.abs(eta))))

        return draws_on_a_grid(sample, draws, quadratic, shares, log_likelihood)

    def icc_by_scale(self, sample: Sample, draws: ModelDraws) -> dict[str, np.ndarray]:
        x, people = _patterns(sample)
        sigma, size = scales.cluster_sd(np.minimum(draws.icc, _ALMOST_ONE)), max(1, _BLOCK // len(people))
        blocks = (slice(start, start + size) for start in range(0, len(sigma), size))
        observed = [scales.observed_icc(draws.beta[block] @ x, people, sigma[block]) for block in blocks]
        return {"latent": draws.icc, "observed": np.concatenate(observed)}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        rows, copies = sample.segments.rows_of(sample.copies)
        draws = draws.thinned(count, values_each=len(rows))
        sigma = scales.cluster_sd(np.minimum(draws.icc[:, None], _ALMOST_ONE))
        effects = sigma * rng.standard_normal((len(sigma), len(sample.copies)))
        p = expit(draws.beta @ sample.x[:, rows] + copies.spread(effects))
        events = rng.binomial(sample.trials[rows].astype(np.int64), p)
        return copies.total(events.astype(float)) / sample.sizes[sample.copies]

    def declare_scales(self, sample: Sample, icc: Any, beta: Any, cluster_sd: Any) -> dict[str, Any]:
        import pymc as pm

        x, people = _patterns(sample)
        effects = np.linspace(-8, 8, 161)
        weights = softmax(-(effects**2) / 2)
        p = pm.math.sigmoid((beta @ x)[:, None] + cluster_sd * effects)
        mean = p @ weights
        between = (p - mean[:, None]) ** 2 @ weights
        return {"latent": icc, "observed": (between @ people) / ((mean * (1 - mean)) @ people)}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Binomial(name, n=data.trials.astype(int), logit_p=eta, observed=data.y.astype(int), dims="row")

    def marginal(self, sample: Sample) -> LogisticMarginal:
        return LogisticMarginal(sample)

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning:
        return tune_logistic(sample, log_prior)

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
        if scenario.generator != "two-point":
            return {}
        return {"high_share": 0.5 if scenario.high_share is None else probability("`high_share`", scenario.high_share)}

    def scenario_like(self, levels: Sequence[float], sd: float) -> dict[str, Any]:
        return {"prevalence": levels}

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

    def latent_truth(self, scenario: Scenario, arm: int) -> float:
        """That of a logistic model with the same observed ICC."""
        _, sigma = outcomes.logistic_parameters(scenario.prevalence[arm], scenario.icc[arm], scenario.offsets(arm))
        return float(scales.latent_icc(np.array(sigma)))

    def excess_kurtosis(self, scenario: Scenario) -> float:
        from scipy.stats import kurtosis

        risks, many = _risks(scenario, 0, outcomes.Offsets(np.zeros(1), np.ones(1))), 400_000
        return float(kurtosis(risks(np.zeros(many), np.arange(many), np.random.default_rng(0))))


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
