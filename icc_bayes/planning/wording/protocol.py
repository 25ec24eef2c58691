"""The sample size paragraph of a protocol, as item 7a of CONSORT for cluster trials asks for it."""

from typing import TYPE_CHECKING

from icc_bayes.planning.cautions.pilots import overlooked_cv
from icc_bayes.planning.correlations.assumed import ArmIcc
from icc_bayes.planning.goals.unknowns import UNKNOWNS
from icc_bayes.planning.wording import phrases
from icc_bayes.planning.wording.correlations import icc_by_arm, icc_in_words, source_in_words
from icc_bayes.planning.wording.facts import total_in_words
from icc_bayes.planning.wording.numbers import by_arm, percent, stated_percent

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan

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
    trial, design = plan.trial, plan.trial.design
    size, total = phrases.size_in_words(trial), total_in_words(plan)
    sentences = design.introduction(size, total, trial.clusters, plan.icc.at_medians)
    sentences.append(f"It is designed to {phrases.aim_in_words(trial)}, using a {phrases.analysis_in_words(trial)}.")
    if model := design.model_in_words(trial):
        sentences.append(f"The analysis will use {model}.")
    sentences += design.assumptions
    if not trial.cv:
        sentences.append("Clusters are assumed to be of equal size.")
    if cv := overlooked_cv(trial, plan.icc):
        sentences.append(f"The pilot's clusters varied more than that, with a coefficient of variation of {cv:.2f}.")
    if loss := phrases.loss_in_words(trial):
        sentences.append(f"These numbers allow for the loss of {loss}.")
    if covariates := phrases.covariates_in_words(trial):
        sentences.append(f"The analysis will adjust for {covariates}.")
    return sentences


def _correlations(plan: "Plan") -> list[str]:
    trial, sentences = plan.trial, []
    name = trial.clustering.full_name(trial.design.cell)
    for where, arm in icc_by_arm(plan.icc).items():
        sentences += _assumption(name + where, arm)
        name = trial.clustering.noun
    sentences += trial.outcome.pilot_sentences(plan.icc)
    for other, value in plan.icc.others.items():
        if other != "churn" or not isinstance(value.value, float):
            sentences += _assumption(_NAMES[other], value)
    if plan.icc.about_cells:
        sentences.append(f"These correlations hold for {' and for '.join(plan.icc.about_cells)}.")
    return list(dict.fromkeys(sentences))  # two correlations from one result have the same conflicts


def _assumption(name: str, arm: ArmIcc) -> list[str]:
    """The value and its sources, and then any conflict between them."""
    verb = "is assumed to be" if isinstance(arm.value, float) else "is described by a distribution with"
    source = source_in_words(arm)
    stated = f"The {name} {verb} {icc_in_words(arm)}{source and f', based on {source}'}."
    return [stated, *arm.provenance.conflicts]


def _power(plan: "Plan") -> list[str]:
    trial = plan.trial
    sentences = UNKNOWNS[plan.solved_for].protocol_sentences(trial, plan.icc, plan.goal)
    unknowns, the_unknowns = phrases.unknowns(trial, plan.icc), phrases.the_unknowns(trial, plan.icc)
    effect = by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    if basis := trial.design.design_effect_basis:
        effect += f", {basis},"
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
    variance = trial.design.variance_in_words(trial)
    sentences = [
        f"Power was computed from the {distribution} distribution, with {variance} (icc_bayes {plan.version})."
    ]
    return sentences + ([plan.simulation.headline] if plan.simulation else [])
