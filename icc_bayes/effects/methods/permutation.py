"""The randomisation test, and the interval that comes from inverting it.

The statistic is the score for the effect in the linear mixed model without it. If the effect were δ, the score under
any allocation would be a − δb, where a is that of the outcome and b that of the actual arm. So each allocation is as
extreme as the actual one over a range of δ that has a closed form, and the interval needs no search.
"""

import math
from collections.abc import Iterator
from itertools import combinations, product
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.effects.analysis import EffectAnalysis, EffectOptions, clustering_of, linear_model
from icc_bayes.effects.marginal import MarginalModel
from icc_bayes.effects.measures import DIFFERENCE, Measure
from icc_bayes.effects.methods.method import EffectMethod
from icc_bayes.effects.rows import WEIGHTED, EffectRow
from icc_bayes.effects.sequences import sequences_of, strata_of
from icc_bayes.inference.building import build_sample

_TIED = 1e-9
_BLOCK = 1_000_000  # allocations times clusters times periods


class Permutation(EffectMethod):
    name, title = "permutation", "Permutation test"
    mid_sentence = "a permutation test"
    has_t_test = False

    def settings(self, options: EffectOptions) -> dict[str, Any]:
        return {"permutations": options.permutations}

    def multiplicity_in_words(self, multiplicity: str) -> str:
        return super().multiplicity_in_words(multiplicity.replace("dunnett", "bonferroni"))

    def measures(self, analysis: EffectAnalysis) -> tuple[Measure, ...]:
        return (DIFFERENCE,) if analysis.marginal_measures else ()

    def fit(self, analysis: EffectAnalysis, measure: Measure) -> list[EffectRow]:
        data, options, count = analysis.data, analysis.options, analysis.arms.n_treated
        sequences, filled = sequences_of(data, analysis.arms)
        stratum = strata_of(data)
        factor = 1 if options.multiplicity == "none" else count
        figures: list[dict[str, Any]] = []
        notes = [_FILLED] * filled
        for arm in range(1, count + 1):
            # Only the clusters of this arm and the control change places, unless the arms are periods of each cluster.
            members = np.flatnonzero(np.isin(sequences[:, 0], (0, arm)) | analysis.arms.switches)
            residuals, unit, order = _residuals(analysis, arm)
            members = members[np.argsort(order[members], kind="stable")]  # so that labels cannot change a seeded result
            scores, is_exact = _scores(
                (sequences[members] == arm).astype(float), stratum[members], residuals[:, members], analysis, arm
            )
            found = _inverted(scores, (1 - options.level) / factor, unit)
            figures.append(dict(found, p=min(factor * found["p"], 1.0), interval="permutation"))
            notes += _doubts(len(scores), is_exact, found)
        return self.rows(analysis, measure, WEIGHTED, figures, analysis.clustering, tuple(dict.fromkeys(notes)))

    def clause(self, analysis: EffectAnalysis, measure: Measure) -> str:
        moved = "sequences" if analysis.arms.switches else "arms"
        within = " within strata" * bool(analysis.data.strata)
        return (
            f"inverting a randomisation test of a linear mixed model's score, with the {moved} permuted between "
            f"clusters{within} (up to {analysis.options.permutations:,} allocations)"
        )


_FILLED = Note(
    Code.SEQUENCES_FILLED,
    "Some clusters lack a period, so their arm then is not known. To permute whole sequences, it was taken to be "
    "that of the period before, or else of the one after.",
)


def _residuals(analysis: EffectAnalysis, arm: int) -> tuple[np.ndarray, float, np.ndarray]:
    """V⁻¹ times the residuals of the outcome and of this arm's column, summed as (2, clusters, periods).

    With them come the outcome's unit, and an order of the clusters that depends on their content alone.
    """
    sample, null = analysis.sample, analysis.sample_without_arms
    if analysis.arms.n_treated > 1:  # the other arms' effects would pass for clustering
        others = analysis.arms.without(arm).term
        null = build_sample(analysis.data, (*analysis.adjustments, others))
    working = clustering_of(null, None if sample.family.is_rate else linear_model(null)).correlations
    model, column = MarginalModel(sample, DIFFERENCE, working), analysis.treated[arm - 1]
    x, both = np.delete(model.x, column, axis=0), np.array([model.y / model.amount, model.x[column]])
    weighted = model.solve(x) * model.amount * sample.segments.spread(sample.counts)
    fitted = np.linalg.solve(weighted @ x.T, weighted @ both.T).T @ x
    solved = model.solve(both - fitted) * model.amount
    cluster, period = sample.segments.cluster_of_rows, _period_of_rows(analysis, model)
    shape = (len(sample.counts), period.max() + 1)
    sums = np.array([np.bincount(cluster * shape[1] + period, each, np.prod(shape)).reshape(shape) for each in solved])
    return sums[:, sample.position], model.unit, sample.position


def _period_of_rows(analysis: EffectAnalysis, model: MarginalModel) -> np.ndarray:
    """From the periods' columns, which follow the intercept. All are 0 if the arm never switches."""
    if not analysis.arms.switches:
        return np.zeros(len(model.y), dtype=int)
    count = len(analysis.adjustments[0].column_names)
    return np.arange(1, count + 1) @ (model.x[1 : count + 1] > 0)


def _scores(
    treated: np.ndarray, stratum: np.ndarray, residuals: np.ndarray, analysis: EffectAnalysis, arm: int
) -> tuple[np.ndarray, bool]:
    """The two scores under each allocation, the actual one first; and whether those are all the allocations."""
    groups = [np.flatnonzero(stratum == each) for each in np.unique(stratum)]
    kinds, centred = np.unique(treated, axis=0, return_inverse=True)[1].ravel(), treated.copy()
    for members in groups:
        centred[members] -= treated[members].mean(axis=0)

    def scores(orders: np.ndarray) -> np.ndarray:
        return centred[orders].reshape(len(orders), -1) @ residuals.reshape(2, -1).T

    actual, wanted = np.arange(len(treated)), analysis.options.permutations
    log_count = sum(
        math.lgamma(len(members) + 1) - sum(math.lgamma(n + 1) for n in np.bincount(kinds[members]))
        for members in groups
    )
    if log_count <= math.log(wanted) + _TIED:
        every = np.array([np.concatenate(parts) for parts in product(*(_arrangements(g, kinds) for g in groups))])
        every = every[:, np.argsort(np.concatenate(groups))]
        return scores(np.vstack([actual, every[(kinds[every] != kinds).any(axis=1)]])), True
    rng, blocks = np.random.default_rng([analysis.options.seed, arm]), [scores(actual[None])]
    for start in range(1, wanted, size := max(_BLOCK // treated.size, 1)):
        orders = np.tile(actual, (min(size, wanted - start), 1))
        for members in groups:
            orders[:, members] = rng.permuted(orders[:, members], axis=1)
        blocks.append(scores(orders))
    return np.vstack(blocks), False


def _arrangements(members: np.ndarray, kinds: np.ndarray) -> Iterator[np.ndarray]:
    """Each distinct way to deal these clusters' sequences out among them."""
    is_first = kinds[members] == kinds[members[0]]
    if is_first.all():
        yield members
        return
    for places in combinations(range(len(members)), int(is_first.sum())):
        is_chosen = np.isin(np.arange(len(members)), places)
        for rest in _arrangements(members[~is_first], kinds):
            order = np.empty_like(members)
            order[is_chosen], order[~is_chosen] = members[is_first], rest
            yield order


def _inverted(scores: np.ndarray, alpha: float, unit: float) -> dict[str, Any]:
    (actual_a, actual_b), (a, b) = scores[0], scores.T
    if not actual_b > 0:
        raise DataError("Within the `strata`, no cluster could have had another arm, so there is nothing to permute.")
    # One whose b is as large as the actual one's is as extreme at every far δ, and is counted at all of them.
    is_bounded = np.abs(b) < actual_b * (1 - _TIED)
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.sort([(actual_a - a) / (actual_b - b), (actual_a + a) / (actual_b + b)], axis=0)
    lows, highs = np.sort(np.where(is_bounded, ends[0], -np.inf)), -np.sort(-np.where(is_bounded, ends[1], np.inf))
    too_few = math.floor(alpha * len(scores) + _TIED)  # a δ is rejected if no more than so many are as extreme
    return {
        "estimate": float(unit * actual_a / actual_b),
        "low": float(unit * lows[too_few]),
        "high": float(unit * highs[too_few]),
        "p": float(np.mean(np.abs(a) >= abs(actual_a) - _TIED * np.abs(a).max())),
    }


def _doubts(count: int, is_exact: bool, found: dict[str, Any]) -> list[Note]:
    if np.isfinite([found["low"], found["high"]]).all():
        return []
    cause = f"There are only {count:,} ways to allocate these clusters"
    cause = cause if is_exact else "Too few of the allocations are unlike the actual one"
    text = f"{cause}, so the test can rule out no effect at this level, however large. The interval has no limits."
    return [Note(Code.TOO_FEW_ALLOCATIONS, text, allocations=count)]
