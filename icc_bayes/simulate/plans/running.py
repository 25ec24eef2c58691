"""`Plan.simulate`: the trials in chunks for the study runner, and what came of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr

from icc_bayes import limits
from icc_bayes.arguments import Rng, whole_number
from icc_bayes.design import Plan, SimulatedPower
from icc_bayes.design.rejection import Rejection
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import stated_percent
from icc_bayes.errors import DataError
from icc_bayes.estimators.machine import many_small_arrays
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note
from icc_bayes.simulate.execution import Execution
from icc_bayes.simulate.plans.analysing import analysis_name, degrees_of_freedom, effect_and_error
from icc_bayes.simulate.plans.generating import Summary, generate, share_empty
from icc_bayes.simulate.plans.latent import mixing
from icc_bayes.simulate.task import Task

_CHUNK, _MOST_NUMBERS = 250, 1_000_000  # trials, and numbers in one of their arrays
_MOST_WORK = 2e7  # clusters times the cube of the periods
_SHORTFALL, _EXCESS = 0.03, 1.2  # in power; and as a ratio of type I errors
_CLOSE_ENOUGH = 0.005  # of a correlation
_MANY_EMPTY = 0.01  # of the clusters


@dataclass(frozen=True, eq=False)
class TrialChunk(Task):
    trial: Trial
    correlations: np.ndarray  # a row for each trial
    is_null: bool
    seed: tuple[int, ...]
    count: int

    @many_small_arrays()
    def run(self) -> np.ndarray:
        """Each trial's p-value; NaN if it could not be analysed."""
        trial, rng = self.trial, np.random.default_rng(self.seed)
        null = -trial.sign * (trial.margin or 0)
        truth = trial
        if self.is_null:
            truth = trial.with_treated_mean(trial.means[0] + null) if trial.means else replace(trial, difference=null)
        data = Summary(*map(np.array, zip(*(generate(truth, row, rng) for row in self.correlations), strict=True)))
        estimate, error = effect_and_error(trial, data)
        with np.errstate(divide="ignore", invalid="ignore"):
            statistic = trial.sign * (estimate - null / (trial.sd[0] if trial.sd else 1)) / error
        df = degrees_of_freedom(trial, data)
        return 2 * stdtr(df, -abs(statistic)) if Rejection.of(trial).sides == 2 else stdtr(df, -statistic)


def simulate_plan(plan: Plan, replicates: int, rng: Rng, execution: Execution) -> SimulatedPower:
    trial, count = plan.trial, whole_number("replicates", replicates, 10, limits.REPLICATES)
    _refuse_what_cannot_be_simulated(trial)
    seed, alpha = execution.seed(rng), Rejection.of(trial).alpha
    correlations = np.random.default_rng(seed).choice(plan.icc.nodes, count)
    size = int(np.clip(_MOST_NUMBERS // (sum(trial.clusters) * trial.periods**2 * trial.subclusters), 1, _CHUNK))
    chunks = [
        TrialChunk(
            trial, correlations[start : start + size], is_null, (seed, 1 + is_null, start), min(size, count - start)
        )
        for is_null in (False, True)
        for start in range(0, count, size)
    ]
    p_values = np.concatenate(execution.run(chunks)).reshape(2, count)
    power, type_i_error = (p_values < alpha).mean(axis=1).tolist()
    settings = {"replicates": count}
    result = SimulatedPower(
        power, type_i_error, plan.expected_power, alpha, count, analysis_name(trial), (), settings, seed
    )
    return replace(result, notes=(*_findings(result), *_limits(plan, int(np.isnan(p_values).sum()))))


def _refuse_what_cannot_be_simulated(trial: Trial) -> None:
    clusters, cells = sum(trial.clusters), trial.periods * trial.subclusters
    people = clusters if trial.rates else clusters * cells * trial.analysed_size
    if people > limits.SIMULATED_PEOPLE or cells > limits.PERIODS or clusters * trial.periods**3 > _MOST_WORK:
        raise DataError(
            f"This trial, of {clusters:,.0f} clusters with {cells:,} period(s) or sub-cluster(s) each, is too large to "
            "simulate. Simulate a smaller one of the same design."
        )
    if trial.proportions and (trial.r2_within or trial.r2_between):
        raise DataError("Covariates of a binary outcome cannot be simulated. Plan without r2_within and r2_between.")
    if trial.uses_mixed_model and not trial.rates and trial.analysed_size < 2:
        raise DataError(
            "The simulated mixed model needs at least 2 people in a cell, after attrition. Raise cluster_size."
        )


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


def _limits(plan: Plan, failed: int) -> list[Note]:
    trial, notes = plan.trial, []
    if failed:
        notes.append(
            Note(
                Code.TRIALS_FAILED,
                f"{failed:,} simulated trial(s) could not be analysed, and count as not rejecting.",
                failed=failed,
            )
        )
    if (empty := share_empty(trial)) > _MANY_EMPTY:
        notes.append(
            Note(
                Code.EMPTY_CLUSTERS,
                f"With a cv of {trial.cv:g} about a mean size of {trial.analysed_size:g}, {empty:.0%} of the simulated "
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
    if trial.proportions and (miss := mixing(trial, tuple(plan.icc.medians)).miss) > _CLOSE_ENOUGH:
        notes.append(
            Note(
                Code.SIMULATED_CORRELATIONS_OFF,
                f"The simulated binary outcomes have the plan's correlations only to within {miss:.3f}.",
                error=miss,
            )
        )
    return notes
