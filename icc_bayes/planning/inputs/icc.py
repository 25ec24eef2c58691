"""Reading whatever was given as ``icc``, or for rates as ``k``."""

import numbers
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.arguments import finite_number, fraction, probability
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import stated_value
from icc_bayes.distributions.prior import Prior
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.outcome_table import IccTable
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.model.quantities import ICC_SCALES, Estimand
from icc_bayes.planning.correlations.assumed import ArmIcc, PlanningIcc
from icc_bayes.planning.inputs.icc_table import only_estimate, refused_table
from icc_bayes.planning.inputs.values import checked_as_keyword, is_several

_RANKS = Note(
    Code.RANK_ICC,
    "The ICC is that of an ordinal outcome's ranks, and was used as it is. It suits an analysis of ranks, and is close "
    "to the ICC of evenly spaced scores, but not to that of the outcome cut in two.",
)


def read_icc(
    icc: Any, scale: str, prevalence: Any, proportions: tuple[float, float] | None
) -> tuple[PlanningIcc, list[Note]]:
    """The ICC to plan with, and the notes that come with it. ``scale`` is that of plain numbers."""
    if icc is None:
        raise DataError.naming("<icc> is needed: a number, a pair, a prior, a posterior, a comparison or an estimate.")
    if scale not in ICC_SCALES:
        remedy = {
            "k": "For k, plan with <rates>, <exposure> and <k>.",
            "icc_between": "Give the ICC within a cell as <icc>, and the between-cell ICC over it as <cac>.",
        }
        raise DataError.naming(
            f"<scale> is {scale!r}, which names another quantity: an ICC's scale is 'observed', 'latent' or 'rank'. "
            + remedy.get(scale, f"Give the ICC as <icc>, and {Estimand.of_prior(scale).subject} as <{scale}>.")
        )
    given, notes = _split_by_arm("icc", icc)
    if prevalence is not None:
        proportions = (probability("prevalence", prevalence),) * 2
    control, treated = (
        _read_arm(each, scale, share, notes)
        for each, share in zip((given[0], given[-1]), proportions or (None, None), strict=True)
    )
    converted = list(dict.fromkeys(f"{arm.converted_at:g}" for arm in (control, treated) if arm.converted_at))
    if converted:
        notes.append(
            Note(
                Code.LATENT_CONVERTED,
                "The ICC was given on the latent scale. A design effect needs the observed scale, so it was converted "
                "at a prevalence of "
                f"{' and '.join(converted)}{' (control and treated)' if len(converted) > 1 else ''}.",
            )
        )
    elif prevalence is not None:
        raise DataError.naming(
            "<prevalence> serves only to convert a latent-scale ICC, and this ICC is on the observed scale. "
            "Leave <prevalence> out, or set <scale> to 'latent' if the number is a latent ICC."
        )
    return _of_both_arms((control, treated), len(given) == 2, "ICCs", notes)


def read_k(k: Any) -> tuple[PlanningIcc, list[Note]]:
    if k is None:
        raise DataError.naming(
            "<rates> need <k>, the SD of the clusters' true rates over their mean: a number, prior or result."
        )
    given, notes = _split_by_arm("k", k)
    control, treated = (_read_arms_k(each, notes) for each in (given[0], given[-1]))
    return _of_both_arms((control, treated), len(given) == 2, "values of k", notes)


def _of_both_arms(
    arms: tuple[ArmIcc, ArmIcc], is_pair: bool, plural: str, notes: list[Note]
) -> tuple[PlanningIcc, list[Note]]:
    if is_pair and all(isinstance(arm.value, Prior) for arm in arms):
        notes.append(Note(Code.ARMS_INDEPENDENT, f"The two arms' {plural} were treated as independent of each other."))
    return PlanningIcc(arms, independent=is_pair), notes


def unusable(name: str, value: object, plain: str = "a number") -> DataError:
    if isinstance(value, IccTable | pd.DataFrame):
        return refused_table(name, value)
    shown = repr(value) if value is None or isinstance(value, str) else f"a {type(value).__name__}"
    return DataError.about(
        name,
        f"must be {plain}, a prior, a posterior, a comparison or an estimate; got {shown}. "
        "Read a saved one with load().",
    )


def _split_by_arm(name: str, icc: Any) -> tuple[list[Any], list[Note]]:
    if isinstance(icc, Posterior) and icc.by_arm:
        if len(icc.groups) != 2:
            raise DataError.about(
                name,
                f"is a posterior for {len(icc.groups)} arms, and a plan has two. Choose among "
                f"{', '.join(icc.groups)} with as_prior(group=...), and give one prior or a (control, treated) pair.",
            )
        note = Note(
            Code.ARMS_ASSIGNED,
            f"The {'k' if name == 'k' else 'ICC'} of arm '{icc.groups[0]}' was used for control, and that of "
            f"'{icc.groups[1]}' for treated. If that is the wrong way round, give a pair made with "
            "as_prior(group=...).",
        )
        return [icc.as_prior(group=group, quantity="k" if name == "k" else None) for group in icc.groups], [note]
    if isinstance(icc, pd.DataFrame) or not is_several(icc):
        return [icc], []
    if len(icc) != 2:
        raise DataError.about(
            name, f"has {len(icc):,} values. Give one, or a (control, treated) pair; for draws, use priors.from_draws."
        )
    if any(isinstance(each, Posterior) and each.by_arm for each in icc):
        raise DataError.about(
            name, "pairs up a posterior that is itself by arm. Give it alone, or use as_prior(group=...)."
        )
    return list(icc), []


def _read_arms_k(k: Any, notes: list[Note]) -> ArmIcc:
    if isinstance(k, Posterior | Comparison):
        k = k.as_prior(quantity="k")
    if isinstance(k, IccTable):
        k = only_estimate("k", k)
    if isinstance(k, numbers.Real):
        is_zero = finite_number("k", k) == 0
        return ArmIcc(0.0 if is_zero else checked_as_keyword("k", k, partial(stated_value, scale="k")))
    if not isinstance(k, Prior | Estimate):
        raise unusable("k", k, "a number, a pair")
    if k.estimand.quantity != "k":
        raise DataError.about(
            "k", f"was given {k.estimand.subject}. Give a result for a count, or a prior with the scale 'k'."
        )
    notes.extend(k.notes)
    return from_result("k", k, notes)


def _read_arm(icc: Any, scale: str, prevalence: float | None, notes: list[Note]) -> ArmIcc:
    if isinstance(icc, Posterior | Comparison):
        icc = icc.as_prior()
    if isinstance(icc, IccTable):
        icc = only_estimate("icc", icc)
    if isinstance(icc, numbers.Real):
        arm = ArmIcc(_checked_number(icc))
    elif isinstance(icc, Prior | Estimate):
        if not icc.estimand.is_icc:
            raise DataError.naming(
                f"<icc> was given {icc.estimand.symbol}, which is not an ICC, and must not enter a design effect. "
                "Give the ICC of a binary, continuous or ordinal outcome, or of a count without an exposure; or plan "
                "with <rates>, <exposure> and <k>."
            )
        if scale != "observed" and icc.scale != scale:
            raise DataError.naming(
                f"<scale> is {scale!r}, but this <icc> is on the {icc.scale} scale. Leave <scale> out."
            )
        arm, scale = from_result("icc", icc, notes), icc.scale
        notes.extend(icc.notes)
    else:
        raise unusable("icc", icc, "a number, a pair")
    if scale == "rank":
        notes.append(_RANKS)
    if scale == "latent" and prevalence is None:
        raise DataError.naming(
            "<icc> is on the latent scale, which must not enter a design effect. Give the <prevalence> at which to "
            "convert it (or both proportions), or use an ICC on the observed scale."
        )
    return replace(arm, converted_at=prevalence if scale == "latent" else None)


def _checked_number(icc: object) -> float:
    number = finite_number("icc", icc)
    if number < 0:
        raise DataError.naming(
            f"<icc> is {number:g}. A negative estimate is chance, and planning with it would undersize the trial. "
            "Use the upper limit of its interval, a posterior, or a published prior."
        )
    return fraction("icc", number)


def from_result(name: str, fit: Prior | Estimate, notes: list[Note]) -> ArmIcc:
    """Its value, with all that is known of where it came from."""
    if isinstance(fit, Prior):
        return ArmIcc(fit, fit.origin, fit.adjusted_for, provenance=fit.provenance)
    if np.isnan(fit.estimate):
        raise DataError.about(
            name, f"is an estimate ({fit.method}) that could not be computed. See its notes, and use another."
        )
    value = _checked_number(fit.estimate) if name == "icc" else float(fit.estimate)
    notes.append(
        Note(
            Code.ESTIMATE_AS_KNOWN,
            f"The plan takes the estimated {fit.estimand.symbol} as known exactly. To allow for its uncertainty, give "
            "the posterior or the comparison in place of the estimate.",
        )
    )
    limits = f" ({100 * fit.level:g}% interval {format_interval(fit.low, fit.high)})"
    interval = limits if np.isfinite([fit.low, fit.high]).all() else ""
    # Adjustment for the arm is what a design needs, and gains nothing that an R² would count again.
    covariates = fit.data.adjustments_among(fit.adjusted_for) if fit.data else fit.adjusted_for
    source = f"the {fit.method} estimate of {format_icc(value)}{interval} on the {fit.scale} scale"
    source += f", from {fit.n:,} {fit.data.units if fit.data else 'people'} in {fit.n_clusters:,} clusters"
    return ArmIcc(value, fit.provenance.with_priors(source), covariates, provenance=fit.provenance)
