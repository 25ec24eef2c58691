"""The phrases that a plan's summary, its protocol paragraph and its errors share."""

from icc_bayes.design.assurance import Goal
from icc_bayes.design.planning_icc import ArmIcc, PlanningIcc
from icc_bayes.design.trial import ARMS, Trial
from icc_bayes.priors import Prior
from icc_bayes.results import format_icc, format_interval


def percent(share: float) -> str:
    """A computed probability, never rounded to certainty.

    >>> percent(0.8123), percent(0.99999)
    ('81.2%', 'over 99.9%')
    """
    return "over 99.9%" if share > 0.999 else "under 0.1%" if share < 0.001 else f"{share:.1%}"


def stated_percent(share: float) -> str:
    """A probability that the user chose, without padding."""
    return f"{100 * share:.4g}%"


def arm_counts(clusters: tuple[float, float]) -> str:
    control, treated = clusters
    if control == treated:
        return f"{control:,.0f} clusters per arm"
    return f"{control:,.0f} control and {treated:,.0f} treated clusters"


def by_arm(control: str, treated: str) -> str:
    return control if control == treated else f"{control} ({ARMS[0]}) and {treated} ({ARMS[1]})"


def goal_in_words(goal: Goal, icc: PlanningIcc) -> str:
    target = stated_percent(goal.power)
    if not icc.uncertain:
        return f"{target} power"
    return {
        "expected": f"{target} expected power",
        "median": f"{target} power at the median ICC",
        "chance": f"{target} power with probability {stated_percent(goal.chance)}",
    }[goal.criterion]


def effect_in_words(trial: Trial) -> str:
    if trial.sd is None:
        return f"proportions of {by_arm(*(f'{p:.4g}' for p in trial.proportions or ()))}"
    return f"a difference in means of {trial.effect:.4g} with SD {by_arm(*(f'{sd:g}' for sd in trial.sd))}"


def analysis_in_words(trial: Trial) -> str:
    test = f"{('one', 'two')[trial.sides - 1]}-sided {trial.test} test at the {stated_percent(trial.alpha)} level"
    return test + (f", on {round(trial.df, 1):,.10g} degrees of freedom" if trial.test == "t" else "")


def size_in_words(trial: Trial) -> str:
    size = f"{trial.cluster_size:,.10g} {'person' if trial.cluster_size == 1 else 'people'}"
    return f"{size} on average (coefficient of variation {trial.cv:g})" if trial.cv else size


def covariates_in_words(trial: Trial) -> str:
    if not (trial.r2_within or trial.r2_between or trial.cluster_covariates):
        return ""
    at_cluster_level = f" ({trial.cluster_covariates} at cluster level)" if trial.cluster_covariates else ""
    return (
        f"covariates{at_cluster_level} that explain {stated_percent(trial.r2_within)} of the variance within clusters "
        f"and {stated_percent(trial.r2_between)} of that between them"
    )


def loss_in_words(trial: Trial) -> str:
    losses = {"clusters": trial.cluster_loss, "the people in each cluster": trial.attrition}
    return " and ".join(f"{stated_percent(share)} of {what}" for what, share in losses.items() if share)


def icc_by_arm(icc: PlanningIcc) -> dict[str, ArmIcc]:
    """Each ICC that needs stating, under a phrase that says where it holds."""
    if not icc.differs_by_arm:
        return {"": icc.arms[0]}
    return {f" in the {name} arm": arm for name, arm in zip(ARMS, icc.arms, strict=True)}


def icc_in_words(arm: ArmIcc) -> str:
    adjusted = f", adjusted for {', '.join(arm.adjusted_for)}" if arm.adjusted_for else ""
    if isinstance(arm.value, Prior):
        low, median, high = arm.quantile([0.025, 0.5, 0.975])
        return f"median {format_icc(median)} (95% interval {format_interval(low, high)}){adjusted}"
    is_as_stated = arm.source is None and arm.converted_at is None
    return (f"{arm.value:.4g}" if is_as_stated else format_icc(float(arm.quantile(0.5)))) + adjusted


def source_in_words(arm: ArmIcc) -> str:
    """Where an ICC came from, or nothing for a number that was simply stated."""
    source = arm.source or ""
    if arm.converted_at is None:
        return source
    source = source or f"a stated value of {arm.value:g}"
    return f"{source}, converted from the latent scale at a prevalence of {arm.converted_at:g}"
