"""Every method that applies, overall and in each arm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from icc_bayes.arguments import Rng
from icc_bayes.bayes.fitting import BayesOptions, assemble, fit_group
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

    Overall, ANOVA, Fleiss-Cuzick and Pearson are unadjusted; the other methods adjust for the arm and the covariates.

    Parameters
    ----------
    data : DataFrame, Polars or Arrow table, or path
        An example from `load_example` knows its own columns.
    outcome : str
        A column's name. It may be binary or continuous.
    cluster : str or list of str
        The column of cluster labels, or several that together label a cluster, such as a hospital and a ward.
    trials : str, optional
        The outcome is then a count of events out of this column, on one or several rows per cluster.
    arm : str, optional
        Constant within each cluster.
    covariates, categorical : sequence of str
        Columns to adjust for, and which numeric ones among them hold categories. Dates count days.
    event : optional
        Which of a binary outcome's two values counts as 1.
    nested : bool
        Cluster labels start again in each arm.
    outcome_type : {"binary", "continuous"}, optional
        By default, an outcome with two values is binary. "continuous" scores an ordered factor by its levels.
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
        arm=arm,
        covariates=covariates,
        categorical=categorical,
        event=event,
        nested=nested,
        outcome_type=outcome_type,
    )
    checked = prepare_as(request, data)
    chosen = chosen_methods(methods, checked.outcome_type)
    work = _Work(checked, Runner(summarise(checked, data), *settings), bayes, progress or (lambda step: None))
    work.run(chosen)
    return work.result(chosen, {} if methods is None else {"methods": tuple(method.name for method in chosen)})


class _Kind(NamedTuple):
    """What tells a comparison's posteriors apart."""

    method: str
    by_arm: bool
    has_covariates: bool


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
    reviews: dict[tuple[str, tuple[Covariate, ...]], Review] = field(default_factory=dict)  # by group and terms

    def run(self, methods: list[Method]) -> None:
        for index, group in enumerate(self.runner.data.groups):
            data = self.data.only_arm(index - 1) if index else self.data
            arm = arm_term(data)
            everything = (*arm, *data.covariates)
            for method in methods:
                self.progress(method.title + (f", arm {group}" if index else ""))
                adjustments = [arm, everything] if method.gives_posterior else [everything if method.adjusts else ()]
                for terms in dict.fromkeys(adjustments):
                    self.rows += self._rows(group, data, method, terms, has_covariates=len(terms) > len(arm))
            if index and self.runner.resamples and not data.obstacle():
                plain = self._review(group, data, ()).sample
                (row,) = self.runner.frequentist(group, METHODS["anova"], plain, ["observed"], ["percentile"])
                self.arm_bootstraps |= {group: row.bootstrap} if row.bootstrap else {}

    def _review(self, group: str, data: ClusteredData, terms: tuple[Covariate, ...]) -> Review:
        if (group, terms) not in self.reviews:
            self.reviews[group, terms] = Review(self.data, group, checked_sample(data, terms), self.bayes.given_prior)
        return self.reviews[group, terms]

    def _rows(
        self, group: str, data: ClusteredData, method: Method, terms: tuple[Covariate, ...], has_covariates: bool
    ) -> list[Estimate]:
        runner, name, variant = self.runner, method.name, method.first_variant
        try:
            variant = method.variant(data.outcome_type)
            review = self._review(group, data, terms)
        except DataError as error:
            names, intervals = [term.name for term in terms], self._intervals(variant)
            blanks = [runner.blank(group, name, scale, kind, names) for scale in variant.scales for kind in intervals]
            return [with_notes(blank, [str(error)]) for blank in blanks]
        if variant.estimator:
            rows = runner.frequentist(group, method, review.sample, variant.scales, self._intervals(variant))
            return [with_model_check(row, review) for row in rows] if name == "mixed" else rows
        if has_covariates and review.sample.adjusted_for in ((), (self.data.arm_name,)):
            return []  # every covariate was left out, so the rows without them say it all
        part = fit_group(name, review, self.bayes, runner.seed)
        self.parts.setdefault(_Kind(name, group != OVERALL, has_covariates), []).append(part)
        return [
            from_posterior_draws(runner.blank(group, name, scale, "credible", part.adjusted_for), draws, part.notes)
            for scale, draws in part.icc.items()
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
        differences, differing = arm_differences(self.arm_bootstraps, of_arms, runner.level)
        effects = None
        if data.covariates and runner.resamples and {"ancova", "gee"} & {method.name for method in methods}:
            self.progress("The effect of covariates")
            effects = fit_four_models(data, runner)
        inflated = findings.inflation_note(data, runner.data)
        notes = [
            *data.notes,
            *inflated,
            *findings.difference_note(differences, differing),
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
