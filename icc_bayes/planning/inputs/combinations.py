"""Refusing keywords that do not belong together, and combinations that have no formula."""

from collections.abc import Collection
from dataclasses import fields
from typing import Any

import numpy as np

from icc_bayes.core.errors import Clash, DataError
from icc_bayes.core.formatting import capitalised
from icc_bayes.planning.designs.base import Design
from icc_bayes.planning.designs.factorial import Factorial
from icc_bayes.planning.designs.layouts import StatedDesign
from icc_bayes.planning.designs.periods import SeveralPeriods
from icc_bayes.planning.designs.registry import design_type
from icc_bayes.planning.designs.several_arms import checked_arms
from icc_bayes.planning.designs.unlike_sizes import UnlikeSizes
from icc_bayes.planning.outcomes.sizes import sizes_by_arm
from icc_bayes.planning.request import PlanRequest

_PERIODS = "a design of several periods"
_R2 = ("r2_within", "r2_between")
_FACTORIAL, _SIZES, _OPTIMAL = "a factorial <design>", "a <cluster_size> for each arm", "<weighting> 'optimal'"
_OTHER_DESIGNS = (_PERIODS, "subclusters", "matching")
_OFF_AT_0 = ("cv", *_R2, "cluster_covariates")
# What is given; what it cannot go with; and why, with the remedy.
_CLASHES = (
    ("rates", ("icc", "cluster_size", "prevalence"), "A plan for rates takes <k> and <exposure> in their place."),
    ("rates", (*_OTHER_DESIGNS, *_R2), "Rates are planned for a plain parallel trial."),
    ("matching", (_PERIODS, "subclusters", "cv", "allocation"), "Pairs are planned for one period and equal sizes."),
    (
        "matching",
        ("r2_between", "cluster_covariates"),
        "Count what cluster-level covariates explain in the matching correlation.",
    ),
    ("subclusters", (_PERIODS,), "A plan has periods or sub-clusters, not both."),
    ("cac", ("decay",), "They are two ways for a cluster's periods to be alike. Choose one, or plan under each."),
    (
        "arms",
        (*_OTHER_DESIGNS, _FACTORIAL, _SIZES, "subgroup", _OPTIMAL),
        "Several arms are planned for a plain parallel trial.",
    ),
    (
        _FACTORIAL,
        (*_OTHER_DESIGNS, _SIZES, "subgroup", _OPTIMAL, "allocation", "margin"),
        "A factorial trial is planned with four like arms.",
    ),
    (
        _SIZES,
        (*_OTHER_DESIGNS, "subgroup", "hazard_ratio", _OPTIMAL),
        "Unlike arms are planned for a plain comparison of means.",
    ),
    ("subgroup", (*_OTHER_DESIGNS, "margin"), "A subgroup is planned for a plain parallel trial."),
    (
        "hazard_ratio",
        ("rates", "difference", "sd", "exposure", "prevalence"),
        "It takes <proportions> and <cluster_size>.",
    ),
    (
        "hazard_ratio",
        (*_OTHER_DESIGNS, *_R2, _OPTIMAL, "margin"),
        "A time to an event is planned for a plain parallel trial.",
    ),
)
# What is given; what it needs one of; and what it is.
_NEEDS = (
    ("k", ("rates", "hazard_ratio"), "the coefficient of variation of the clusters' rates"),
    ("subgroup_icc", ("subgroup",), "the ICC of belonging to a subgroup"),
    ("budget", ("cluster_cost", "person_cost"), "the most that the trial may cost"),
    ("exposure", ("rates",), "a cluster's person-time"),
    ("cac", (_PERIODS, "subclusters"), "the correlation of a cluster's periods or sub-clusters"),
    ("decay", (_PERIODS,), "the correlation of a cluster's periods"),
    ("iac", (_PERIODS,), "the correlation of one person's periods"),
    ("churn", (_PERIODS,), "the share of a cohort that is replaced between periods"),
)


def refuse_clashes(request: PlanRequest, design: StatedDesign) -> None:
    present = {field.name for field in fields(request) if request.has(field.name)}
    present -= {name for name in _OFF_AT_0 if _is_zero(getattr(request, name))}
    present -= {"arms"} if checked_arms(request)[0] == 2 else set()
    has_periods, kind = len(design.layout[0]) > 1, design_type(design.name, request)
    present |= _features(kind, has_periods, sizes_by_arm(request) is not None)
    present |= {_OPTIMAL} if request.weighting == "optimal" else set()
    for name, rivals, reason in _CLASHES:
        if name in present and (rival := next((each for each in rivals if each in present), None)):
            subject = capitalised(_marked(name))
            raise Clash.naming(f"{subject} cannot go with {_marked(rival)}. {reason} Leave one out.")
    for name, needed, meaning in _NEEDS:
        if name in present and present.isdisjoint(needed):
            raise DataError.naming(
                f"<{name}> is {meaning}, so it needs {' or '.join(map(_marked, needed))}. Add that, or leave <{name}> "
                "out."
            )
    if {"hazard_ratio", "k", "icc"} <= present:
        raise DataError.naming("<hazard_ratio> takes <icc> or <k>, which say the same in two ways. Leave one out.")
    if _PERIODS in present and request.weighting == "people":
        raise DataError.naming(
            "<weighting> 'people' is for one period. Over several, a mixed model weights them: leave it out."
        )
    if "subgroup" in present and request.weighting == "people":
        raise DataError.naming(
            "<weighting> 'people' cannot go with <subgroup>, which needs a mixed model. Leave it out."
        )
    if "df" in present and request.test == "z":
        raise DataError.naming("<df> is for the t test, and <test> is 'z'. Leave one out.")


def ruled_out(design: type[Design], given: Collection[str]) -> set[str]:
    """The keywords that cannot go with this design and these keywords, or that need something which they lack.

    >>> from icc_bayes.planning.designs.matched import Matched
    >>> {"cv", "cac", "k"} <= ruled_out(Matched, ["sd"])
    True
    """
    present = {*given, *_features(design, issubclass(design, SeveralPeriods), design is UnlikeSizes)}
    present |= {design.keyword} if design.keyword else set()
    out = {rival for name, rivals, _ in _CLASHES if name in present for rival in rivals}
    out |= {name for name, rivals, _ in _CLASHES if not present.isdisjoint(rivals)}
    out |= {name for name, needed, _ in _NEEDS if present.isdisjoint(needed)}
    out |= {"weighting"} if _OPTIMAL in out or present & {_PERIODS, "subgroup"} else set()  # there is no choice
    out |= set() if design.takes_allocation and design.groups.takes_allocation else {"allocation"}
    return {name for name in out if name.isidentifier()}


def _features(design: type[Design], has_periods: bool, has_sizes_by_arm: bool) -> set[str]:
    features = {_PERIODS: has_periods, _FACTORIAL: issubclass(design, Factorial), _SIZES: has_sizes_by_arm}
    return {name for name, is_present in features.items() if is_present}


def _is_zero(value: Any) -> bool:
    return np.ndim(value) == 0 and value == 0


def _marked(name: str) -> str:
    return f"<{name}>" if name.isidentifier() else name
