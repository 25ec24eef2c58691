"""Reading all of a plan's correlations: the ICC or k, and whichever others its design needs."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from icc_bayes.core.arguments import finite_number, percent_hint, true_or_false
from icc_bayes.core.errors import DataError
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.distributions.checks import checked_scale
from icc_bayes.distributions.prior import Prior
from icc_bayes.icc.results.comparison import Comparison
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.outcome_table import IccTable
from icc_bayes.icc.results.posterior import Posterior
from icc_bayes.planning.computing.averaging import starting_nodes
from icc_bayes.planning.correlations.assumed import OtherCorrelation, PlanningIcc
from icc_bayes.planning.correlations.values import OTHERS
from icc_bayes.planning.inputs.icc import from_result, read_icc, read_k, unusable
from icc_bayes.planning.inputs.icc_table import only_estimate
from icc_bayes.planning.inputs.values import is_several
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.trial import Trial
from icc_bayes.planning.wording.correlations import SYMBOLS

_NEEDED = {
    "period": "A design of several periods needs <cac> or <decay>, which say how alike a cluster's periods are. With "
    "<cac>, two people in different periods correlate icc·cac, however far apart; with <decay>, icc·decayᵈ at d "
    "periods apart. Give one as a number or a prior, such as priors.published('cac'), or give as <icc> a result with "
    "periods.",
    "sub-cluster": "<subclusters> needs <cac>: two people in different sub-clusters of one cluster correlate icc·cac. "
    "Give it as a number or a prior, or give as <icc> a result with sub-clusters.",
}


def read_correlations(request: PlanRequest, trial: Trial) -> tuple[PlanningIcc, list[Note]]:
    keyword = trial.clustering.keyword
    true_or_false("adjusted", request.adjusted)
    if request.adjusted:
        request = replace(request, **{keyword: _adjusted(keyword, getattr(request, keyword))})
    return _read_with_k(request) if keyword == "k" else _read_with_icc(request, trial)


def _adjusted(keyword: str, given: Any) -> Any:
    """What a result gives with its covariates."""
    if is_several(given):
        return [_adjusted(keyword, each) for each in given]
    if isinstance(given, Comparison):
        return given.as_prior(quantity="k" if keyword == "k" else None, adjusted=True)
    if isinstance(given, IccTable) and given.covariates:
        return only_estimate(keyword, given, adjusted=True)
    is_fit = isinstance(given, Posterior | Estimate) and "covariates" in given.settings
    if is_fit or (isinstance(given, Prior) and given.adjusted_for):
        return given
    raise DataError.naming(
        f"<adjusted> picks the adjusted value from a result with covariates, and this <{keyword}> has none. Run the "
        "comparison with covariates; or leave <adjusted> out, and give <r2_between> and <r2_within>."
    )


def _read_with_k(request: PlanRequest) -> tuple[PlanningIcc, list[Note]]:
    if checked_scale(request.scale) not in ("observed", "k"):
        raise DataError.naming("<scale> is that of an ICC, and this plan takes <k>. Leave <scale> out.")
    return read_k(request.k)


def _read_with_icc(request: PlanRequest, trial: Trial) -> tuple[PlanningIcc, list[Note]]:
    icc, notes = _read_main(request, trial)
    cell = trial.design.cell
    others = {name: _read_other(name, request, cell, icc, notes) for name in OTHERS if request.has(name)}
    others |= _brought_by_the_icc(icc, set(others), cell, notes)
    if cell and not others.keys() & {"cac", "decay"}:
        raise DataError.naming(_why_not_brought(icc, cell) + _NEEDED[cell])
    if "churn" in others and "iac" not in others:
        raise DataError.naming(
            "<churn> says that people are measured again, so it needs <iac>, the correlation of one person's periods. "
            "Give that, or give as <icc> a result with `person`; for cross-sections, leave <churn> out."
        )
    as_given = request.icc if is_several(request.icc) else [request.icc]
    own_cells = next(filter(None, map(_cells_of, [*as_given, *(arm.value for arm in icc.arms)])), None)
    if own_cells and own_cells[0] != cell:
        notes.append(
            Note(
                Code.WITHIN_CELL_ICC,
                f"The ICC is that within one {own_cells[0]}, for {own_cells[1]}, and the plan takes it for every pair "
                f"in {f'a {cell}' if cell else 'a cluster'}. That suits one such {own_cells[0]}, and is cautious if "
                "there are several.",
            )
        )
    found = [own_cells, *(_cells_of(each.value) or _cells_of(getattr(request, name)) for name, each in others.items())]
    about_cells = tuple(dict.fromkeys(about for kind, about in filter(None, found) if kind == cell))
    in_order = {name: others[name] for name in OTHERS if name in others}
    icc = replace(icc, others=in_order, about_cells=about_cells, n_nodes=starting_nodes(trial))
    return icc, notes


def _read_main(request: PlanRequest, trial: Trial) -> tuple[PlanningIcc, list[Note]]:
    if not trial.design.takes_icc_by_arm:
        _refuse_by_arm(request.icc)
    prevalences = None
    if trial.outcome.prevalences and trial.outcome.stated_effect(request) is not None:
        prevalences = trial.design.prevalences_for_icc(trial.outcome.prevalences)
    icc, notes = read_icc(request.icc, checked_scale(request.scale), request.prevalence, prevalences)
    adjusted_for = icc.arms[0].adjusted_for or icc.arms[1].adjusted_for
    if adjusted_for and (trial.r2_within or trial.r2_between):
        raise DataError.naming(
            "<icc> is already adjusted for {covariates}, so <r2_within> and <r2_between> would count the gain from "
            "covariates twice. Leave them out, or give the unadjusted ICC.",
            covariates=", ".join(adjusted_for),
        )
    return icc, notes


def _refuse_by_arm(icc: Any) -> None:
    if isinstance(icc, pd.DataFrame):
        raise unusable("icc", icc)
    if is_several(icc) or (isinstance(icc, Posterior) and icc.by_arm):
        raise DataError("An ICC for each arm is for one period only. Give one that holds throughout, or the larger.")


def _joint_prior(icc: PlanningIcc, cell: str | None) -> Prior | None:
    """The ICC's prior, if it was drawn with other correlations that this design can use."""
    prior = icc.arms[0].value
    if isinstance(prior, Prior) and prior.joint and not icc.independent:
        return prior if prior.joint.cell == cell and prior.scale != "latent" else None
    return None


def _brought_by_the_icc(
    icc: PlanningIcc, stated: set[str], cell: str | None, notes: list[Note]
) -> dict[str, OtherCorrelation]:
    prior = _joint_prior(icc, cell)
    if prior is None or prior.joint is None:
        return {}
    brought = {}
    for name in list(prior.joint.draws)[1:]:
        if rivals := stated & ({"iac"} if name == "iac" else {"cac", "decay"}):
            notes.append(
                Note(
                    Code.CORRELATION_REPLACED,
                    f"The {SYMBOLS[name]} that came with the ICC gave way to the {rivals.pop()} that was given.",
                )
            )
        elif name == "iac" and "churn" not in stated:
            notes.append(
                Note(
                    Code.IAC_UNUSED,
                    "The IAC that came with the ICC was not used, so the plan is for new people in each period. For a "
                    "cohort give churn, which is 0 if nobody is replaced.",
                )
            )
        else:
            brought[name] = OtherCorrelation(prior.margin(name), is_joint=True)
    return brought


def _why_not_brought(icc: PlanningIcc, cell: str) -> str:
    prior = icc.arms[0].value
    if not (isinstance(prior, Prior) and prior.joint):
        return ""
    if prior.joint.cell != cell:
        return f"This icc comes from {prior.joint.cell}s, whose CAC never serves for {cell}s. "
    return "An icc brings its other correlations only if it is one result, on the observed scale. "


def _read_other(
    name: str, request: PlanRequest, cell: str | None, icc: PlanningIcc, notes: list[Note]
) -> OtherCorrelation:
    value = given = getattr(request, name)
    if isinstance(value, numbers.Real):
        return OtherCorrelation(_checked_number(name, value))
    is_estimated = name in ("cac", "decay", "iac")
    if isinstance(value, Posterior | Comparison) and is_estimated:
        value = value.as_prior(quantity=name)
    if not isinstance(value, Prior | Estimate):
        raise unusable(name, value) if is_estimated else DataError.about(name, "must be a number or a prior.")
    is_plain = isinstance(value, Prior) and value.scale == "observed" and not _is_about_an_icc(value)
    if not is_plain and value.estimand != (name, "observed"):
        raise DataError.about(
            name,
            f"was given {value.estimand.subject} on the {value.estimand.scale} scale. Give a number, or a "
            f"prior or result for the {SYMBOLS[name]} itself, on the observed scale.",
        )
    if (cells := _cells_of(value)) and cells[0] != cell:
        raise DataError.about(name, f"is that of {cells[0]}s, which never serves for {cell}s. Give one for {cell}s.")
    notes.extend(value.notes)
    if isinstance(value, Prior) and given is request.icc and _joint_prior(icc, cell) is not None:
        return OtherCorrelation(value, is_joint=True)
    found = from_result(name, value, notes)
    checked = found.value if isinstance(found.value, Prior) else _checked_number(name, found.value)
    return OtherCorrelation(checked, found.source, provenance=found.provenance)


def _is_about_an_icc(prior: Prior) -> bool:
    """A prior that was stated without a scale may be for anything, unlike one from data or from a survey."""
    return bool(prior.joint or prior.prevalence) or _is_from_data(prior.settings)


def _is_from_data(settings: Mapping[str, Any]) -> bool:
    if settings.get("function") == "pool":
        return any(map(_is_from_data, settings["priors"]))
    return "from_posterior" in settings or settings.get("function") in ("published", "from_studies")


def _checked_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if not 0 <= number <= 1 or (name, number) == ("iac", 1):
        hint = percent_hint(number) if 2 <= number <= 100 else ""
        reason = "It is a share" if name == "churn" else "No covariance of this structure has such a correlation"
        raise DataError.about(
            name, f"is {number:g}. {reason}: it must be from 0 to {'below ' * (name == 'iac')}1.{hint}"
        )
    return number


def _cells_of(value: object) -> tuple[str, str] | None:
    """The kind of cell that a prior or an estimate is for, and which they were."""
    if isinstance(value, Prior):
        return (value.joint.cell, value.joint.about_cells) if value.joint else value.cells
    if isinstance(value, Estimate) and value.structure not in (None, "exchangeable"):
        levels = value.data.levels if value.data else None
        return (levels.cell_word, levels.about_cells) if levels else None
    return None
