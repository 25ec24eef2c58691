"""Every method that applies, overall and in each arm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from icc_bayes.arguments import Rng
from icc_bayes.bayes.fitting import BayesOptions, assemble, fit_group, modelled_by
from icc_bayes.bayes.result import GroupPosterior, Posterior
from icc_bayes.bayes.review import Review
from icc_bayes.comparison import findings
from icc_bayes.comparison.covariates import fit_four_models
from icc_bayes.comparison.differences import arm_differences
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS, Method, Variant, chosen_methods
from icc_bayes.comparison.result import Comparison
from icc_bayes.comparison.row import Estimate
from icc_bayes.comparison.running import Runner, checked_settings, from_posterior_draws, with_model_check, with_notes
from icc_bayes.data import ClusteredData, Covariate, DataRequest, prepare_as
from icc_bayes.data.summary import OVERALL, summarise
from icc_bayes.errors import DataError
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.sample import arm_term
from icc_bayes.intervals.bootstrap import Bootstrap
from icc_bayes.priors import Prior
from icc_bayes.version import versions


def compare(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | Sequence[str] | None = None,
    trials: str | None = None,
    exposure: str | None = None,
    arm: str | None = None,
    covariates: Sequence[str] = (),
    categorical: Sequence[str] = (),
    event: object = None,
    nested: bool = False,
    outcome_type: str | None = None,
    methods: Sequence[str] | None = None,
    level: float = 0.95,
    resamples: int = 2000,
    prior: Prior | None = None,
    engine: str = "pymc",
    draws: int = 1000,
    chains: int = 4,
    rng: Rng = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Line up the ICC by every method, with analytic, BCa and credible intervals, overall and in each arm.

    Overall, ANOVA, Fleiss-Cuzick, Pearson and Hayes-Bennett are unadjusted; the other methods adjust for the arm and
    the covariates. A count also gets k, the coefficient of variation between clusters.

    Parameters
    ----------
    data : DataFrame, Polars or Arrow table, or path
        An example from `load_example` knows its own columns.
    outcome : str
        A column's name. It may be binary, continuous, a count or ordinal.
    cluster : str or list of str
        The column of cluster labels, or several that together label a cluster, such as a hospital and a ward.
    trials : str, optional
        The outcome is then a count of events out of this column, on one or several rows per cluster.
    exposure : str, optional
        Person-time, or expected events. It makes the outcome a count, on a row per person or per cluster.
    arm : str, optional
        Constant within each cluster.
    covariates, categorical : sequence of str
        Columns to adjust for, and which numeric ones among them hold categories. Dates count days.
    event : optional
        Which of a binary outcome's two values counts as 1.
    nested : bool
        Cluster labels start again in each arm.
    outcome_type : {"binary", "continuous", "count", "ordinal"}, optional
        By default, an outcome with two values is binary, an ordered factor of words is ordinal, and numbers are
        continuous. "continuous" scores an ordered factor by its levels.
    methods : sequence of str, optional
        By default, all that apply. See `estimate`.
    resamples : int
        Of whole clusters, within arms. 0 leaves the bootstrap out.
    prior, engine, draws, chains
        As for `posterior`.
    rng : int or Generator, optional
        The same seed gives the same answer.
    progress : callable, optional
        Called with a few words before each slow step.

    Examples
    --------
    >>> from icc_bayes import load_example
    >>> result = compare(load_example("rat-litters"), engine="quadrature", resamples=200, rng=1)
    >>> result.recommended.method, round(result.recommended.estimate, 1)
    ('robust', 0.3)
    """
    settings, bayes = checked_settings(level, resamples, rng, True), BayesOptions.checked(prior, engine, draws, chains)
    request = DataRequest(
        outcome=outcome,
        cluster=cluster,
        trials=trials,
        exposure=exposure,
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
    )
    checked = prepare_as(request, data)
    chosen = chosen_methods(methods, checked.family)
    if bayes.given_prior:
        checked.family.scale_of(bayes.given_prior)  # refuses one that cannot serve, before the slow part
    work = _Work(checked, Runner(summarise(checked, data), *settings), bayes, progress or (lambda step: None))
    work.run(chosen)
    return work.result(chosen, {} if methods is None else {"methods": tuple(method.name for method in chosen)})


class _Kind(NamedTuple):
    """What tells a comparison's posteriors apart."""

    method: str
    by_arm: bool
    has_covariates: bool


class _Model(NamedTuple):
    """What tells a comparison's samples apart."""

    group: str
    alternative: str | None
    terms: tuple[str, ...]


@dataclass
class _Work:
    """A comparison in the making."""

    data: ClusteredData
    runner: Runner
    bayes: BayesOptions
    progress: Callable[[str], None]
    rows: list[Estimate] = field(default_factory=list)
    parts: dict[_Kind, list[GroupPosterior]] = field(default_factory=dict)
    arm_bootstraps: dict[str, Bootstrap] = field(default_factory=dict)
    reviews: dict[_Model, Review] = field(default_factory=dict)

    def run(self, methods: list[Method]) -> None:
        for index, group in enumerate(self.runner.data.groups):
            data = self.data.only_arm(index - 1) if index else self.data
            for method in methods:
                self.progress(method.title + (f", arm {group}" if index else ""))
                wanted = (False, True) if method.gives_posterior and data.covariates else (bool(data.covariates),)
                for with_covariates in wanted:
                    self.rows += self._rows(group, data, method, with_covariates)
            if index and self.runner.resamples and not data.obstacle():
                plain, estimand = self._review(group, data, ()).sample, data.family.recommended
                (row,) = self.runner.frequentist(group, self._simplest, plain, [estimand], ["percentile"])
                self.arm_bootstraps |= {group: row.bootstrap} if row.bootstrap else {}

    @property
    def _simplest(self) -> Method:
        """The moment method by which the arms are compared."""
        return METHODS["anova" if self.data.family.recommended.is_icc else "hayes-bennett"]

    def _review(self, group: str, data: ClusteredData, terms: Sequence[Covariate]) -> Review:
        """``data`` hold the group alone, as its model takes them."""
        key = _Model(group, data.model, tuple(term.name for term in terms))
        if key not in self.reviews:
            whole, sample = replace(self.data, model=data.model), checked_sample(data, terms)
            self.reviews[key] = Review(whole, group, sample, self.bayes.given_prior)
        return self.reviews[key]

    def _rows(self, group: str, data: ClusteredData, method: Method, with_covariates: bool) -> list[Estimate]:
        runner, name, variant = self.runner, method.name, method.first_variant
        terms = _terms(method, data, with_covariates)
        try:
            variant, modelled = method.variant(data.family), modelled_by(name, data)
            review = self._review(group, modelled, _terms(method, modelled, with_covariates))
        except DataError as error:
            names, cells = [term.name for term in terms], product(variant.estimands, self._intervals(variant))
            return [with_notes(runner.blank(group, name, *cell, names), [str(error)]) for cell in cells]
        if variant.estimator:
            rows = runner.frequentist(group, method, review.sample, variant.estimands, self._intervals(variant))
            rows = [with_notes(row, modelled.notes[len(data.notes) :]) for row in rows]
            return [with_model_check(row, review) for row in rows] if method.has_model else rows
        if with_covariates and review.sample.adjusted_for in ((), (self.data.arm_name,)):
            return []  # every covariate was left out, so the rows without them say it all
        part = fit_group(name, review, self.bayes, runner.seed)
        self.parts.setdefault(_Kind(name, group != OVERALL, with_covariates), []).append(part)
        return [
            from_posterior_draws(
                runner.blank(group, name, estimand, "credible", part.adjusted_for), draws, part.notes_on(estimand)
            )
            for estimand, draws in part.draws.items()
        ]

    def _intervals(self, variant: Variant) -> list[str]:
        if not variant.estimator:
            return ["credible"]
        analytic = [interval for interval in variant.intervals if interval in ANALYTIC_INTERVALS]
        return analytic + (["bca"] if self.runner.resamples or not analytic else [])

    def _posterior(self, kind: _Kind) -> Posterior:
        data, runner = self.data, self.runner
        settings = (data if kind.has_covariates else data.without_covariates()).settings
        parts = self.parts[kind]
        return assemble(kind.method, parts, runner.data, self.bayes, runner.level, runner.seed, data.notes, settings)

    def result(self, methods: list[Method], method_settings: dict[str, Any]) -> Comparison:
        data, runner = self.data, self.runner
        posteriors = {kind: self._posterior(kind) for kind in self.parts}
        of_arms = [fit for kind, fit in posteriors.items() if kind.by_arm and not kind.has_covariates]
        differences, differing = arm_differences(self._simplest.name, self.arm_bootstraps, of_arms, runner)
        effects, able = None, {method.name for method in methods if data.family.name in method.variants}
        if data.covariates and runner.resamples and {"ancova", "gee"} & able:
            self.progress("The effect of covariates")
            effects = fit_four_models(data, runner)
        inflated = findings.inflation_note(data, runner.data)
        notes = [
            *data.notes,
            *inflated,
            *findings.difference_note(differences, differing, data.family.recommended),
            *findings.informative_size_note(data, runner.data),
            *findings.row_findings(self.rows, data.notes),
        ]
        rows = [
            with_notes(
                row, [*(inflated if row.group == OVERALL and not METHODS[row.method].adjusts else []), *data.notes]
            )
            for row in self.rows
        ]
        settings = data.settings | method_settings | {"level": runner.level, "resamples": runner.resamples}
        of_model = tuple(fit for fit in posteriors.values() if fit.method == "bayes")
        sampled_with = ("pymc", "nutpie", "arviz") if of_model and self.bayes.engine == "pymc" else ()
        return Comparison(
            rows=tuple(rows),
            data=runner.data,
            posteriors=of_model,
            robust_posteriors=tuple(fit for fit in posteriors.values() if fit.method == "robust"),
            differences=differences,
            covariate_effects=effects,
            notes=tuple(notes),
            settings=settings | self.bayes.settings(),
            seed=runner.seed,
            versions=versions(*sampled_with),
        )


def _terms(method: Method, data: ClusteredData, with_covariates: bool) -> tuple[Covariate, ...]:
    return (*arm_term(data), *(data.covariates if with_covariates else ())) if method.adjusts else ()
