"""Refusing keywords that do not belong together, and combinations that have no formula."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from icc_bayes.design import layouts
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.errors import DataError

_PERIODS = "a design of several periods"
_COVARIATES = ("r2_within", "r2_between", "cluster_covariates")
_OFF_AT_0 = ("cv", *_COVARIATES)
# What is given; what it cannot go with; and why, with the remedy.
_CLASHES = (
    ("rates", ("icc", "cluster_size", "prevalence"), "A plan for rates takes k and exposure in their place."),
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


def refuse_clashes(given: Mapping[str, Any], layout: layouts.Layout) -> None:
    present = {name for name, value in given.items() if value is not None}
    present -= {name for name in _OFF_AT_0 if np.ndim(given[name]) == 0 and given[name] == 0}
    present |= {_PERIODS} if len(layout[0]) > 1 else set()
    for name, rivals, reason in _CLASHES:
        if name in present and (rival := next((each for each in rivals if each in present), None)):
            raise DataError(f"{name} cannot go with {rival}. {reason} Leave one out.")
    for name, needed, meaning in _NEEDS:
        if name in present and present.isdisjoint(needed):
            raise DataError(f"{name} is {meaning}, so it needs {' or '.join(needed)}. Add that, or leave {name} out.")
    if _PERIODS in present and given["weighting"] == "people":
        raise DataError("weighting 'people' is for one period. Over several, a mixed model weights them: leave it out.")
    if "df" in present and given["test"] == "z":
        raise DataError("df is for the t test, and test is 'z'. Leave one out.")


def refuse_impossible_correlations(trial: Trial, icc: PlanningIcc) -> None:
    """Two binary outcomes of unlike proportions can be only so alike (Fréchet's bound)."""
    if not trial.proportions or not trial.structure.has_persons:
        return
    low, high = sorted(trial.proportions)
    most = np.sqrt(low * (1 - high) / (high * (1 - low)))
    gaps = [
        abs(there - here)
        for sequence in trial.layout
        for here, there in _neighbours(sequence)
        if sequence[here] != sequence[there]
    ]
    if not gaps:
        return
    own, between = icc.medians[0], trial.structure.between_cells(trial.persistence(icc.medians), np.array(min(gaps)))
    if (implied := float(own * between + (1 - own) * trial.other("iac", icc.medians))) > most:
        raise DataError(
            f"These correlations make one person's outcomes correlate {implied:.3g} from control to treated, but "
            f"with proportions of {low:.4g} and {high:.4g} no binary outcome can pass {most:.3g}. Lower iac."
        )


def _neighbours(sequence: str) -> list[tuple[int, int]]:
    seen = [period for period, mark in enumerate(sequence) if mark != "."]
    return list(pairwise(seen))
