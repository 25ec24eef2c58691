"""Where a binary outcome's ICC is used far from the prevalence at which it was estimated."""

import numpy as np
from scipy.special import logit

from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.conversion import latent_to_observed, observed_to_latent
from icc_bayes.planning.correlations.assumed import ArmIcc, PlanningIcc
from icc_bayes.planning.wording.numbers import ARMS, proportion

_RATIO_OF_VARIANCES, _RATIO_OF_ODDS = 1.5, 10  # of two prevalences


def prevalence_sentences(proportions: tuple[float, float], icc: PlanningIcc) -> list[str]:
    """For a protocol."""
    return [
        f"The ICC was estimated at a prevalence of {proportion(seen)}, and is used without conversion."
        for _, seen, _ in _far_prevalences(proportions, icc)
    ]


def prevalence_notes(proportions: tuple[float, float], icc: PlanningIcc) -> list[Note]:
    notes = []
    for arm, seen, planned in _far_prevalences(proportions, icc):
        ratio = _ratio_of_variances(planned, seen)
        opening = (
            f"The ICC was estimated at a prevalence of {proportion(seen)}, and the plan assumes {proportion(planned)}."
        )
        if max(ratio, 1 / ratio) <= _RATIO_OF_VARIANCES:
            notes.append(
                Note(
                    Code.PILOT_PREVALENCE_DIFFERS,
                    f"{opening} Check that the event is the same one, in the same kind of people.",
                    pilot=seen,
                    planned=planned,
                )
            )
            continue
        median = float(arm.quantile(0.5))
        carried = latent_to_observed(observed_to_latent(median, seen), np.clip(planned, 1e-9, 1 - 1e-9))
        risk = "the power may be overstated" if ratio > 1 else "the trial may be larger than it needs to be"
        notes.append(
            Note(
                Code.PILOT_PREVALENCE_DIFFERS,
                f"{opening} On the observed scale an ICC tends to grow as the prevalence nears 0.5, so {risk}: under a "
                f"logistic model, {format_icc(median)} would become {format_icc(carried)}. A latent-scale ICC would be "
                "converted at the plan's proportions.",
                pilot=seen,
                planned=planned,
                icc=median,
                converted=carried,
            )
        )
    return notes


def _far_prevalences(proportions: tuple[float, float], icc: PlanningIcc) -> list[tuple[ArmIcc, float, float]]:
    """Each observed-scale ICC that is used far from its pilot's prevalence; that prevalence; and the plan's."""
    found = {}
    for name, arm, planned in zip(ARMS, icc.arms, proportions, strict=True):
        prevalences = [pilot.prevalence for pilot in arm.provenance.pilots if pilot.prevalence]
        if not prevalences or arm.converted_at is not None:
            continue
        gaps = np.abs(logit(prevalences) - logit(planned))
        seen = prevalences[gaps.argmin()]
        ratio = _ratio_of_variances(planned, seen)
        # The effect itself often takes the treated arm away from 0.5. The plan is then only a little cautious.
        may_be_lower = name == "control" or "control" in found or icc.independent
        is_lower_or_reversed = ratio < 1 / _RATIO_OF_VARIANCES or gaps.min() > np.log(_RATIO_OF_ODDS)
        if ratio > _RATIO_OF_VARIANCES or (may_be_lower and is_lower_or_reversed):
            found[name] = arm, seen, planned
    if icc.independent or not found:
        return list(found.values())
    return [max(found.values(), key=lambda each: _ratio_of_variances(each[2], each[1]))]


def _ratio_of_variances(planned: float, seen: float) -> float:
    return planned * (1 - planned) / (seen * (1 - seen))
