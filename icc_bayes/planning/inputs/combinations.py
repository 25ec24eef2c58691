"""Refusing keywords that do not belong together, and combinations that have no formula."""

from dataclasses import fields
from typing import Any

import numpy as np

from icc_bayes.core.errors import DataError
from icc_bayes.planning.designs.layouts import Layout
from icc_bayes.planning.request import PlanRequest

_PERIODS = "a design of several periods"
_COVARIATES = ("r2_within", "r2_between", "cluster_covariates")
_OFF_AT_0 = ("cv", *_COVARIATES)
# What is given; what it cannot go with; and why, with the remedy.
_CLASHES = (
    ("rates", ("icc", "cluster_size", "prevalence"), "A plan for rates takes <k> and <exposure> in their place."),
    ("rates", (_PERIODS, "subclusters", "matching", *_COVARIATES[:2]), "Rates are planned for a plain parallel trial."),
    ("matching", (_PERIODS, "subclusters", "cv", "allocation"), "Pairs are planned for one period and equal sizes."),
    ("matching", _COVARIATES[1:], "Count what cluster-level covariates explain in the matching correlation."),
    ("subclusters", (_PERIODS,), "A plan has periods or sub-clusters, not both."),
    ("cac", ("decay",), "They are two ways for a cluster's periods to be alike. Choose one, or plan under each."),
)
# What is given; what it needs one of; and what it is.
_NEEDS = (
    ("k", ("rates",), "the coefficient of variation of the clusters' rates"),
    ("exposure", ("rates",), "a cluster's person-time"),
    ("cac", (_PERIODS, "subclusters"), "the correlation of a cluster's periods or sub-clusters"),
    ("decay", (_PERIODS,), "the correlation of a cluster's periods"),
    ("iac", (_PERIODS,), "the correlation of one person's periods"),
    ("churn", (_PERIODS,), "the share of a cohort that is replaced between periods"),
)


def refuse_clashes(request: PlanRequest, layout: Layout) -> None:
    present = {field.name for field in fields(request) if request.has(field.name)}
    present -= {name for name in _OFF_AT_0 if _is_zero(getattr(request, name))}
    present |= {_PERIODS} if len(layout[0]) > 1 else set()
    for name, rivals, reason in _CLASHES:
        if name in present and (rival := next((each for each in rivals if each in present), None)):
            raise DataError.naming(f"<{name}> cannot go with {_marked(rival)}. {reason} Leave one out.")
    for name, needed, meaning in _NEEDS:
        if name in present and present.isdisjoint(needed):
            raise DataError.naming(
                f"<{name}> is {meaning}, so it needs {' or '.join(map(_marked, needed))}. Add that, or leave <{name}> "
                "out."
            )
    if _PERIODS in present and request.weighting == "people":
        raise DataError.naming(
            "<weighting> 'people' is for one period. Over several, a mixed model weights them: leave it out."
        )
    if "df" in present and request.test == "z":
        raise DataError.naming("<df> is for the t test, and <test> is 'z'. Leave one out.")


def _is_zero(value: Any) -> bool:
    return np.ndim(value) == 0 and value == 0


def _marked(name: str) -> str:
    return name if name == _PERIODS else f"<{name}>"
