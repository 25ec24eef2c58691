"""An ordinal outcome, and the random-intercept cumulative logit model. The other methods take its midranks."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from icc_bayes.bayes import Posterior
from icc_bayes.bayes.conditional import Quadratic, cluster_sd, draws_on_a_grid
from icc_bayes.bayes.draws import ModelDraws
from icc_bayes.bayes.marginal import GlmmMarginal
from icc_bayes.bayes.misfit import ModelCheck
from icc_bayes.bayes.model_prior import LogDensity
from icc_bayes.bayes.simulated_check import SimulatedCheck
from icc_bayes.bayes.specification import Specification
from icc_bayes.bayes.tuning import Tuning, coefficients_quadratic, tune_glmm
from icc_bayes.data.clustered import ClusteredData
from icc_bayes.estimators import ranks, scales
from icc_bayes.estimators.cumulative_logit import Categories, CumulativeLogit
from icc_bayes.estimators.sample import Sample
from icc_bayes.families.binomial import binary_kappa
from icc_bayes.family import Family, Words
from icc_bayes.quantities import LATENT, MEDIAN_ODDS_RATIO, RANK, Estimand
from icc_bayes.simulate import ordinal
from icc_bayes.simulate.scenario import Scenario, estimated_icc
from icc_bayes.structures import EXCHANGEABLE

_BEYOND = 100.0  # a cut point that nobody passes


class Ordinal(Family):
    name = outcome_type = "ordinal"
    words = Words(
        measure="mean",
        cluster_measure="mean",
        model="cumulative logit",
        model_effect="odds ratio",
        effect_by_link={"identity": "difference in midrank"},
        mixed_model="cumulative logit model by adaptive quadrature",
        coefficient_priors="Normal(0, 2.5) priors on the centred, scaled coefficients and on the logs of the gaps "
        "between cut points",
        about_scales="The rank scale is the correlation between two people's midranks, and the one for a design "
        "effect. The latent scale is that of the cumulative logit model's underlying variable; it is larger, and must "
        "not be used to size a trial.",
        median_ratio="median odds ratio",
        outcome="an ordinal outcome",
    )
    estimands = (LATENT,)
    robust_estimands = (RANK,)
    median_ratio = MEDIAN_ODDS_RATIO
    scales = ("latent", "rank")
    links = ("identity",)
    generators = ("cumulative-logit",)

    def completed(self, sample: Sample, exposure: np.ndarray | None) -> Sample:
        return replace(sample, y=_midranks(sample.y, sample.people), scores=sample.y)

    def person_outcomes(self, data: ClusteredData, row: np.ndarray) -> np.ndarray:
        return _midranks(data.y, data.trials)

    def cluster_levels(self, sample: Sample) -> np.ndarray:
        assert sample.scores is not None
        return sample.segments.total(sample.scores) / sample.sizes

    def to_observed(self, unit: np.ndarray, sample: Sample) -> np.ndarray:
        """At the sample's shares of the categories. Far out, the rank ICC's odds grow as the effects' SD."""
        categories, sigma = Categories(sample), scales.cluster_sd(unit)
        shares, inside = categories.people / categories.people.sum(), np.minimum(sigma, ranks.LARGEST_SD)
        intercepts = scales.intercept_for(1 - categories.below, inside[:, None])
        icc = [ranks.rank_icc(shares, *each, np.zeros(1), np.ones(1)) for each in zip(intercepts, inside, strict=True)]
        return expit(logit(icc) + np.log(sigma / inside))

    def kappa(self, sample: Sample, fitted: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """When most people share one category the midranks are like a rare binary outcome, so its kappa is taken."""
        people = Categories(sample).people
        commonest = np.full(len(fitted), max(people.max() / people.sum(), 0.5))
        return np.maximum(binary_kappa(sample, commonest, odds), 1)

    def model_check(self, robust: Mapping[Estimand, Any]) -> ModelCheck:
        sample = robust[RANK].sample
        shape = "the clusters' log odds do not look normal"
        return SimulatedCheck(robust[RANK], CumulativeLogit(sample), partial(self.split, sample), shape)

    def own_parameters(self, sample: Sample) -> tuple[str, ...]:
        return ("log_gap",) if Categories(sample).n_gaps else ()

    def split(self, sample: Sample, theta: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        p = sample.n_coefficients
        return theta[..., :p], {"log_gap": theta[..., p:]} if theta.shape[-1] > p else {}

    def coefficients(self, part: Specification, draws: ModelDraws) -> dict[str, tuple[str, np.ndarray]]:
        """The cut points take the intercept's place, as in other software: the log odds of lying at or below each."""
        terms, categories = super().coefficients(part, draws), Categories(part.sample)
        cuts = _cuts(categories, draws) - terms.pop("intercept")[1][:, None]
        labels = [part.data.categories[score] for score in categories.scores]
        named = zip(pairwise(labels), cuts.T, strict=True)
        return {f"{lower} | {upper}": ("baseline", each) for (lower, upper), each in named} | terms

    def cluster_sd(self, icc: Any, own: dict[str, Any]) -> Any:
        return EXCHANGEABLE.cluster_sd(icc, np.sqrt(scales.LOGISTIC_VARIANCE))

    def few_rows(self, sample: Sample, beta: np.ndarray) -> Sample:
        assert sample.scores is not None
        first, segments, (people,) = sample.pooled(sample.trials, apart=[sample.scores])
        rows = sample.with_rows(sample.x[:, first], sample.y[first] * people, people, segments)
        return replace(rows, scores=sample.scores[first])

    def quadratic(self, sample: Sample) -> Quadratic:
        return coefficients_quadratic(self.marginal(sample))

    def cluster_draws(
        self, sample: Sample, draws: ModelDraws, quadratic: Quadratic, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        categories = Categories(sample)
        cuts = _cuts(categories, draws)
        edges = np.pad(cuts, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        lower, upper = edges[:, categories.of_row], edges[:, categories.of_row + 1]

        def of_rows(eta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            steps = zip(np.diff(categories.scores), cuts.T, strict=True)
            # Measured from a step below the lowest category, the mean is positive, as the grid needs.
            score = 1 + sum(step * expit(eta - cut[:, None]) for step, cut in steps)
            return sample.trials * (log_expit(upper - eta) + log_expit(eta - lower)), sample.trials * score

        effects, means = draws_on_a_grid(sample, draws, quadratic, shares, of_rows)
        return effects, means - 1 + categories.scores[0]

    def estimand_draws(self, sample: Sample, draws: ModelDraws) -> dict[Estimand, np.ndarray]:
        return {LATENT: draws.icc}

    def predicted_means(self, sample: Sample, draws: ModelDraws, count: int, rng: np.random.Generator) -> np.ndarray:
        categories, (rows, copies) = Categories(sample), sample.segments.rows_of(sample.copies)
        draws = draws.thinned(count, values_each=len(rows))
        effects = cluster_sd(self, draws)[:, None] * rng.standard_normal((len(draws.icc), len(sample.copies)))
        latent = draws.beta @ sample.x[:, rows] + copies.spread(effects) + rng.logistic(size=(len(effects), len(rows)))
        category = [np.searchsorted(cuts, each) for cuts, each in zip(_cuts(categories, draws), latent, strict=True)]
        return copies.total(categories.scores[category]) / sample.sizes[sample.copies]

    def declare_own(self, part: Specification) -> dict[str, Any]:
        """A cut above each of the data's categories but the last. One that the group lacks gets no room."""
        import pymc as pm

        categories, cuts = Categories(part.sample), np.zeros(1)
        if categories.n_gaps:
            log_gap = pm.Normal("log_gap", 0, self.coefficient_sd, shape=categories.n_gaps)
            cuts = pm.math.exp(log_gap) @ categories.cuts_from_gaps
        held_below = np.searchsorted(categories.scores, list(part.data.categories)[:-1], side="right")
        return {"cuts": pm.math.concatenate([[-_BEYOND], cuts, [_BEYOND]])[held_below]}

    def declare_estimands(self, sample: Sample, icc: Any, beta: Any, own: dict[str, Any]) -> dict[Estimand, Any]:
        return {LATENT: icc}

    def observed(self, data: ClusteredData) -> np.ndarray:
        """PyMC counts the categories from 0."""
        return np.searchsorted(list(data.categories), data.y)

    def observe(self, name: str, eta: Any, own: dict[str, Any], data: ClusteredData) -> None:
        import pymc as pm

        pm.OrderedLogistic(name, eta, own["cuts"], compute_p=False, observed=self.observed(data), dims="row")

    def marginal(self, sample: Sample) -> GlmmMarginal:
        return GlmmMarginal(CumulativeLogit(sample))

    def kernel_tuning(self, sample: Sample, log_prior: LogDensity) -> Tuning:
        return tune_glmm(self.marginal(sample), log_prior)

    def scenario_fields(self, scenario: Scenario) -> dict[str, Any]:
        return ordinal.checked_fields(scenario)

    def check_scenario(self, scenario: Scenario) -> None:
        for arm in range(len(scenario.sizes)):
            ordinal.parameters(scenario, arm)  # refuses an ICC that cannot be reached

    def scenario_like(self, fit: Posterior, icc: Any) -> dict[str, Any]:
        assert fit.data.category_counts is not None
        counts = fit.data.category_counts
        shifts = ordinal.shifts(counts)
        return {"icc": estimated_icc(fit, icc), "shares": counts.sum(axis=0) / counts.sum(), "mean": shifts}

    def truth(self, scenario: Scenario, estimand: Estimand) -> float:
        if estimand == RANK:
            return super().truth(scenario, estimand)
        sigmas = np.array([ordinal.parameters(scenario, arm)[1] for arm in range(len(scenario.sizes))])
        return scenario.over_people(scales.latent_icc(sigmas))

    def simulate(
        self,
        scenario: Scenario,
        arm: int,
        offset: np.ndarray,
        trials: np.ndarray,
        cluster: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        return ordinal.simulate(scenario, arm, offset, cluster, rng)


def _midranks(scores: np.ndarray, people: np.ndarray) -> np.ndarray:
    category = np.unique(scores, return_inverse=True)[1]
    return ranks.midranks(np.bincount(category, people) / people.sum())[category]


def _cuts(categories: Categories, draws: ModelDraws) -> np.ndarray:
    """(draws, cuts), with the one nearest the median at 0."""
    return np.exp(draws.own.get("log_gap", np.empty((len(draws.icc), 0)))) @ categories.cuts_from_gaps
