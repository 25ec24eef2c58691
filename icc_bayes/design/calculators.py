"""`power` and `sample_size`, for a parallel two-arm cluster trial."""

from collections.abc import Sequence
from typing import Any

from icc_bayes.arguments import Scale, finite_number, one_of
from icc_bayes.design import assurance, solving
from icc_bayes.design.cautions import cautions
from icc_bayes.design.checks import checked_goal, checked_trial, is_several, treated_proportion
from icc_bayes.design.icc_input import read_icc
from icc_bayes.design.plan import Plan
from icc_bayes.design.planning_icc import PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.errors import DataError, warn_of
from icc_bayes.priors import Prior
from icc_bayes.priors.checks import checked_scale

_NEEDED = {
    "clusters": "clusters",
    "cluster_size": "cluster_size",
    "difference": "the difference (or the treated arm's proportion)",
}


def power(
    *,
    icc: Any,
    clusters: int | Sequence[int],
    cluster_size: float,
    proportions: Sequence[float] | None = None,
    difference: float | None = None,
    sd: float | Sequence[float] | None = None,
    target_power: float = 0.8,
    cv: float = 0,
    alpha: float = 0.05,
    sides: int = 2,
    test: str = "t",
    r2_within: float = 0,
    r2_between: float = 0,
    cluster_covariates: int | None = None,
    attrition: float = 0,
    cluster_loss: float = 0,
    scale: Scale = "observed",
    prevalence: float | None = None,
) -> Plan:
    """The power of a parallel two-arm cluster trial.

    An arm of k clusters of m people has a mean with variance ``v * D / (k * m)``, where v is the outcome's variance
    and ``D = 1 + ((1 + cv²) * m - 1) * icc``. Any pair is (control, treated).

    Parameters
    ----------
    icc : float, Prior, Posterior, Comparison, Estimate, or a pair of them
        Given a distribution, the plan's ``power`` is the expected power. A posterior by arm serves as a pair.
    clusters : int or pair
        Recruited per arm.
    cluster_size : float
        People recruited per cluster, on average.
    proportions : pair
        For a binary outcome.
    difference : float
        For a continuous outcome: the difference in means.
    sd : float or pair
        For a continuous outcome: the total SD, within and between clusters together.
    target_power : float
        The plan gives the chance of reaching this.
    cv : float
        The SD of the cluster sizes over their mean.
    alpha : float
    sides : {2, 1}
        A one-sided test looks in the direction of the difference.
    test : {"t", "z"}
        The noncentral t on the clusters' degrees of freedom, or the normal, which is optimistic with few clusters.
    r2_within, r2_between : float
        The shares of the variance within and between clusters that covariates explain. The ICC and the SD must then
        be unadjusted.
    cluster_covariates : int, optional
        Each costs a degree of freedom. By default 1 if ``r2_between`` is above 0, else 0.
    attrition, cluster_loss : float
        The shares of people within a cluster, and of whole clusters, that will be lost.
    scale : {"observed", "latent"}
        That of an ICC given as a plain number. Anything else knows its own.
    prevalence : float, optional
        At which to convert a latent-scale ICC. By default each arm's proportion.

    Returns
    -------
    Plan

    Examples
    --------
    >>> round(power(icc=0.05, clusters=8, cluster_size=30, difference=0.4, sd=1).power, 4)
    0.7401
    """
    given = dict(locals())
    trial = checked_trial(given)
    if missing := _left_out(given):
        raise DataError(f"power needs {_NEEDED[missing[0]]}. To solve for it, use sample_size.")
    goal = checked_goal("target_power", target_power, trial.alpha)
    planning_icc, notes = _checked_icc(given, trial)
    warn_of(doubts := cautions(trial, planning_icc, goal))
    return _plan(trial, planning_icc, goal, "power", None, notes + doubts, given)


def sample_size(
    *,
    icc: Any,
    clusters: int | Sequence[int] | None = None,
    cluster_size: float | None = None,
    proportions: float | Sequence[float | None] | None = None,
    difference: float | None = None,
    sd: float | Sequence[float] | None = None,
    power: float = 0.8,
    criterion: str = "expected",
    chance: float | None = None,
    allocation: float | None = None,
    direction: str | None = None,
    cv: float = 0,
    alpha: float = 0.05,
    sides: int = 2,
    test: str = "t",
    r2_within: float = 0,
    r2_between: float = 0,
    cluster_covariates: int | None = None,
    attrition: float = 0,
    cluster_loss: float = 0,
    scale: Scale = "observed",
    prevalence: float | None = None,
) -> Plan:
    """The clusters, the cluster size or the detectable difference: whichever one is left out.

    For the detectable difference give ``sd`` alone, or the control arm's proportion alone. Counts are rounded up.
    Keywords not listed here are those of `power`.

    Parameters
    ----------
    power : float
        The target.
    criterion : {"expected", "median", "chance"}
        If the ICC is a distribution, whether to reach the target on average, at the median ICC, or with probability
        ``chance``.
    chance : float, optional
        For ``criterion="chance"``; 0.8 by default.
    allocation : float, optional
        Treated clusters for each control cluster, when solving for the clusters; 1 by default.
    direction : {"increase", "decrease"}, optional
        Of the treated arm from control, when solving for the difference; an increase by default.

    Returns
    -------
    Plan

    Raises
    ------
    DataError
        If no cluster size or difference would do. The message gives the fewest clusters that would.

    Examples
    --------
    >>> sample_size(icc=0.1, cluster_size=10, proportions=(0.1, 0.2)).clusters
    (39, 39)
    """
    given = dict(locals())
    trial = checked_trial(given)
    unknown = _the_unknown(given)
    goal = checked_goal("power", power, trial.alpha, criterion, 0.8 if chance is None else chance)
    if chance is not None and goal.criterion != "chance":
        raise DataError(f"chance has no effect when criterion is {criterion!r}. Set criterion to 'chance'.")
    planning_icc, notes = _checked_icc(given, trial)
    if goal.criterion == "chance" and not planning_icc.uncertain:
        raise DataError("criterion 'chance' needs a distribution for icc: a prior, a posterior or a comparison.")
    unrounded = None
    if unknown == "clusters":
        trial, unrounded = solving.solve_clusters(trial, planning_icc, goal, _checked_allocation(allocation))
    elif unknown == "cluster_size":
        trial, unrounded = solving.solve_cluster_size(trial, planning_icc, goal)
    else:
        way = one_of("direction", "increase" if direction is None else direction, ("increase", "decrease"))
        trial = solving.solve_difference(trial, planning_icc, goal, way)
    warn_of(doubts := cautions(trial, planning_icc, goal))
    return _plan(trial, planning_icc, goal, unknown, unrounded, notes + doubts, given)


def _left_out(given: dict[str, Any]) -> list[str]:
    effect = given["difference"] if given["proportions"] is None else treated_proportion(given["proportions"])
    return [name for name in _NEEDED if (effect if name == "difference" else given[name]) is None]


def _the_unknown(given: dict[str, Any]) -> str:
    missing = _left_out(given)
    if not missing:
        raise DataError(
            "clusters, cluster_size and the difference are all given, so there is nothing to solve for. "
            "Leave one out, or use power."
        )
    if len(missing) > 1:
        raise DataError(
            f"Only one thing can be solved for, but {' and '.join(_NEEDED[name] for name in missing)} are left out. "
            "Give all but one."
        )
    for option, unknown in (("allocation", "clusters"), ("direction", "difference")):
        if given[option] is not None and missing[0] != unknown:
            raise DataError(f"{option} applies only when solving for the {unknown}. Leave one of the two out.")
    return missing[0]


def _checked_allocation(allocation: float | None) -> float:
    ratio = 1.0 if allocation is None else finite_number("allocation", allocation)
    if not 0.01 <= ratio <= 100:
        raise DataError(f"allocation is treated clusters for each control cluster, from 0.01 to 100; got {ratio:g}.")
    return ratio


def _checked_icc(given: dict[str, Any], trial: Trial) -> tuple[PlanningIcc, list[str]]:
    proportions = trial.proportions if trial.effect else None
    icc, notes = read_icc(given["icc"], checked_scale(given["scale"]), given["prevalence"], proportions)
    adjusted_for = icc.arms[0].adjusted_for or icc.arms[1].adjusted_for
    if adjusted_for and (trial.r2_within or trial.r2_between):
        raise DataError(
            f"icc is already adjusted for {', '.join(adjusted_for)}, so r2_within and r2_between would count the gain "
            "from covariates twice. Leave them out, or give the unadjusted ICC."
        )
    return icc, notes


def _plan(
    trial: Trial,
    icc: PlanningIcc,
    goal: assurance.Goal,
    solved_for: str,
    unrounded: float | None,
    notes: list[str],
    given: dict[str, Any],
) -> Plan:
    stated = tuple(arm.value.label if isinstance(arm.value, Prior) else arm.value for arm in icc.arms)
    settings = {name: tuple(value) if is_several(value) else value for name, value in given.items() if name != "icc"}
    return Plan(
        trial,
        icc,
        goal,
        solved_for,
        unrounded,
        power=goal.judged_power(trial, icc),
        power_at_median=assurance.power_at(trial, icc.medians),
        expected_power=assurance.expected_power(trial, icc),
        chance_of_target=assurance.chance_of_power(trial, icc, goal.power),
        ceiling=assurance.expected_power(assurance.endless(trial), icc),
        notes=tuple(dict.fromkeys(notes)),
        settings={
            "function": "power" if solved_for == "power" else "sample_size",
            "icc": stated if icc.independent else stated[0],
            **settings,
        },
    )
