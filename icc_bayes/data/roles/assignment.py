"""Which column plays which part."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.data.checks.survival_times import refuse_pair_of_outcomes
from icc_bayes.data.checks.wide_tables import FOR_RATERS, melt_advice
from icc_bayes.data.columns.cells import listing
from icc_bayes.data.columns.lookup import find_column
from icc_bayes.data.examples import example_of
from icc_bayes.data.request import DataRequest

_OPTIONAL = ("trials", "frequency", "exposure", "status", "arm", "subcluster", "period", "person")


@dataclass(frozen=True)
class Roles:
    """The names of the columns in use, as the table spells them."""

    outcome: str
    cluster: tuple[str, ...]  # together they label a cluster
    trials: str | None
    arm: str | None
    covariates: tuple[str, ...]
    categorical: tuple[str, ...]
    exposure: str | None
    subcluster: str | None
    period: str | None
    person: str | None
    frequency: str | None
    status: str | None
    strata: tuple[str, ...]  # together they label a stratum

    @property
    def levels(self) -> list[str]:
        """The columns that label units inside a cluster."""
        return [name for name in (self.subcluster, self.period, self.person) if name is not None]

    @property
    def names(self) -> list[str]:
        named = [self.outcome, *self.cluster, self.trials, self.exposure, self.arm, *self.levels, *self.covariates]
        return [name for name in dict.fromkeys([*named, self.frequency, self.status, *self.strata]) if name is not None]

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that name these columns, as JSON values."""
        keywords = {
            "outcome": self.outcome,
            "cluster": self.cluster[0] if len(self.cluster) == 1 else list(self.cluster),
            "trials": self.trials,
            "frequency": self.frequency,
            "exposure": self.exposure,
            "status": self.status,
            "arm": self.arm,
            "strata": self.strata[0] if len(self.strata) == 1 else list(self.strata) or None,
            "subcluster": self.subcluster,
            "period": self.period,
            "person": self.person,
            "covariates": list(self.covariates) or None,
            "categorical": list(self.categorical) or None,
        }
        return {keyword: value for keyword, value in keywords.items() if value is not None}


def resolve_roles(source: object, frame: pd.DataFrame, request: DataRequest) -> Roles:
    """Find the columns that the user named."""
    given: dict[str, Any] = {role: getattr(request, role) for role in ("outcome", "cluster", *_OPTIONAL)}
    covariates = _as_list(request.covariates)
    example = example_of(frame)
    given = {role: None if _is_list(name) and not name else name for role, name in given.items()}
    if example and given["outcome"] is None and given["cluster"] is None:
        if example.is_of_raters:
            raise DataError(f"This example is of raters. {FOR_RATERS}")
        given = {role: example.columns.get(role) if name is None else name for role, name in given.items()}
        covariates = covariates or list(example.columns.get("covariates", ()))
    if unnamed := [f"`{role}`" for role in ("outcome", "cluster") if given[role] is None]:
        raise DataError(f"Name the {' and the '.join(unnamed)}. The columns are {listing(frame.columns, 20)}.")

    def resolve(name: object) -> str:
        if not pd.api.types.is_scalar(name):
            raise DataError(f"Give each column by its name, one at a time; got a {type(name).__name__}.")
        return str(find_column(frame, name))

    def resolve_all(names: Iterable[object]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(map(resolve, names)))

    clusters = given["cluster"] if _is_list(given["cluster"]) else [given["cluster"]]
    if _is_list(given["outcome"]) and len(given["outcome"]) > 1:
        members = [find_column(frame, name) for name in resolve_all(given["outcome"])]
        refuse_pair_of_outcomes(frame, members)
        keep = resolve_all(name for name in [*clusters, given["arm"], *covariates] if name is not None)
        raise DataError(f"`outcome` takes one column. {melt_advice(source, frame, members, keep)}")
    outcome, cluster, adjust_for = resolve(given["outcome"]), resolve_all(clusters), resolve_all(covariates)
    optional = {role: None if given[role] is None else resolve(given[role]) for role in _OPTIONAL}
    declared = resolve_all(_as_list(request.categorical))
    roles = Roles(
        outcome=outcome,
        cluster=cluster,
        covariates=adjust_for,
        strata=resolve_all(_as_list(request.strata)),
        categorical=tuple(name for name in declared if name in adjust_for),
        **optional,
    )
    _refuse_odd_levels(roles, request.structure)
    _refuse_clashes(roles)
    if idle := [
        name for name in declared if name not in (*adjust_for, *cluster, roles.arm, *roles.levels, *roles.strata)
    ]:
        raise DataError(f"`categorical` lists {listing(idle)}, but `covariates` does not. List it in both, or neither.")
    return roles


def with_examples_type(frame: pd.DataFrame, roles: Roles, request: DataRequest) -> DataRequest:
    """An example knows the type of its own outcome too."""
    example = example_of(frame)
    if example and request.outcome_type is None and roles.outcome == example.columns.get("outcome"):
        return replace(request, outcome_type=example.columns.get("outcome_type"))
    return request


def _refuse_odd_levels(roles: Roles, structure: str | None) -> None:
    if roles.subcluster is not None and roles.period is not None:
        raise DataError(
            "`subcluster` and `period` together make four levels, and three is the most. If the sub-clusters are "
            "people who are measured again, give them as `person`. Otherwise leave one out."
        )
    if roles.period is None and roles.person is not None:
        raise DataError("`person` needs `period`. If a person's measurements have none, give it as `subcluster`.")
    if roles.period is None and structure is not None:
        raise DataError("`structure` says how periods are correlated, so it needs `period`.")


def _refuse_clashes(roles: Roles) -> None:
    # One of several columns that label a cluster, such as its hospital, may also be the arm or a covariate.
    is_alone = len(roles.cluster) == 1
    parts = [("cluster", name) for name in roles.cluster if is_alone or name != roles.arm]
    parts += [("strata", name) for name in roles.strata if is_alone or name not in roles.cluster]
    role_of: dict[str, str] = {}
    for role, name in [("outcome", roles.outcome), *parts, *((role, getattr(roles, role)) for role in _OPTIONAL)]:
        if name is None:
            continue
        if role_of.setdefault(name, role) != role:
            raise DataError(f"Column {name!r} is given as both `{role_of[name]}` and `{role}`. They must differ.")
        if name in roles.covariates and role == "period":
            raise DataError(f"Each period of {name!r} already has a mean of its own, so leave it out of `covariates`.")
        if name in roles.covariates and role == "strata":
            raise DataError(f"The strata of {name!r} are already adjusted for, so leave it out of `covariates`.")
        if name in roles.covariates and (
            role in ("outcome", "status", "subcluster", "person") or (role == "cluster" and is_alone)
        ):
            raise DataError(f"Column {name!r} is the {role} itself, so it cannot be a covariate too. Leave it out.")


def _is_list(names: object) -> bool:
    return isinstance(names, list | tuple)


def _as_list(names: object) -> list[Any]:
    if names is None:
        return []
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
