"""`power` and `sample_size`."""

from collections.abc import Mapping, Sequence
from typing import Any

from icc_bayes.core.arguments import Scale
from icc_bayes.core.errors import warn_of
from icc_bayes.planning.calculation import find_power, find_size
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.request import PlanRequest


def power(
    *,
    icc: Any = None,
    clusters: int | Sequence[int] | None = None,
    cluster_size: float | Sequence[float | None] | None = None,
    proportions: Any = None,
    difference: Any = None,
    sd: Any = None,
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
    arms: int | None = None,
    multiplicity: str | None = None,
    hazard_ratio: Any = None,
    subgroup: float | None = None,
    subgroup_icc: float | None = None,
    cluster_cost: float | Sequence[float] | None = None,
    person_cost: float | Sequence[float] | None = None,
    adjusted: bool = False,
    names: Mapping[str, str] | None = None,
    sources: Mapping[str, str] | None = None,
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
    cluster_size : float or pair
        People recruited per cluster, on average; with periods or sub-clusters, in each of them. With ``(1, 10)`` only
        the treated arm is clustered, and the control arm's ``clusters`` are people.
    proportions : pair, or the control arm's alone as a float or a prior
        For a binary outcome. The control arm's alone goes with ``difference``.
    difference : float or prior
        The difference in means or proportions. Give a prior, such as `priors.normal`, for full assurance.
    sd : float, pair or prior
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
        The scale of an ICC that is given as a plain number. A prior or a result knows its own scale.
    prevalence : float, optional
        The prevalence at which to convert a latent-scale ICC. By default it is each arm's proportion, or over several
        periods their mean.
    design : {"parallel", "baseline", "crossover", "stepped-wedge", "factorial", "factorial-interaction"}, or a layout
        A layout is text such as ``"0.111/00.11/000.1"``, its rows, or a file: a sequence has 0 for a period of
        control, 1 for treated, and a dot for unobserved.
    sequences, transition : int, optional
        A stepped wedge's number of steps, and the periods that a cluster is not observed while it changes over.
    cac, decay : float, Prior or result, optional
        The cluster autocorrelation, or its decay over one period. A design of several periods needs one of them, unless
        ``icc`` is a result that has it. ``icc`` is then the correlation within a period.
    iac, churn : float or Prior, optional
        For a cohort: one person's autocorrelation, and the share of a period's people who are in no other.
        ``icc`` brings its IAC only if ``churn`` is given.
    subclusters : int, optional
        The number of sub-clusters in each cluster. It needs ``cac``.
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
        How the analysis will weight unequal clusters: each person equally, which is a parallel trial's default, or as a
        mixed model or GEE does.
    df : float, optional
        The test's degrees of freedom, in place of the clusters less 2, or the pairs less 1.
    arms : int, optional
        The number of arms, up to 20, counting the control. A pair is then (control, each treated arm), and the power is
        that of one comparison.
    multiplicity : {"dunnett", "bonferroni", "none"}, optional
        How ``alpha`` is shared among those comparisons; Dunnett's test by default.
    hazard_ratio : float or prior, optional
        For a time to an event: marginal, and treated over control. ``proportions`` are then the chances of a seen
        event, or the control arm's alone. It takes ``icc``, that of martingale residuals, or ``k``.
    subgroup, subgroup_icc : float, optional
        The share of people in a subgroup, and the ICC of membership (0 by default, and 1 for whole clusters).
        ``difference`` is then the subgroup's effect less the others'.
    cluster_cost, person_cost : float or pair, optional
        The cost of a cluster, and that of measuring a person once or, for rates, of a unit of person-time.
    adjusted : bool
        If ``icc`` or ``k`` is a comparison or a table with covariates, plan with its adjusted value.
    names : dict, optional
        Words for the paragraph: any of "outcome", "clusters", "people" and "period", as ``{"clusters": "schools"}``.
    sources : dict, optional
        Where numbers came from, by keyword, as ``{"icc": "the 2024 audit"}``.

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
    request = PlanRequest(
        icc=icc,
        clusters=clusters,
        cluster_size=cluster_size,
        proportions=proportions,
        difference=difference,
        sd=sd,
        power=target_power,
        cv=cv,
        alpha=alpha,
        sides=sides,
        test=test,
        r2_within=r2_within,
        r2_between=r2_between,
        cluster_covariates=cluster_covariates,
        attrition=attrition,
        cluster_loss=cluster_loss,
        scale=scale,
        prevalence=prevalence,
        design=design,
        sequences=sequences,
        transition=transition,
        cac=cac,
        decay=decay,
        iac=iac,
        churn=churn,
        subclusters=subclusters,
        matching=matching,
        margin=margin,
        direction=direction,
        rates=rates,
        exposure=exposure,
        k=k,
        weighting=weighting,
        df=df,
        arms=arms,
        multiplicity=multiplicity,
        hazard_ratio=hazard_ratio,
        subgroup=subgroup,
        subgroup_icc=subgroup_icc,
        cluster_cost=cluster_cost,
        person_cost=person_cost,
        adjusted=adjusted,
        names=names,
        sources=sources,
    )
    plan, doubts = find_power(request, power)
    warn_of(doubts)
    return plan


def sample_size(
    *,
    icc: Any = None,
    clusters: int | Sequence[int] | None = None,
    cluster_size: float | Sequence[float | None] | None = None,
    proportions: Any = None,
    difference: Any = None,
    sd: Any = None,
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
    arms: int | None = None,
    multiplicity: str | None = None,
    hazard_ratio: Any = None,
    subgroup: float | None = None,
    subgroup_icc: float | None = None,
    cluster_cost: float | Sequence[float] | None = None,
    person_cost: float | Sequence[float] | None = None,
    budget: float | None = None,
    adjusted: bool = False,
    names: Mapping[str, str] | None = None,
    sources: Mapping[str, str] | None = None,
) -> Plan:
    """The clusters, the cluster size (for rates, the exposure) or the detectable difference: whichever one is left out.

    For the detectable difference give ``sd`` alone, or the control arm's proportion or rate alone; for a hazard ratio,
    give ``hazard_ratio="detectable"``. Counts are rounded up, and every sequence gets as many clusters.

    With costs it finds the cheapest design that has the power, over whichever of ``clusters``, ``cluster_size`` and
    ``allocation`` are left out. Keywords not listed here are those of `power`.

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
        Treated clusters for each control cluster, when solving for the clusters. By default the arms have as many
        people; with costs, it is whatever is best.
    budget : float, optional
        With costs: find instead the most powerful design that costs no more.
    direction : {"increase", "decrease"}, optional
        Which way the treated arm differs, when solving for the difference; an increase by default. With ``margin`` it
        is the better way, and the answer is the least favourable difference that still has the power.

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
    request = PlanRequest(
        icc=icc,
        clusters=clusters,
        cluster_size=cluster_size,
        proportions=proportions,
        difference=difference,
        sd=sd,
        power=power,
        criterion=criterion,
        chance=chance,
        allocation=allocation,
        direction=direction,
        cv=cv,
        alpha=alpha,
        sides=sides,
        test=test,
        r2_within=r2_within,
        r2_between=r2_between,
        cluster_covariates=cluster_covariates,
        attrition=attrition,
        cluster_loss=cluster_loss,
        scale=scale,
        prevalence=prevalence,
        design=design,
        sequences=sequences,
        transition=transition,
        cac=cac,
        decay=decay,
        iac=iac,
        churn=churn,
        subclusters=subclusters,
        matching=matching,
        margin=margin,
        rates=rates,
        exposure=exposure,
        k=k,
        weighting=weighting,
        df=df,
        arms=arms,
        multiplicity=multiplicity,
        hazard_ratio=hazard_ratio,
        subgroup=subgroup,
        subgroup_icc=subgroup_icc,
        cluster_cost=cluster_cost,
        person_cost=person_cost,
        budget=budget,
        adjusted=adjusted,
        names=names,
        sources=sources,
    )
    plan, doubts = find_size(request, sample_size)
    warn_of(doubts)
    return plan
