"""Every method that applies, overall and in each arm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from icc_bayes.arguments import Rng
from icc_bayes.bayes.fitting import BayesOptions, assemble, fit_group
from icc_bayes.bayes.result import GroupPosterior
from icc_bayes.comparison import findings
from icc_bayes.comparison.covariates import fit_four_models
from icc_bayes.comparison.differences import arm_differences
from icc_bayes.comparison.methods import ANALYTIC_INTERVALS, METHODS, Method, chosen_methods
from icc_bayes.comparison.result import Comparison
from icc_bayes.comparison.row import Estimate
from icc_bayes.comparison.running import Runner, checked_settings, from_posterior_draws, sample_doubts, with_notes
from icc_bayes.data import ClusteredData, Covariate, prepare
from icc_bayes.data.summary import OVERALL, summarise
from icc_bayes.errors import DataError
from icc_bayes.estimators.checks import checked_sample
from icc_bayes.estimators.sample import Sample, arm_term
from icc_bayes.intervals.bootstrap import Bootstrap
from icc_bayes.priors import Prior
from icc_bayes.version import versions


def compare(
    data: Any,
    *,
    outcome: str | None = None,
    cluster: str | None = None,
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
    outcome, cluster : str
        Column names. The outcome may be binary or continuous.
    trials : str, optional
        The outcome is then a count of events out of this column, on one or several rows per cluster.
    arm : str, optional
        Constant within each cluster.
    covariates, categorical : sequence of str
        Columns to adjust for, and which numeric ones among them hold categories.
    event : optional
        Which of a binary outcome's two values counts as 1.
    nested : bool
        Cluster labels start again in each arm.
    outcome_type : {"binary", "continuous"}, optional
        Overrides what the data suggest.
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
    >>> result.recommended.scale, round(result.recommended.estimate, 1)
    ('observed', 0.2)
    """
    settings, bayes = checked_settings(level, resamples, rng, True), BayesOptions.checked(prior, engine, draws, chains)
    checked = prepare(
        data, outcome=outcome, cluster=cluster, trials=trials, arm=arm, covariates=covariates,
        categorical=categorical, event=event, nested=nested, outcome_type=outcome_type,
    )  # fmt: skip
    chosen = chosen_methods(methods, checked.outcome_type)
    work = _Work(checked, Runner(summarise(checked, data), *settings), bayes, progress or (lambda step: None))
    work.run(chosen)
    return work.result(chosen, {} if methods is None else {"methods": tuple(method.name for method in chosen)})


@dataclass
class _Work:
    """A comparison in the making."""

    data: ClusteredData
    runner: Runner
    bayes: BayesOptions
    progress: Callable[[str], None]
    rows: list[Estimate] = field(default_factory=list)
    parts: dict[tuple[bool, bool], list[GroupPosterior]] = field(default_factory=dict)  # by (arm?, covariates?)
    arm_bootstraps: dict[str, Bootstrap] = field(default_factory=dict)

    def run(self, methods: list[Method]) -> None:
        for index, group in enumerate(self.runner.data.groups):
            data = self.data.only_arm(index - 1) if index else self.data
            arm = arm_term(data)
            everything = (*arm, *data.covariates)
            samples = {terms: _sample_or_reason(data, terms) for terms in dict.fromkeys([(), arm, everything])}
            for method in methods:
                self.progress(method.title + (f", arm {group}" if index else ""))
                adjustments = [everything if method.adjusts else ()]
                for terms in dict.fromkeys([arm, everything] if method.name == "bayes" else adjustments):
                    self.rows += self._rows(group, method, terms, samples[terms], len(terms) > len(arm))
            if index and self.runner.resamples and isinstance(plain := samples[()], Sample):
                (row,) = self.runner.frequentist(group, METHODS["anova"], plain, ["observed"], ["percentile"])
                self.arm_bootstraps |= {group: row.bootstrap} if row.bootstrap else {}

    def _rows(
        self, group: str, method: Method, terms: Sequence[Covariate], sample: Sample | str, has_covariates: bool
    ) -> list[Estimate]:
        runner, name = self.runner, method.name
        try:
            variant = method.variant(self.data.outcome_type)
        except DataError as error:
            variant, sample = method.binary, str(error)
        intervals = ["credible"]
        if variant.estimator:
            intervals = [interval for interval in variant.intervals if interval in ANALYTIC_INTERVALS]
            intervals += ["bca"] if runner.resamples or not intervals else []
        if isinstance(sample, str):
            names = [term.name for term in terms]
            blanks = [runner.blank(group, name, scale, kind, names) for scale in variant.scales for kind in intervals]
            return [with_notes(blank, [sample]) for blank in blanks]
        if variant.estimator:
            return runner.frequentist(group, method, sample, variant.scales, intervals)
        if has_covariates and sample.adjusted_for in ((), (self.data.arm_name,)):
            return []  # every covariate was left out, so the rows without them say it all
        part = fit_group(self.data, group, sample, self.bayes, runner.seed)
        self.parts.setdefault((group != OVERALL, has_covariates), []).append(part)
        notes = [*sample_doubts(sample), *part.notes]
        return [
            from_posterior_draws(
                runner.blank(group, name, scale, "credible", part.adjusted_for), part.icc[scale], notes
            )
            for scale in variant.scales
        ]

    def result(self, methods: list[Method], method_settings: dict[str, Any]) -> Comparison:
        data, runner = self.data, self.runner
        without = data.without_covariates().settings
        posteriors = {
            key: assemble(
                parts,
                runner.data,
                self.bayes,
                runner.level,
                runner.seed,
                data.notes,
                data.settings if key[1] else without,
            )
            for key, parts in self.parts.items()
        }
        differences, differing = arm_differences(self.arm_bootstraps, posteriors.get((True, False)), runner.level)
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
        sampled_with = ("pymc", "nutpie", "arviz") if posteriors and self.bayes.engine == "pymc" else ()
        return Comparison(
            tuple(rows), runner.data, tuple(posteriors.values()), differences, effects, tuple(notes),
            settings | self.bayes.settings, runner.seed, versions(*sampled_with),
        )  # fmt: skip


def _sample_or_reason(data: ClusteredData, terms: Sequence[Covariate]) -> Sample | str:
    try:
        return checked_sample(data, terms)
    except DataError as error:
        return str(error)
