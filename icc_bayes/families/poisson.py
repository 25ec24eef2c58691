"""A count, with or without an exposure, and the random-intercept Poisson model.

A sample's ``expected`` is its exposure times the overall rate, so the intercept is near 0 whatever the unit of time.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import gammaincinv

from icc_bayes.bayes import Posterior
from icc_bayes.bayes.conditional import Quadratic, cluster_sd, draws_on_a_grid
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.marginal import PoissonMarginal
from icc_bayes.bayes.misfit import ModelCheck
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.robust import CorrectedLikelihood
from icc_bayes.bayes.robust_rates import RateLikelihood
from icc_bayes.bayes.simulated_check import RateCheck
from icc_bayes.bayes.tuning import Tuning, coefficients_quadratic, tune_glmm
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.errors import DataError
from icc_bayes.estimators.count_scales import Exposures, relative_rate
from icc_bayes.estimators.dispersion import Dispersion
from icc_bayes.estimators.poisson import PoissonModel
from icc_bayes.estimators.sample import Sample
from icc_bayes.family import Family, Words
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.priors import Prior
from icc_bayes.quantities import MEDIAN_RATE_RATIO, OBSERVED, Estimand, K
from icc_bayes.results import format_mean
from icc_bayes.simulate import counts
from icc_bayes.simulate.scenario import Scenario

_FEW_EVENTS = 30
_BLOCK = 200_000
_LARGEST_MEAN = 1e15  # that NumPy can draw a count for
_WORDS = Words(
    measure="mean",
    cluster_measure="mean",
    model="Poisson",
    model_effect="rate ratio",
    effect_by_link={"log": "rate ratio", "identity": "difference"},
    mixed_model="Poisson model by adaptive quadrature",
    coefficient_priors="Normal(0, 2.5) priors on the centred, scaled coefficients",
    about_scales="k is the SD of the clusters' true rates over their mean, and sizes a trial of rates. The ICC is the "
    "correlation between two counts in a cluster. It grows with the length of follow-up, and k does not.",
    median_ratio="median rate ratio",
    units="rows",
    outcome="a count",
)


class Poisson(Family):
    outcome_type = "count"
    estimands = (K, OBSERVED)
    median_ratio = MEDIAN_RATE_RATIO
    links = ("log", "identity")
    generators = tuple(counts.RATES)
    structure_is_shown = True
    has_constant_variance = False
    parameter = "k_share"

    def __init__(self, is_rate: bool, alternatives: Mapping[str, Family] | None = None) -> None:
        """A rate has an exposure, or a row for each cluster. Its rows are not alike, so only the models give an ICC."""
        super().__init__(alternatives)
        self.is_rate, self.name, self.words = is_rate, "count", _WORDS
        self.robust_estimands, self.scales = (OBSERVED, K), ("k", "observed")
        if is_rate:
            self.name, self.words = "rate", replace(_WORDS, measure="rate", cluster_measure="rate", outcome="a rate")
            self.robust_estimands, self.scales, self.layered_posteriors = (K,), ("k",), ()

    def why_uniform(self, data: ClusteredData) -> str | None:
        if not data.y.any():
            return "has no events"
        return None if self.is_rate else super().why_uniform(data)

    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        time = np.ones(len(sample.y)) if exposure is None else exposure
        rate = sample.people @ sample.y / (sample.people @ time)
        return replace(sample, expected=rate * time, log_rate=float(np.log(rate)) if rate else 0.0)

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        assert sample.expected is not None
        return np.exp(sample.log_rate) * sample.totals / sample.segments.total(sample.expected)

    def has_too_little(self, sample: Sample) -> bool:
        return bool(sample.counts @ sample.totals < _FEW_EVENTS) or (
            not self.is_rate and super().has_too_little(sample)
        )

    def data_doubts(self, sample: Sample) -> list[Note]:
        events = np.bincount(sample.stratum, sample.totals)
        if (events > 0).all():
            return []
        return [
            Note(Code.ARM_WITHOUT_VARIATION, "One arm has no events, so it says nothing of how its clusters differ.")
        ]

    def icc_notes(self, sample: Sample) -> list[Note]:
        if not self.is_rate:
            return []
        exposure = format_mean(sample.mean / np.exp(sample.log_rate))
        return [
            Note(
                Code.ICC_DEPENDS_ON_EXPOSURE,
                f"The ICC is for rows like these, with a mean exposure of {exposure}. It grows with that; k does not.",
            )
        ]

    def pearson(self, y: np.ndarray, trials: np.ndarray, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        sd = np.sqrt(mean)
        residual = (y - mean) / sd
        return residual, residual**2, sd

    def statsmodels_family(self, link: Any) -> Any:
        from statsmodels.api import families

        return families.Poisson(link)

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """The odds of the ICC are k² times the mean count, over the dispersion."""
        odds = unit / (1 - unit) * sample.mean / Dispersion.of(sample).typical
        return odds / (1 + odds)

    def scale_of(self, prior: Prior) -> str:
        if prior.scale not in self.scales:
            why = "The ICC of a rate changes with follow-up" if self.is_rate else f"A count has no {prior.scale} scale"
            raise DataError(
                f"The prior is for {prior.subject}. {why}, so give one for k, such as "
                "priors.from_interval(0.1, 0.5, scale='k')."
            )
        return prior.scale

    def cluster_quantiles(self, icc: np.ndarray, scale: str, mean: float, sd: float, shares: np.ndarray) -> np.ndarray:
        """Of gamma rates, with a row for each k."""
        shape = 1 / np.maximum(icc, 1e-6)[:, None] ** 2
        return mean * gammaincinv(shape, shares) / shape

    def robust_likelihood(self, sample: Sample, estimand: Estimand) -> CorrectedLikelihood:
        return RateLikelihood(sample) if estimand == K else super().robust_likelihood(sample, estimand)

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """From the kurtosis of gamma rates, as for k."""
        return 1 + 3 * odds * Dispersion.of(sample).typical / sample.mean

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        return _Check(robust[K], PoissonModel(robust[K].sample), lambda beta: (beta, {}))

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return np.sqrt(-np.log1p(-icc))  # as exp(sd²) = 1 + k²

    def alpha(self, own: dict[str, Any]) -> Any:
        """A count of mean m has the variance m + alpha·m², given its cluster."""
        return 0.0

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        return super().few_rows(Exposures(sample).rows, beta)

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(PoissonMarginal(PoissonModel(sample)))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean = sample.trials * relative_rate(eta)
            return sample.y * eta - mean, mean * np.exp(sample.log_rate)

        return draws_on_a_grid(sample, draws, quadratic, shares, of_rows)

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        exposures, parts = Exposures(sample), []
        size = max(1, _BLOCK // len(exposures.rows.y))
        for some in (draws.at(slice(start, start + size)) for start in range(0, len(draws.icc), size)):
            parts.append(exposures.icc(some.beta, cluster_sd(self, some), self.alpha(some.own), sample.counts[None]))
        return {K: K.from_unit(np.minimum(draws.icc, 1 - 1e-14)), OBSERVED: np.concatenate(parts)}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        source = self._rows_to_simulate(sample)
        rows, copies = source.segments.rows_of(sample.copies)
        draws, exposure = draws.thinned(count, values_each=len(rows)), source.trials[rows]
        effects = cluster_sd(self, draws)[:, None] * rng.standard_normal((len(draws.icc), len(sample.copies)))
        means = exposure * relative_rate(draws.beta @ source.x[:, rows] + copies.spread(effects))
        if np.any(alpha := self.alpha(draws.own)):
            means *= rng.gamma(1 / alpha[:, None], alpha[:, None], means.shape)
        events = rng.poisson(np.minimum(copies.total(means), _LARGEST_MEAN))
        return np.exp(sample.log_rate) * events / copies.total(exposure)

    def _rows_to_simulate(self, sample: Sample) -> Sample:
        """Their ``trials`` hold the exposure."""
        return Exposures(sample).rows

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        exposures, k_squared = Exposures(sample), icc / (1 - icc)
        rows, copies = exposures.rows, exposures.rows.segments.spread(sample.counts)
        rate = np.exp(beta @ rows.x) * (1 + k_squared) ** 0.5
        means, squared_means = rate @ (copies * rows.trials), rate**2 @ (copies * exposures.squares)
        between, within = squared_means * k_squared, means + self.alpha(own) * squared_means * (1 + k_squared)
        return {K: k_squared**0.5, OBSERVED: between / (between + within)}

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.Poisson(name, self._mean(eta, data), observed=self.observed(data), dims="row")

    def _mean(self, eta: Any, data: ClusteredData) -> Any:
        return np.exp(eta) * (1 if data.exposure is None else data.exposure)

    def marginal(self, sample: Sample) -> PoissonMarginal | None:
        return PoissonMarginal(PoissonModel(sample))

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning | None:
        return tune_glmm(PoissonMarginal(PoissonModel(sample)), log_prior)

    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        return counts.checked_fields(scenario)

    def scenario_like(self, fit: Posterior, icc: Any) -> dict[str, Any]:
        data, k = fit.data, float(np.median(fit.draws(quantity="k")))
        mean_count = data.means @ data.denominators / data.sizes.sum()
        excess = (fit.parts[0].diagnostics["dispersion"] - 1) / mean_count
        like = {
            "icc": icc,
            "rate": data.arm_levels,
            "k": min(k, counts.LARGEST_K),
            "overdispersion": excess / (1 + k**2),
        }
        if data.exposures is None:
            return like
        per_row = data.exposures / data.sizes
        spread = per_row.std() / per_row.mean() if data.sizes.max() == 1 else 0.0  # people's own are not kept
        return like | {"exposure": data.exposures.sum() / data.sizes.sum(), "exposure_cv": min(spread, 2.0)}

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        return scenario.over_people(scenario.k) if estimand == K else counts.true_icc(scenario)

    def simulate_exposure(self, scenario: Scenario, rows: int, rng: np.random.Generator) -> np.ndarray | None:
        return counts.exposures(scenario, rows, rng) if self.is_rate else None

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        return counts.simulate(scenario, arm, offset, trials, cluster, rng)


class _Check(RateCheck):
    robust: RateLikelihood

    def notes(self) -> list[Note]:
        return self.robust.rates.dispersion.notes()

    def fault(self, alpha: float) -> str | None:
        return None if self.notes() else super().fault(alpha)  # overdispersion alone would bend the scores
