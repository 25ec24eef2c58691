"""BCa intervals for the effect, from resampling what was randomised."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.effects.analysis import EffectAnalysis
from icc_bayes.effects.marginal import INFINITE_LOG_RATIO, MarginalModel
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.methods.sandwich import SandwichMethod
from icc_bayes.effects.rows import EffectRow
from icc_bayes.effects.sequences import sequences_of, strata_of
from icc_bayes.inference.intervals.bootstrap import Bootstrap
from icc_bayes.inference.intervals.resampling import EXACT_JACKKNIFE, acceleration
from icc_bayes.numerics.algebra import apply

_BLOCK = 2_000_000  # numbers in a working array
_ENOUGH_UNITS = 50
_FEW = Note(
    Code.BOOTSTRAP_TOO_NARROW,
    f"With fewer than {_ENOUGH_UNITS} clusters or matched sets to resample, a bootstrap interval is too narrow.",
)


def bca_rows(
    analysis: EffectAnalysis, method: SandwichMethod, rows: list[EffectRow], resamples: int
) -> list[EffectRow]:
    """The same estimates with bootstrap intervals. The working correlations stay at the data's own."""
    measure, treated = MEASURES[rows[0].measure], analysis.treated
    model = MarginalModel(analysis.sample, measure, method.clustering(analysis).correlations)
    unit, group = _units(analysis)
    rng, members = np.random.default_rng([analysis.options.seed, 0]), [group == each for each in np.unique(group)]
    together = max(_BLOCK // max(len(unit), len(model.x) ** 2), 1)

    def drawn(count: int) -> np.ndarray:
        weights = np.empty((count, len(group)))
        for chosen in members:
            weights[:, chosen] = rng.multinomial(chosen.sum(), np.full(chosen.sum(), 1 / chosen.sum()), count)
        return weights

    def refitted(weights: np.ndarray) -> np.ndarray:
        of_distinct = np.zeros((len(analysis.sample.counts), len(weights)))
        np.add.at(of_distinct, analysis.sample.position, weights.T[unit])
        return _coefficients(model, of_distinct.T, treated)

    replicates = np.vstack([refitted(drawn(min(together, resamples - at))) for at in range(0, resamples, together)])
    left_out = None
    if len(group) <= EXACT_JACKKNIFE:  # with more, the acceleration is all but 0
        blocks = np.array_split(1 - np.eye(len(group)), -(-len(group) // together))
        left_out = np.vstack([refitted(block) for block in blocks])
    found = []
    for index, row in enumerate(rows):
        values = replicates[:, index]
        skew = 0.0 if left_out is None else acceleration(left_out[:, index], np.ones(len(group)), group)
        fitted = Bootstrap(
            model.coefficients[treated[index]], values[np.isfinite(values)], np.isnan(values).sum(), skew
        )
        low, high, notes = fitted.interval("bca", analysis.options.level)
        low, high = measure.effect(model.unit * np.array([low, high])).tolist()
        notes += [_FEW] * (len(group) < _ENOUGH_UNITS)
        figures = {"se": model.unit * fitted.se, "df": np.nan, "low": low, "high": high, "p": np.nan}
        found.append(replace(row, interval="bca", notes=tuple(notes), **figures))
    return found


def _units(analysis: EffectAnalysis) -> tuple[np.ndarray, np.ndarray]:
    """Each cluster's unit of resampling, and each unit's group, within which it is drawn.

    Clusters are drawn within their sequence and stratum. If some are alone there, as in matched pairs, whole strata are
    drawn instead; or without strata, as in a stepped wedge of one cluster to a step, clusters from all the sequences.
    """
    data, in_order = analysis.data, np.argsort(np.argsort(analysis.sample.position, kind="stable"))
    sequences = sequences_of(data, analysis.arms)[0]
    stratum = strata_of(data)
    group = np.unique(np.column_stack([sequences, stratum]), axis=0, return_inverse=True)[1].ravel()
    if np.mean(np.bincount(group)[group] > 1) > 0.5:
        return in_order, group[np.argsort(in_order)]
    unit = stratum if data.strata else in_order
    return unit, np.zeros(unit.max() + 1, dtype=int)


def _coefficients(model: MarginalModel, weights: np.ndarray, treated: np.ndarray) -> np.ndarray:
    """The arms', for each row of weights; NaN where a resample says nothing of one."""
    sums = model.sums
    information = np.tensordot(weights, sums.information, 1)
    inverse = np.linalg.pinv(information, rcond=1e-11, hermitian=True)
    is_known = np.abs((inverse @ information)[:, treated, treated] - 1) < 1e-4
    beta = model.coefficients + apply(inverse, weights @ sums.scores)  # exact for a difference
    if model.measure.is_ratio:
        beta = np.array([model.refit(each, model.coefficients) for each in weights])
        is_known &= np.abs(beta[:, treated]) < INFINITE_LOG_RATIO  # further out, an arm had no events
    return np.where(is_known, beta[:, treated], np.nan)
