"""Where simulated trials have less power than the formula. The thresholds are from benchmarks/power_checks.py."""

from dataclasses import replace

import numpy as np

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.planning.cautions.rough_formula import rough_formula
from icc_bayes.planning.computing.assurance import expected_power
from icc_bayes.planning.computing.rejection import Rejection
from icc_bayes.planning.correlations.assumed import PlanningIcc
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.numbers import percent

_MATTERS = 0.02
_UNEVEN = 0.06  # cv² over the clusters
_FAINT, _ENOUGH_CLUSTERS = 0.5, 50  # the variance between clusters, over the noise in a cell's mean
_STEADY = 0.15  # the same, for the part of it that changes from one period to the next
_FEW_DF = 10


def shortfall_notes(trial: Trial, icc: PlanningIcc) -> list[Note]:
    notes, clusters = [], trial.analysed_clusters.sum()
    if trial.cluster_loss and trial.df < _FEW_DF:
        notes.append(
            rough_formula(
                "The formula takes exactly that share of the clusters as lost. With this few, losing more by chance "
                "costs more power than losing fewer gains."
            )
        )
    notes += _about_pooling(trial, icc)
    if not trial.design.needs_mixed_model_checks(trial):
        return notes
    if trial.cv**2 / clusters > _UNEVEN:
        notes.append(
            rough_formula("With so few clusters of such unequal sizes, much depends on where the large ones fall.")
        )
    between_over_noise, changing = _between_over_noise(trial, icc), trial.design.changing_share(icc.at_medians)
    is_steady = changing is not None and between_over_noise * changing < _STEADY
    if clusters < _ENOUGH_CLUSTERS and between_over_noise < _FAINT:
        notes.append(
            rough_formula(
                "The clusters differ little beside the noise in their means. A mixed model then often overstates their "
                "variance, as it cannot put it below 0, and has less power than the formula."
            )
        )
    elif clusters < _ENOUGH_CLUSTERS and is_steady and (trial.cv or trial.cluster_loss):
        notes.append(
            rough_formula(
                "A cluster changes little between periods beside the noise in its means. With few clusters, and "
                "unequal sizes or loss, a mixed model can then have less power than the formula."
            )
        )
    notes += trial.outcome.mixed_model_notes(icc.at_medians.by_arm)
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


def _about_pooling(trial: Trial, icc: PlanningIcc) -> list[Note]:
    """A test that pools unlike variances is, in effect, one with another critical value."""
    if (assumed := trial.design.variance_if_pooled(trial, icc.nodes)) is None or trial.outcome.model_in_words:
        return []
    test, error = Rejection.of(trial, icc.nodes), np.sqrt(trial.variance(icc.nodes))
    pooled = float(test.power(trial.noncentrality(icc.nodes) - test.critical * (np.sqrt(assumed) / error - 1)).mean())
    if expected_power(trial, icc) - pooled <= _MATTERS:
        return []
    text = (
        "The formula gives each arm its own variance. A test that takes one variance from all the arms, as Dunnett's "
        f"does, would have about {percent(pooled)} power."
    )
    return [Note(Code.VARIANCES_UNEQUAL, text, power=pooled)]


def _between_over_noise(trial: Trial, icc: PlanningIcc) -> float:
    between, within = trial.outcome.variance_components(icc.at_medians.by_arm)
    return float((between / within).mean() * trial.analysed_size * trial.design.cells_in_period)


def _power_with_one_variance(trial: Trial, icc: PlanningIcc) -> float:
    outcome = trial.outcome.with_one_variance(trial.analysed_by_condition)
    inputs = {name: prior for name, prior in icc.inputs.items() if name != "proportions"}
    return expected_power(replace(trial, outcome=outcome), replace(icc, inputs=inputs) if icc.inputs else icc)
