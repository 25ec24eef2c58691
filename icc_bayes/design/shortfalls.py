"""Where simulated trials have less power than the formula. The thresholds are from benchmarks/power_checks.py."""

from dataclasses import replace

import numpy as np

from icc_bayes.design.assurance import expected_power
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import percent
from icc_bayes.note_codes import Code
from icc_bayes.notes import Note

_MATTERS = 0.02
_UNEVEN = 0.06  # cv² over the clusters
_FAINT, _ENOUGH_CLUSTERS = 0.5, 50  # the variance between clusters, over the noise in a cell's mean
_STEADY = 0.15  # the same, for the part of it that changes from one period to the next
_FEW_DF = 10
_CHECK = "Check the power by simulation."


def shortfall_notes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes, clusters = [], trial.analysed_clusters.sum()
    if trial.cluster_loss and trial.df < _FEW_DF:
        notes.append(
            Note(
                Code.FORMULA_OPTIMISTIC,
                "The formula takes exactly that share of the clusters as lost. With this few, losing more by chance "
                f"costs more power than losing fewer gains. {_CHECK}",
            )
        )
    if not trial.uses_mixed_model:
        return notes
    if trial.cv**2 / clusters > _UNEVEN:
        notes.append(
            Note(
                Code.FORMULA_OPTIMISTIC,
                f"With so few clusters of such unequal sizes, much depends on where the large ones fall. {_CHECK}",
            )
        )
    signal, is_unbalanced = _signal(trial, icc), trial.periods > 1 and (trial.cv or trial.cluster_loss)
    if clusters < _ENOUGH_CLUSTERS and signal < _FAINT:
        notes.append(
            Note(
                Code.FORMULA_OPTIMISTIC,
                "The clusters differ little beside the noise in their means. A mixed model then often overstates their "
                f"variance, as it cannot put it below 0, and has less power than the formula. {_CHECK}",
            )
        )
    elif clusters < _ENOUGH_CLUSTERS and is_unbalanced and signal * (1 - trial.persistence(icc.medians)) < _STEADY:
        notes.append(
            Note(
                Code.FORMULA_OPTIMISTIC,
                "A cluster changes little between periods beside the noise in its means. With few clusters, and "
                f"unequal sizes or loss, a mixed model can then have less power than the formula. {_CHECK}",
            )
        )
    if trial.proportions and _spread_of_risks(trial.proportions, icc) > 1:
        notes.append(
            Note(
                Code.FORMULA_OPTIMISTIC,
                "With this ICC, the clusters' true risks of the rarer outcome have an SD above their mean. They are "
                f"then very skewed, and the formula is rough. {_CHECK}",
            )
        )
    if expected_power(trial, icc) - (pooled := _power_with_one_variance(trial, icc)) > _MATTERS:
        notes.append(
            Note(
                Code.VARIANCES_UNEQUAL,
                "The formula gives each condition its own variance. An analysis that takes them as equal, as a plain "
                f"linear mixed model does, would have about {percent(pooled)} power.",
                power=pooled,
            )
        )
    return notes


def _signal(trial: Trial, icc: PlanningIcc) -> float:
    own = icc.medians[:2]
    ratio = own**2 * np.array(trial.rates) if trial.rates else own / (1 - own)
    return float(ratio.mean() * trial.analysed_size * trial.subclusters)


def _spread_of_risks(proportions: tuple[float, float], icc: PlanningIcc) -> float:
    """Their coefficient of variation, under the condition where it is larger."""
    rarer = np.minimum(proportions, np.subtract(1, proportions))
    return float(np.sqrt(icc.medians[:2] * (1 - rarer) / rarer).max())


def _power_with_one_variance(trial: Trial, icc: PlanningIcc) -> float:
    if trial.rates:
        return expected_power(trial, icc)
    sd = float(np.sqrt(np.average(trial.outcome_variances, weights=trial.analysed_by_condition)))
    return expected_power(replace(trial, proportions=None, difference=trial.effect, sd=(sd, sd)), icc)
