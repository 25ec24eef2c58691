"""Checking what `power` and `sample_size` were given."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from icc_bayes.arguments import finite_number, one_of, probability, whole_number
from icc_bayes.design.assurance import CRITERIA, Goal
from icc_bayes.design.solving import MOST
from icc_bayes.design.trial import Trial
from icc_bayes.design.wording import arm_counts
from icc_bayes.errors import DataError
from icc_bayes.priors.checks import fraction, positive_number

Value = TypeVar("Value")

_LARGEST_CV = 50  # that of one cluster with nearly everyone and 2,500 with next to no one; more is a percentage


def checked_trial(given: Mapping[str, Any]) -> Trial:
    """The trial that these keywords describe, with a stand-in for whatever is still to be solved for."""
    r2_between = fraction("r2_between", given["r2_between"])
    covariates = int(r2_between > 0) if given["cluster_covariates"] is None else given["cluster_covariates"]
    clusters = MOST if given["clusters"] is None else given["clusters"]
    trial = Trial(
        clusters=_pair("clusters", clusters, lambda name, count: whole_number(name, count, 2, MOST)),
        cluster_size=MOST if given["cluster_size"] is None else _cluster_size(given["cluster_size"]),
        **_outcome(given["proportions"], given["difference"], given["sd"]),
        cv=_cv(given["cv"]),
        alpha=_alpha(given["alpha"]),
        sides=whole_number("sides", given["sides"], 1, 2),
        test=one_of("test", given["test"], ("t", "z")),
        r2_within=fraction("r2_within", given["r2_within"]),
        r2_between=r2_between,
        cluster_covariates=whole_number("cluster_covariates", covariates, 0, 1000),
        attrition=fraction("attrition", given["attrition"]),
        cluster_loss=fraction("cluster_loss", given["cluster_loss"]),
    )
    if not trial.has_enough_clusters:
        raise DataError(
            f"{arm_counts(trial.clusters)} are too few to compare the arms after cluster_loss of "
            f"{trial.cluster_loss:g} and {trial.cluster_covariates} cluster_covariates. Add clusters."
        )
    if trial.analysed_size < 1 - 1e-9:
        raise DataError(
            f"attrition of {trial.attrition:g} leaves less than one person in a cluster of {trial.cluster_size:g}. "
            "Raise cluster_size, or state the loss as cluster_loss."
        )
    return trial


def checked_goal(name: str, power: object, alpha: float, criterion: str = "expected", chance: float = 0.8) -> Goal:
    goal = Goal(probability(name, power), one_of("criterion", criterion, CRITERIA), probability("chance", chance))
    if not alpha < goal.power <= 0.99999:
        raise DataError(f"{name} must be above alpha ({alpha:g}) and at most 0.99999; got {goal.power!r}. Try 0.8.")
    if not 0.001 <= goal.chance <= 0.999:
        raise DataError(f"chance must be from 0.001 to 0.999, as no prior is known further out; got {goal.chance:g}.")
    return goal


def treated_proportion(proportions: Any) -> Any:
    """The second of the proportions, or None if only the control arm's is given."""
    return _two("proportions", proportions)[1] if is_several(proportions) else None


def _outcome(proportions: Any, difference: Any, sd: Any) -> dict[str, Any]:
    if proportions is None:
        if sd is None:
            raise DataError(
                "Describe the outcome: proportions (control, treated) if it is binary, or difference with sd if it is "
                "continuous. For a standardised difference, sd is 1."
            )
        if difference is not None and finite_number("difference", difference) == 0:
            raise DataError("difference is 0, which no trial can detect. Give the smallest difference that matters.")
        effect = None if difference is None else float(difference)
        return {"proportions": None, "difference": effect, "sd": _pair("sd", sd, _sd)}
    if difference is not None or sd is not None:
        raise DataError("Give proportions for a binary outcome, or difference with sd for a continuous one; not both.")
    control = probability("proportions", _two("proportions", proportions)[0])
    treated = treated_proportion(proportions)
    if treated is not None and probability("proportions", treated) == control:
        raise DataError(
            f"proportions are both {control:g}, so there is no difference to detect. Give the control arm's, then "
            "the treated arm's."
        )
    return {"proportions": (control, control if treated is None else float(treated)), "difference": None, "sd": None}


def is_several(value: Any) -> bool:
    return isinstance(value, list | tuple) or np.ndim(value) > 0


def _two(name: str, value: Any) -> list[Any]:
    values = list(value) if is_several(value) else [value, value]
    if len(values) != 2:
        raise DataError(f"{name} must be one number or a (control, treated) pair; got {len(values)} values.")
    return values


def _pair(name: str, value: Any, check: Callable[[str, Any], Value]) -> tuple[Value, Value]:
    control, treated = _two(name, value)
    return check(name, control), check(name, treated)


def _sd(name: str, value: object) -> float:
    sd = positive_number(name, value)
    if not 1e-100 < sd < 1e100:
        raise DataError(f"{name} of {sd:g} is too extreme to compute with. Change the outcome's units.")
    return sd


def _cluster_size(value: object) -> float:
    if is_several(value):
        raise DataError("cluster_size must be one number, the mean. For sizes that vary, give their cv as well.")
    size = finite_number("cluster_size", value)
    if not 1 <= size <= MOST:
        raise DataError(f"cluster_size must be from 1 to {MOST:,} people; got {size:g}.")
    return int(size) if size.is_integer() else size


def _cv(value: object) -> float:
    cv = finite_number("cv", value)
    if not 0 <= cv <= _LARGEST_CV:
        hint = f" For {cv:g}%, write {cv / 100:g}." if cv > 0 else ""
        raise DataError(
            f"cv is the SD of the cluster sizes over their mean, from 0 to {_LARGEST_CV} (often near 0.6); "
            f"got {cv:g}.{hint}"
        )
    return cv


def _alpha(value: object) -> float:
    alpha = probability("alpha", value)
    if not 1e-10 <= alpha < 0.5:
        raise DataError(f"alpha is the significance level, such as 0.05, from 1e-10 to below 0.5; got {alpha:g}.")
    return alpha
