"""`power` and `sample_size`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from icc_bayes.arguments import Scale, finite_number
from icc_bayes.design import assurance, solving
from icc_bayes.design.averaging import Solution, with_enough_nodes
from icc_bayes.design.cautions import cautions
from icc_bayes.design.checks import checked_goal, clusters_to_use, read_trial
from icc_bayes.design.combinations import refuse_impossible_correlations
from icc_bayes.design.correlation_input import read_correlations
from icc_bayes.design.curves import main_name
from icc_bayes.design.layouts import CUSTOM, read_design
from icc_bayes.design.outcome_input import checked_direction, stated_effect
from icc_bayes.design.pairs import is_several
from icc_bayes.design.plan import Plan
from icc_bayes.design.planning_icc import ArmIcc, PlanningIcc
from icc_bayes.design.trial import Trial
from icc_bayes.errors import DataError, warn_of
from icc_bayes.notes import Note
from icc_bayes.priors import Prior


def power(
    *,
    icc: Any = None,
    clusters: int | Sequence[int] | None = None,
    cluster_size: float | None = None,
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
    design: Any = "parallel",
    sequences: int | None = None,
    transition: int | None = None,
    cac: Any = None,
    decay: Any = None,
    iac: Any = None,
    churn: Any = None,
    subclusters: int | None = None,
    matching: Any = None,
    margin: float | None = None,
    direction: str | None = None,
    rates: Sequence[float] | None = None,
    exposure: float | None = None,
    k: Any = None,
    weighting: str | None = None,
    df: float | None = None,
) -> Plan:
    """The power of a cluster trial: by default, a parallel one of two arms.

    There, an arm of k clusters of m people has a mean with variance ``v * D / (k * m)``, where v is the outcome's
    variance and ``D = 1 + ((1 + cv²) * m - 1) * icc``. Any pair is (control, treated).

    Parameters
    ----------
    icc : float, Prior, Posterior, Comparison, Estimate, or a pair of them
        Given a distribution, the plan's ``power`` is the expected power. A posterior by arm serves as a pair.
    clusters : int, or one for each sequence
        Recruited per arm, or per sequence. A ``design`` that is a table may give them, in a column "clusters".
    cluster_size : float
        People recruited per cluster, on average; with periods or sub-clusters, in each of them.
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
        At which to convert a latent-scale ICC. By default each arm's proportion; over several periods, their mean.
    design : {"parallel", "baseline", "crossover", "stepped-wedge"}, a layout, or a file
        A layout is text such as ``"0.111/00.11/000.1"``, or its rows: a sequence has 0 for a period of control, 1 for
        treated, and a dot for unobserved.
    sequences, transition : int, optional
        Of a stepped wedge: the steps, and the periods that a cluster goes unobserved as it crosses.
    cac, decay : float, Prior or result, optional
        Several periods need one, unless ``icc`` is a result that brings it. ``icc`` is then that within a period.
    iac, churn : float or Prior, optional
        For a cohort: one person's autocorrelation, and the share of a period's people who are in no other.
        ``icc`` brings its IAC only if ``churn`` is given.
    subclusters : int, optional
        Per cluster, with ``cac``.
    matching : float or Prior, optional
        The clusters are paired, and this is the correlation of a pair's true means.
    margin : float, optional
        For non-inferiority: how much worse the treated arm may be. The test is one-sided, at ``alpha / sides``.
    direction : {"increase", "decrease"}, optional
        With ``margin``, which way is better; an increase by default.
    rates, exposure, k : pair; float; as ``icc``
        For a count, without ``icc`` or ``cluster_size``: events per unit of person-time, a cluster's person-time, and
        the coefficient of variation of the clusters' rates.
    weighting : {"people", "optimal"}, optional
        With ``cv``: equally, which is a parallel trial's default, or as a mixed model or GEE does.
    df : float, optional
        In place of the clusters less 2, or the pairs less 1.

    Returns
    -------
    Plan

    Examples
    --------
    >>> round(power(icc=0.05, clusters=8, cluster_size=30, difference=0.4, sd=1).power, 4)
    0.7401
    >>> wedge = {"design": "stepped-wedge", "sequences": 4, "cac": 0.8}
    >>> round(power(icc=0.05, clusters=3, cluster_size=20, difference=0.3, sd=1, test="z", **wedge).power, 4)
    0.8118
    """
    given, trial, planning_icc, notes = _read(dict(locals()), is_solving=False)
    if missing := _left_out(given):
        raise DataError(f"power needs {next(iter(missing.values()))}. To solve for it, use sample_size.")
    if direction is not None and margin is None:
        raise DataError("direction says which way is better for a margin, and there is none. Leave it out.")
    goal = checked_goal("target_power", target_power, trial.alpha)
    refuse_impossible_correlations(trial, planning_icc)
    _, planning_icc, rough = with_enough_nodes(lambda _: Solution(trial), planning_icc, goal)
    warn_of(doubts := cautions(trial, planning_icc, goal) + rough)
    return _plan(trial, planning_icc, goal, "power", None, notes + doubts, given)


def sample_size(
    *,
    icc: Any = None,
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
    design: Any = "parallel",
    sequences: int | None = None,
    transition: int | None = None,
    cac: Any = None,
    decay: Any = None,
    iac: Any = None,
    churn: Any = None,
    subclusters: int | None = None,
    matching: Any = None,
    margin: float | None = None,
    rates: float | Sequence[float | None] | None = None,
    exposure: float | None = None,
    k: Any = None,
    weighting: str | None = None,
    df: float | None = None,
) -> Plan:
    """The clusters, the cluster size (for rates, the exposure) or the detectable difference: whichever one is left out.

    For the detectable difference give ``sd`` alone, or the control arm's proportion or rate alone. Counts are
    rounded up, and every sequence gets as many clusters. Keywords not listed here are those of `power`.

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
        Of the treated arm from control, when solving for the difference; an increase by default. With ``margin``, the
        better way, and the difference that is solved for is the least favourable that would do.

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
    given, trial, planning_icc, notes = _read(dict(locals()), is_solving=True)
    unknown = _the_unknown(given)
    goal = checked_goal("power", power, trial.alpha, criterion, 0.8 if chance is None else chance)
    if chance is not None and goal.criterion != "chance":
        raise DataError(f"chance has no effect when criterion is {criterion!r}. Set criterion to 'chance'.")
    if goal.criterion == "chance" and not planning_icc.uncertain:
        raise DataError(
            f"criterion 'chance' needs a distribution for {main_name(trial)}: a prior, a posterior or a comparison."
        )

    def solve(icc: PlanningIcc) -> Solution:
        if unknown == "clusters":
            return Solution(*solving.solve_clusters(trial, icc, goal, _ratios(allocation, trial)))
        if unknown != "difference":
            return Solution(*solving.solve_cluster_size(trial, icc, goal))
        return Solution(solving.solve_difference(trial, icc, goal, checked_direction(direction)))

    (solved, unrounded), planning_icc, rough = with_enough_nodes(solve, planning_icc, goal)
    refuse_impossible_correlations(solved, planning_icc)
    doubts = cautions(solved, planning_icc, goal) + rough
    if unknown == "difference":
        doubts += solving.lost_again_notes(solved, planning_icc, goal)
    warn_of(doubts)
    return _plan(solved, planning_icc, goal, unknown, unrounded, notes + doubts, given)


def _read(given: dict[str, Any], is_solving: bool) -> tuple[dict[str, Any], Trial, PlanningIcc, list[Note]]:
    """The keywords come back with any clusters that the design gives."""
    design = read_design(given["design"], given["sequences"], given["transition"])
    can_solve = is_solving and design.counts is not None and list(_left_out(given)) == ["clusters"]
    clusters, of_clusters = clusters_to_use(given["clusters"], design.counts, can_solve)
    given = given | {"clusters": clusters}
    trial = read_trial(given, design)
    icc, notes = read_correlations(given, trial)
    return given, replace(trial, others=tuple(icc.others)), icc, design.notes + of_clusters + notes


def _left_out(given: dict[str, Any]) -> dict[str, str]:
    """Those of the three things that can be solved for, each with its name in a message."""
    size, mean = ("cluster_size", "proportion") if given["rates"] is None else ("exposure", "rate")
    missing = {name: name for name in ("clusters", size) if given[name] is None}
    if stated_effect(given) is None:
        usual = ", which with a margin is often 0" * (given["margin"] is not None)
        missing["difference"] = f"the difference (or the treated arm's {mean}){usual}"
    return missing


def _the_unknown(given: dict[str, Any]) -> str:
    missing = _left_out(given)
    if not missing:
        raise DataError(
            f"clusters, {'cluster_size' if given['rates'] is None else 'exposure'} and the difference are all given, "
            "so there is nothing to solve for. Leave one out, or use power."
        )
    if len(missing) > 1:
        raise DataError(
            f"Only one thing can be solved for, but {' and '.join(missing.values())} are left out. Give all but one."
        )
    (unknown,) = missing
    if given["allocation"] is not None and unknown != "clusters":
        raise DataError("allocation applies only when solving for the clusters. Leave one of the two out.")
    if given["direction"] is not None and unknown != "difference" and given["margin"] is None:
        raise DataError("direction applies only when solving for the difference, or with a margin. Leave it out.")
    return unknown


def _ratios(allocation: float | None, trial: Trial) -> tuple[float, ...]:
    if allocation is None:
        return (1.0,) * len(trial.layout)
    if not trial.has_arms:
        raise DataError(
            "allocation is for a control and a treated arm. For unequal sequences, give clusters for each, and solve "
            "for the cluster size."
        )
    if not 0.01 <= (ratio := finite_number("allocation", allocation)) <= 100:
        raise DataError(f"allocation is treated clusters for each control cluster, from 0.01 to 100; got {ratio:g}.")
    return 1.0, ratio


def _settings(trial: Trial, icc: PlanningIcc, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords, as plain values that can be saved."""

    def stated(each: ArmIcc) -> float | str:
        return each.value.label if isinstance(each.value, Prior) else each.value

    arms = tuple(map(stated, icc.arms))
    plain: dict[str, Any] = {main_name(trial): arms if icc.independent else arms[0]}
    plain |= {name: stated(other) for name, other in icc.others.items() if given[name] is not None}
    plain["design"] = "/".join(trial.layout) if trial.design == CUSTOM else trial.design
    return {name: tuple(value) if is_several(value) else value for name, value in (given | plain).items()}


def _plan(
    trial: Trial,
    icc: PlanningIcc,
    goal: assurance.Goal,
    solved_for: str,
    unrounded: float | None,
    notes: list[Note],
    given: dict[str, Any],
) -> Plan:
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
        settings={"function": "power" if solved_for == "power" else "sample_size"} | _settings(trial, icc, given),
    )
