"""A Monte Carlo study: scenarios by methods by intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, one_of, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import FilePath
from icc_bayes.core.formatting import format_level
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.progress import Progress
from icc_bayes.icc.running.rows import checked_settings
from icc_bayes.inference.methods import METHODS
from icc_bayes.inference.methods.choosing import chosen_methods, variants_for
from icc_bayes.model.quantities import ICC_SCALES, LATENT, OTHER_CORRELATIONS, Estimand
from icc_bayes.runner.execution import Execution
from icc_bayes.simulate.analysis import NO_INTERVAL, Analysis, Chunk
from icc_bayes.simulate.performance import measures, power_measures
from icc_bayes.simulate.scenario import Scenario
from icc_bayes.simulate.scenario_checks import listed
from icc_bayes.simulate.study import Study

_CHUNK = 250
_SHOWN = [
    "scenario",
    "method",
    "quantity",
    "scale",
    "interval",
    "truth",
    "mean",
    "rmse",
    "coverage",
    "coverage_mcse",
    "width",
    "no_interval",
    "power",
]


def run_study(
    scenarios: Scenario | Sequence[Scenario],
    *,
    methods: Sequence[str] | None = None,
    intervals: Sequence[str] | None = None,
    scales: Sequence[str] = ("observed",),
    quantities: Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    replicates: int = 1000,
    resamples: int = 2000,
    level: float = 0.95,
    rng: Rng = None,
    workers: int | None = None,
    dask: Any = None,
    checkpoint: FilePath | None = None,
    progress: Progress = None,
) -> Study:
    """Simulate each scenario many times, and measure each method's bias, error and coverage, and the power it leads to.

    Parameters
    ----------
    methods : sequence of str, optional
        By default, all that apply. ``bayes`` uses the quadrature engine, and one level of clusters.
    intervals : sequence of str, optional
        Each method takes those of them that it has; by default, its own default. ``["none"]`` gives estimates alone.
    scales : sequence of str
        For the methods that have two.
    quantities : sequence of str, optional
        For counts: "k" and "icc"; with periods or sub-clusters, those of `estimate`. By default, all that apply.
    options : dict, optional
        By method, such as ``{"gee": {"convention": "geepack"}, "bayes": {"prior": prior}}``.
    workers : int, optional
        Local processes; by default one for each core. The results are the same for any number.
    dask : distributed.Client or str, optional
        Run on this cluster, or the one at this scheduler's address.
    checkpoint : path, optional
        A folder for finished work. Running the same study with it again resumes.
    progress : bool or callable, optional
        As for `compare`.

    Examples
    --------
    >>> design = Scenario("normal", [10] * 12, icc=0.1)
    >>> study = run_study(design, methods=["anova"], replicates=250, rng=1)
    >>> bool(abs(study.table.coverage[0] - 0.95) < 0.04)
    True
    """
    scenarios = listed(scenarios)
    if not scenarios or not all(isinstance(scenario, Scenario) for scenario in scenarios):
        raise DataError("`scenarios` must be a Scenario, or a list of them.")
    execution = Execution(workers, dask, checkpoint, progress)
    level, resamples, seed = checked_settings(level, resamples, execution.seed(rng))
    request = {
        "methods": methods,
        "intervals": intervals,
        "scales": scales,
        "quantities": quantities,
        "options": options,
    }
    table = tabulate(scenarios, replicates, seed, execution, level=level, resamples=resamples, **request)
    settings = {"scenarios": tuple(scenarios), "replicates": replicates, "resamples": resamples, "level": level}
    settings |= {name: value for name, value in request.items() if value is not None}
    title = f"{replicates:,} simulated data sets for each scenario, with {format_level(level)} intervals."
    return Study(
        "custom",
        title,
        table,
        {"Performance": table[[name for name in _SHOWN if name in table]]},
        _notes(scenarios),
        settings,
        seed,
    )


def tabulate(
    scenarios: Sequence[Scenario],
    replicates: int,
    seed: int,
    execution: Execution,
    *,
    level: float = 0.95,
    resamples: int = 2000,
    **request: Any,
) -> pd.DataFrame:
    """The tidy table. A scenario's data sets depend on the seed and its place in the list, not on the methods."""
    replicates = whole_number("`replicates`", replicates, 2, limits.REPLICATES)
    starts = range(0, replicates, _CHUNK)
    chunks = [
        Chunk(
            scenario,
            _analyses(scenario, **request),
            min(_CHUNK, replicates - start),
            (seed, index, start),
            level,
            resamples,
        )
        for index, scenario in enumerate(scenarios)
        for start in starts
    ]
    results, rows = execution.run(chunks), []
    has_quantities = any(scenario.family.structure_is_shown or scenario.has_cells for scenario in scenarios)
    for index, scenario in enumerate(scenarios):
        own = slice(index * len(starts), (index + 1) * len(starts))
        keys = chunks[own][0].row_keys
        truths = {estimand: scenario.truth(estimand.scale, estimand.quantity) for _, estimand, _ in keys}
        about: dict[str, Any] = {"scenario": scenario.name or str(index + 1), "generator": scenario.generator}
        about |= {"n_clusters": scenario.n_clusters, "n": scenario.n, "icc": scenario.truth()}
        about |= {"prevalence": np.mean(scenario.prevalence or np.nan)}
        for (method, estimand, interval), values in zip(keys, np.concatenate(results[own], axis=1), strict=True):
            row = {"method": method, "scale": estimand.scale, "interval": interval, "level": level}
            row |= {"replicates": replicates, "truth": truths[estimand]}
            row |= measures(values[:, :3], truths[estimand], interval != NO_INTERVAL)
            planned = np.empty(0) if estimand == LATENT else values[:, 3]  # a latent ICC must not size a trial
            row |= power_measures(planned, truths[estimand])
            rows.append(about | row | ({"quantity": estimand.quantity} if has_quantities else {}))
    return pd.DataFrame(rows)


def _analyses(
    scenario: Scenario,
    methods: Sequence[str] | None = None,
    intervals: Sequence[str] | None = None,
    scales: Sequence[str] = ("observed",),
    options: Mapping[str, Mapping[str, Any]] | None = None,
    quantities: Sequence[str] | None = None,
) -> tuple[Analysis, ...]:
    known = [*dict.fromkeys(kind for m in METHODS.values() for v in m.variants.values() for kind in v.intervals)]
    wanted = [one_of("`intervals`", kind, [*known, NO_INTERVAL]) for kind in listed(intervals or ())]
    scales = [one_of("`scales`", scale, ICC_SCALES) for scale in listed(scales)]
    every = ("icc", "k", *OTHER_CORRELATIONS)
    quantities = [one_of("`quantities`", name, every) for name in listed(quantities or every)]
    for name, given in (options or {}).items():
        method = METHODS[one_of("A key of `options`", name, METHODS)]
        allowed = method.study_options or dict.fromkeys(each for v in method.variants.values() for each in v.options)
        for option in given:
            one_of(f"An option of {name!r}", option, allowed)
    analyses, family = [], scenario.family
    able = variants_for(scenario)
    for method in chosen_methods(methods, scenario):
        variant = None if scenario.has_cells and method.needs_engine else able.get(method.name)
        if variant and (estimands := _estimands(variant.estimands, scales, quantities)):
            own = [kind for kind in variant.intervals if kind in wanted] if wanted else variant.intervals[:1]
            own_scales = tuple(estimand.prior_scale for estimand in estimands)
            given = {
                key: value for key, value in (options or {}).get(method.name, {}).items() if key in variant.options
            }
            analyses.append(Analysis(method.name, own_scales, tuple(own) or (NO_INTERVAL,), given))
    if not analyses:
        raise DataError(
            f"None of `methods` takes {family.with_article} and gives one of `quantities`. Add one that does, such as "
            "'robust'."
        )
    return tuple(analyses)


def _estimands(among: Sequence[Estimand], scales: Sequence[str], quantities: Sequence[str]) -> list[Estimand]:
    """A method with no ICC on any of ``scales`` gives its plainest, which is its last.

    The other correlations have a known truth on the observed scale alone.
    """
    iccs = [estimand for estimand in among if estimand.is_icc]
    iccs = [estimand for estimand in iccs if estimand.scale in scales] or iccs[-1:]
    others = [estimand for estimand in among if not estimand.is_icc and estimand.scale != "latent"]
    return [each for each in among if each.quantity in quantities and each in (*iccs, *others)]


def _notes(scenarios: Sequence[Scenario]) -> tuple[Note, ...]:
    notes = []
    if any(len(set(scenario.icc or scenario.k)) > 1 for scenario in scenarios):
        notes.append(
            Note(Code.TRUTH_DEFINED, "Where the arms' ICCs differ, the truth is taken as their average over people.")
        )
    if any(
        len(set(scenario.prevalence or scenario.rate or scenario.mean)) > 1
        or any(scenario.cluster_effects + scenario.individual_effects)
        for scenario in scenarios
    ):
        notes.append(
            Note(
                Code.TRUTH_DEFINED,
                "The truth is adjusted for arm and covariates, which ANOVA, Fleiss-Cuzick and Pearson are not.",
            )
        )
    return tuple(notes)
