"""The sample size paragraph of a protocol, as item 7a of CONSORT for cluster trials asks for it."""

from typing import TYPE_CHECKING

from icc_bayes.design import wording
from icc_bayes.design.facts import total_in_words
from icc_bayes.design.pilots import far_prevalences, overlooked_cv
from icc_bayes.design.planning_icc import ArmIcc
from icc_bayes.design.wording import percent, stated_percent

if TYPE_CHECKING:
    from icc_bayes.design.plan import Plan

_NAMES = {
    "cac": "cluster autocorrelation (CAC)",
    "decay": "correlation of a cluster's successive periods (the decay, which compounds with each further period)",
    "iac": "individual autocorrelation (IAC)",
    "churn": "share of people replaced (the churn)",
    "matching": "correlation of the true means of a pair's two clusters",
}


def protocol_paragraph(plan: "Plan") -> str:
    return " ".join([*_design(plan), *_correlations(plan), *_power(plan), *_method(plan)])


def _design(plan: "Plan") -> list[str]:
    trial = plan.trial
    of = "with" if trial.is_matched else "each of"
    recruits = (
        f"will recruit {wording.cluster_counts(trial)}, {of} {wording.size_in_words(trial)}, for a total of "
        f"{total_in_words(plan)}."
    )
    if trial.periods == 1:
        kind = wording.design_in_words(trial).removesuffix(" trial")
        sentences = [f"This {kind} two-arm cluster randomised trial {recruits}"]
    else:
        layout = "" if trial.design != "custom" else wording.layout_in_words(trial)
        verb = "has" if trial.design == "custom" else "is"
        laid_out = layout and f", laid out as {layout}"
        sentences = [
            f"This cluster randomised trial {verb} a {wording.design_in_words(trial)}{laid_out}.",
            f"It {recruits}",
            f"It measures {wording.sampling_in_words(trial, plan.icc)}.",
        ]
    sentences.append(f"It is designed to {wording.aim_in_words(trial)}, using a {wording.analysis_in_words(trial)}.")
    if model := wording.model_in_words(trial):
        sentences.append(f"The analysis will use {model}.")
    if trial.periods > 1:
        returns_to_control = any("10" in sequence.replace(".", "") for sequence in trial.layout)
        carry_over = ", with no carry-over into control periods" if returns_to_control else ""
        sentences.append(f"The effect is assumed to be immediate and constant{carry_over}.")
    if not trial.cv:
        sentences.append("Clusters are assumed to be of equal size.")
    if cv := overlooked_cv(trial, plan.icc):
        sentences.append(f"The pilot's clusters varied more than that, with a coefficient of variation of {cv:.2f}.")
    if loss := wording.loss_in_words(trial):
        sentences.append(f"These numbers allow for the loss of {loss}.")
    if covariates := wording.covariates_in_words(trial):
        sentences.append(f"The analysis will adjust for {covariates}.")
    return sentences


def _correlations(plan: "Plan") -> list[str]:
    trial, sentences = plan.trial, []
    within = "within-period " if trial.periods > 1 else "within-sub-cluster " * ("cac" in trial.others)
    name = f"{within}intraclass correlation (ICC, on the observed scale)"
    if trial.rates:
        name = "coefficient of variation of the clusters' rates (k)"
    for where, arm in wording.icc_by_arm(plan.icc).items():
        sentences += _assumption(name + where, arm)
        name = "value of k" if trial.rates else "ICC"
    for seen in dict.fromkeys(wording.proportion(seen) for _, seen, _ in far_prevalences(trial, plan.icc)):
        sentences.append(f"The ICC was estimated at a prevalence of {seen}, and is used without conversion.")
    for other, value in plan.icc.others.items():
        if other != "churn" or not isinstance(value.value, float):
            sentences += _assumption(_NAMES[other], value)
    if plan.icc.about_cells:
        sentences.append(f"These correlations hold for {' and for '.join(plan.icc.about_cells)}.")
    return list(dict.fromkeys(sentences))  # two correlations from one result have the same conflicts


def _assumption(name: str, arm: ArmIcc) -> list[str]:
    """The value and its sources, and then any conflict between them."""
    verb = "is assumed to be" if isinstance(arm.value, float) else "is described by a distribution with"
    source = wording.source_in_words(arm)
    stated = f"The {name} {verb} {wording.icc_in_words(arm)}{source and f', based on {source}'}."
    return [stated, *arm.provenance.conflicts]


def _power(plan: "Plan") -> list[str]:
    trial, sentences = plan.trial, []
    goal, unknowns = wording.goal_in_words(plan.goal, trial, plan.icc), wording.unknowns(trial, plan.icc)
    if plan.solved_for == "difference" and trial.margin is not None:
        sentences.append(f"The difference is the least favourable that gives {goal}.")
    elif plan.solved_for != "power":
        in_ratio = ", in this ratio," if len(set(plan.clusters)) > 1 else "" if trial.has_arms else " per sequence"
        what = f"number of clusters{in_ratio}" if plan.solved_for == "clusters" else plan.solved_for.replace("_", " ")
        sentences.append(f"The {what} is the smallest that gives {goal}.")
    effect = wording.by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    effect += ", against randomising as many measurements one by one," * (trial.periods > 1)
    the_unknowns = unknowns if unknowns == "k" else f"the {unknowns}"
    if not plan.icc.uncertain:
        return [
            *sentences,
            f"The design effect is {effect} and the power is {percent(plan.power)}.",
            f"No allowance is made for uncertainty in {the_unknowns}.",
        ]
    return [
        *sentences,
        f"At the median {unknowns} the design effect is {effect} and the power is {percent(plan.power_at_median)}.",
        f"Averaged over the distribution of {the_unknowns}, the expected power (assurance) is "
        f"{percent(plan.expected_power)}, and the probability that the power is at least "
        f"{stated_percent(plan.goal.power)} is {percent(plan.chance_of_target)}.",
    ]


def _method(plan: "Plan") -> list[str]:
    trial = plan.trial
    distribution = "noncentral t" if trial.test == "t" else "normal"
    kind = "unpooled binomial " if trial.proportions else "Poisson " * bool(trial.rates)
    variance = f"each arm's {kind}variance multiplied by its design effect"
    if trial.periods > 1:
        variance = "the variance of generalised least squares on the cluster-period means"
    sentences = [
        f"Power was computed from the {distribution} distribution, with {variance} (icc_bayes {plan.version})."
    ]
    return sentences + ([plan.simulation.headline] if plan.simulation else [])
