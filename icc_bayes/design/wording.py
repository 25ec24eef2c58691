"""The phrases that a plan's summary, its protocol paragraph and its errors share."""

from icc_bayes.data.cells import counted, listing
from icc_bayes.design.assurance import Goal
from icc_bayes.design.planning_icc import ArmIcc, OtherCorrelation, PlanningIcc
from icc_bayes.design.rejection import Rejection
from icc_bayes.design.trial import ARMS, Trial
from icc_bayes.priors import Prior
from icc_bayes.results import format_icc, format_interval

SYMBOLS = {"cac": "CAC", "decay": "decay", "iac": "IAC", "churn": "churn", "matching": "matching correlation"}
HEADINGS = {name: symbol[0].upper() + symbol[1:] for name, symbol in SYMBOLS.items()}


def percent(share: float) -> str:
    """A computed probability, never rounded to certainty.

    >>> percent(0.8123), percent(0.99999)
    ('81.2%', 'over 99.9%')
    """
    return "over 99.9%" if share > 0.999 else "under 0.1%" if share < 0.001 else f"{share:.1%}"


def stated_percent(share: float) -> str:
    """A probability that the user chose, without padding."""
    return f"{100 * share:.4g}%"


def proportion(share: float) -> str:
    """With two figures of the rarer outcome's share.

    >>> proportion(0.5432), proportion(0.99612)
    ('0.54', '0.9961')
    """
    return f"{share:.2g}" if share <= 0.5 else f"{1 - float(f'{1 - share:.2g}'):.10g}"


def cluster_counts(trial: Trial) -> str:
    first, counts = trial.clusters[0], trial.clusters
    if trial.is_matched:
        return f"{first:,.0f} pairs of clusters"
    if len(set(counts)) == 1:
        return f"{counted(round(first), 'cluster')} per {'arm' if trial.has_arms else 'sequence'}"
    if trial.has_arms:
        return f"{first:,.0f} control and {counts[1]:,.0f} treated clusters"
    if len(counts) > 12:
        return f"{min(counts):,.0f} to {max(counts):,.0f} clusters per sequence"
    return f"{listing([f'{count:,.0f}' for count in counts], 12, quoted=False)} clusters in the sequences"


def design_in_words(trial: Trial) -> str:
    """As a noun, without its article."""
    shape = f"of {len(trial.layout):,} sequences over {trial.periods} periods"
    if trial.design == "stepped-wedge":
        gap = trial.layout[0].count(".")
        return f"stepped wedge {shape}" + f", with a transition of {counted(gap, 'period')}" * (gap > 0)
    parallel = "pair-matched" if trial.is_matched else "three-level parallel" if "cac" in trial.others else "parallel"
    return {
        "parallel": f"{parallel} trial",
        "baseline": "parallel trial with a baseline period",
        "crossover": "two-period crossover",
    }.get(trial.design, f"custom design {shape}")


def layout_in_words(trial: Trial) -> str:
    if len(text := " / ".join(trial.layout)) > 200:
        return ""
    return f"{text} (0 is control, 1 treated{', a dot unobserved' * ('.' in text)})"


def sampling_in_words(trial: Trial, icc: PlanningIcc) -> str:
    if trial.periods == 1:
        return ""
    if not trial.structure.has_persons:
        return "new people in each period (cross-sections)"
    if not (churn := trial.other("churn", icc.medians)):
        return "the same people in every period (a closed cohort)"
    return f"an open cohort, in which {100 * churn:.3g}% of a period's people are not measured in another"


def main_symbol(trial: Trial) -> str:
    return "k" if trial.rates else "ICC"


def unknowns(trial: Trial, icc: PlanningIcc) -> str:
    """What the power is averaged over, or would be."""
    return "correlations" if icc.others else main_symbol(trial)


def by_arm(control: str, treated: str) -> str:
    return control if control == treated else f"{control} ({ARMS[0]}) and {treated} ({ARMS[1]})"


def goal_in_words(goal: Goal, trial: Trial, icc: PlanningIcc) -> str:
    target = stated_percent(goal.power)
    if not icc.uncertain:
        return f"{target} power"
    return {
        "expected": f"{target} expected power",
        "median": f"{target} power at the median {unknowns(trial, icc)}",
        "chance": f"{target} power with probability {stated_percent(goal.chance)}",
    }[goal.criterion]


def effect_in_words(trial: Trial) -> str:
    if trial.means:
        pair = by_arm(*(f"{mean:.4g}" for mean in trial.means))
        return f"{'rates' if trial.rates else 'proportions'} of {pair}{' in both arms' * (trial.effect == 0)}"
    return f"a difference in means of {trial.effect:.4g} with SD {by_arm(*(f'{sd:g}' for sd in trial.sd or ()))}"


def aim_in_words(trial: Trial) -> str:
    """As a verb."""
    if trial.margin is None:
        return f"detect {effect_in_words(trial)}"
    return (
        f"show non-inferiority within a margin of {trial.margin:.4g}, {'higher' if trial.sign > 0 else 'lower'} values "
        f"being better, given {effect_in_words(trial)}"
    )


def analysis_in_words(trial: Trial) -> str:
    rejection, kind = Rejection.of(trial), f"{'paired ' * trial.is_matched}{trial.test}"
    test = f"{('one', 'two')[rejection.sides - 1]}-sided {kind} test at the {stated_percent(rejection.alpha)} level"
    return test + (f", on {round(trial.df, 1):,.10g} degrees of freedom" if trial.test == "t" else "")


def model_in_words(trial: Trial) -> str:
    """Nothing for a plain comparison of the arms' means."""
    if trial.periods == 1:
        return "a mixed model or GEE, which weights unequal clusters by their precision" * trial.uses_mixed_model
    shared = "that decays from period to period" if trial.structure.decays else "and one for each of its periods"
    person = "; and one for each person" * trial.structure.has_persons
    return f"a mixed model or GEE with a mean for each period, and a random effect for each cluster {shared}{person}"


def size_in_words(trial: Trial) -> str:
    unit = "units of person-time" if trial.rates else "person" if trial.cluster_size == 1 else "people"
    size = f"{trial.cluster_size:,.10g} {unit}{' a period' * (trial.periods > 1)}{' a cluster' * trial.is_matched}"
    if "cac" in trial.others and trial.periods == 1:
        size = f"{counted(trial.subclusters, 'sub-cluster')} of {size}"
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
    losses = {
        "clusters": trial.cluster_loss,
        f"the {'person-time' if trial.rates else 'people'} in each cluster": trial.attrition,
    }
    words = " and ".join(f"{stated_percent(share)} of {what}" for what, share in losses.items() if share)
    return words + ", a lost cluster taking its pair out of the analysis" * (
        trial.is_matched and trial.cluster_loss > 0
    )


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
    if isinstance(arm, OtherCorrelation) and arm.is_joint:
        return "the same source, jointly with the ICC"
    source = arm.source or ""
    if arm.converted_at is None:
        return source
    source = source or f"a stated value of {arm.value:g}"
    return f"{source}, converted from the latent scale at a prevalence of {arm.converted_at:g}"
