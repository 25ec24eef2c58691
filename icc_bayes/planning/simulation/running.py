"""`Plan.simulate`: the trials in chunks for the study runner, and what came of them."""

from dataclasses import dataclass, replace

import numpy as np

from icc_bayes.core import limits
from icc_bayes.core.arguments import Rng, whole_number
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.core.threads import many_small_arrays
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.correlations.values import CorrelationValues
from icc_bayes.planning.simulation import by_method, trials
from icc_bayes.planning.simulation.result import SimulatedPower
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import stated_percent
from icc_bayes.runner.execution import Execution
from icc_bayes.runner.task import Task

_CHUNK, _MOST_NUMBERS = 250, 1_000_000  # trials, and numbers in one of their arrays
_MOST_WORK = 2e7  # clusters times the cube of the periods
_SHORTFALL, _EXCESS = 0.03, 1.2  # in power; and as a ratio of type I errors
_FIRST_TRIES = 20
_MANY_EMPTY = 0.01  # of the clusters


@dataclass(frozen=True, eq=False)
class TrialChunk(Task):
    trial: Trial
    correlations: CorrelationValues  # a set for each trial
    is_null: bool
    seed: tuple[int, ...]
    count: int
    method: str | None = None

    @many_small_arrays()
    def run(self) -> np.ndarray:
        """Each trial's p-value; NaN if it could not be analysed."""
        return trials.p_values(
            self.trial, self.correlations, self.is_null, np.random.default_rng(self.seed), self.method
        )


def simulate_plan(
    trial: Trial,
    icc: PlanningIcc,
    formula_power: float,
    replicates: int,
    rng: Rng,
    execution: Execution,
    method: str | None = None,
) -> SimulatedPower:
    count = whole_number("replicates", replicates, 10, limits.REPLICATES)
    _refuse_what_cannot_be_simulated(trial)
    analysis = _checked_analysis(trial, icc, method) if method else trial.outcome.simulated_analysis_in_words(trial)
    seed, alpha = execution.seed(rng), trial.level_and_sides[0]
    drawn = np.random.default_rng(seed).choice(len(icc.nodes), count)
    size = _trials_in_chunk(trial)
    parts = {start: icc.nodes.take(drawn[start : start + size]) for start in range(0, count, size)}
    chunks = [
        TrialChunk(trial, part, is_null, (seed, 1 + is_null, start), len(part), method)
        for is_null in (False, True)
        for start, part in parts.items()
    ]
    p_values = np.concatenate(execution.run(chunks)).reshape(2, count)
    power, type_i_error = (p_values < alpha).mean(axis=1).tolist()
    settings = {"replicates": count} | ({"method": method} if method else {})
    result = SimulatedPower(power, type_i_error, formula_power, alpha, count, analysis, (), settings, seed)
    return replace(result, notes=(*_findings(result), *_limits(trial, icc, int(np.isnan(p_values).sum()))))


def _checked_analysis(trial: Trial, icc: PlanningIcc, name: str) -> str:
    """In words. One trial is made first, so that a method which cannot serve is refused and not counted as failing."""
    method, has_margin = by_method.method_named(name), trial.hypothesis.null_effect(trial.outcome.effect) != 0
    truth = replace(trial, outcome=trial.outcome.at(icc.nodes.take(0).inputs))
    for seed in range(_FIRST_TRIES):
        table = by_method.generated(truth, icc.nodes.take(0), np.random.default_rng(seed))
        try:
            analysis = by_method.analysis_of(*table)
        except DataError as error:
            refusal = error
        else:
            return method.clause(analysis, by_method.measure_for(analysis, method, has_margin))
    raise DataError(f"The simulated trials cannot be analysed by a `method`. {refusal}")


def _trials_in_chunk(trial: Trial) -> int:
    numbers = trial.total_clusters * trial.periods**2 * trial.design.cells_in_period
    numbers *= trial.outcome.kept_of_cell(trial.analysed_size)
    return int(np.clip(_MOST_NUMBERS // numbers, 1, _CHUNK))


def _refuse_what_cannot_be_simulated(trial: Trial) -> None:
    clusters, cells = trial.total_clusters, trial.periods * trial.design.cells_in_period
    mean_size = np.average(np.resize(trial.size.by_group, len(trial.clusters)), weights=trial.clusters)
    people = clusters * cells * trial.size.draws_in_cell(mean_size * (1 - trial.attrition))
    if people > limits.SIMULATED_PEOPLE or cells > limits.PERIODS or clusters * trial.periods**3 > _MOST_WORK:
        raise DataError(
            f"This trial, of {clusters:,.0f} clusters with {cells:,} period(s) or sub-cluster(s) each, is too large to "
            "simulate. Simulate a smaller one of the same design."
        )
    trial.outcome.refuse_simulation(trial)
    if trial.uses_mixed_model:
        trial.size.refuse_mixed_model(trial.analysed_size)


def _findings(result: SimulatedPower) -> list[Note]:
    notes = []
    if result.formula_power - result.power > max(_SHORTFALL, 2 * result.power_mcse):
        notes.append(
            Note(
                Code.SIMULATED_POWER_LOW,
                f"The simulated power, {result.power:.1%}, is below the formula's {result.formula_power:.1%}. Size "
                "this trial by simulation.",
                power=result.power,
                formula=result.formula_power,
            )
        )
    if result.type_i_error > max(_EXCESS * result.alpha, result.alpha + 2.5 * result.type_i_error_mcse):
        notes.append(
            Note(
                Code.SIMULATED_LEVEL_HIGH,
                f"The simulated type I error, {result.type_i_error:.1%}, is above the test's level of "
                f"{stated_percent(result.alpha)}. An analysis that keeps its level would have less power.",
                type_i_error=result.type_i_error,
                alpha=result.alpha,
            )
        )
    return notes


def _limits(trial: Trial, icc: PlanningIcc, failed: int) -> list[Note]:
    notes = []
    if failed:
        notes.append(
            Note(
                Code.TRIALS_FAILED,
                f"{failed:,} simulated trial(s) could not be analysed, and count as not rejecting.",
                failed=failed,
            )
        )
    size = trial.size.least_mean * (1 - trial.attrition)
    if (empty := trial.size.share_empty(size, trial.cv)) > _MANY_EMPTY:
        notes.append(
            Note(
                Code.EMPTY_CLUSTERS,
                f"With a cv of {trial.cv:g} about a mean size of {size:g}, {empty:.0%} of the simulated "
                "clusters have nobody in them, and are left out of the analysis. If every cluster will recruit, check "
                "cv.",
                share=empty,
            )
        )
    if trial.r2_within or trial.r2_between:
        notes.append(
            Note(
                Code.COVARIATES_KNOWN,
                "The simulation takes the covariates' effects as known, and generates the variance that they leave.",
            )
        )
    return notes + trial.outcome.simulation_notes(trial, icc.at_medians)
