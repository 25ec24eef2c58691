"""The sample size paragraph of a protocol, as item 7a of CONSORT for cluster trials asks for it."""

from typing import TYPE_CHECKING

from icc_bayes.design import wording
from icc_bayes.design.wording import percent, stated_percent
from icc_bayes.version import __version__

if TYPE_CHECKING:
    from icc_bayes.design.plan import Plan


def protocol_paragraph(plan: "Plan") -> str:
    return " ".join([*_design(plan), *_icc(plan), *_power(plan), *_method(plan)])


def _design(plan: "Plan") -> list[str]:
    trial = plan.trial
    sentences = [
        f"This parallel two-arm cluster randomised trial will recruit {wording.arm_counts(trial.clusters)}, each of "
        f"{wording.size_in_words(trial)}, for a total of {sum(plan.clusters):,} clusters and {sum(plan.people):,} "
        "people.",
        f"It is designed to detect {wording.effect_in_words(trial)}, using a {wording.analysis_in_words(trial)}.",
    ]
    if not trial.cv:
        sentences.append("Clusters are assumed to be of equal size.")
    if loss := wording.loss_in_words(trial):
        sentences.append(f"These numbers allow for the loss of {loss}.")
    if covariates := wording.covariates_in_words(trial):
        sentences.append(f"The analysis will adjust for {covariates}.")
    return sentences


def _icc(plan: "Plan") -> list[str]:
    sentences = []
    name = "intraclass correlation (ICC, on the observed scale)"
    for where, arm in wording.icc_by_arm(plan.icc).items():
        verb = "is assumed to be" if isinstance(arm.value, float) else "is described by a distribution with"
        source = wording.source_in_words(arm)
        sentences.append(f"The {name}{where} {verb} {wording.icc_in_words(arm)}{source and f', based on {source}'}.")
        name = "ICC"
    return sentences


def _power(plan: "Plan") -> list[str]:
    sentences = []
    if plan.solved_for != "power":
        what = {
            "clusters": "number of clusters" + (", in this ratio," if len(set(plan.clusters)) > 1 else ""),
            "cluster_size": "cluster size",
            "difference": "difference",
        }[plan.solved_for]
        sentences.append(f"The {what} is the smallest that gives {wording.goal_in_words(plan.goal, plan.icc)}.")
    effect = wording.by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    if not plan.icc.uncertain:
        return [
            *sentences,
            f"The design effect is {effect} and the power is {percent(plan.power)}.",
            "No allowance is made for uncertainty in the ICC.",
        ]
    return [
        *sentences,
        f"At the median ICC the design effect is {effect} and the power is {percent(plan.power_at_median)}.",
        f"Averaged over the distribution of the ICC, the expected power (assurance) is {percent(plan.expected_power)}, "
        f"and the probability that the power is at least {stated_percent(plan.goal.power)} is "
        f"{percent(plan.chance_of_target)}.",
    ]


def _method(plan: "Plan") -> list[str]:
    distribution = "noncentral t" if plan.trial.test == "t" else "normal"
    variance = "unpooled binomial variance" if plan.trial.proportions else "variance"
    return [
        f"Power was computed from the {distribution} distribution, with each arm's {variance} multiplied by its "
        f"design effect (icc_bayes {__version__})."
    ]
