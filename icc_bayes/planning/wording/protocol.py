"""The sample size paragraph of a protocol, as item 7a of CONSORT for cluster trials asks for it."""

from typing import TYPE_CHECKING

from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.planning.cautions.pilots import overlooked_cv
from icc_bayes.planning.correlations.assumed import ArmIcc
from icc_bayes.planning.goals.registry import UNKNOWNS
from icc_bayes.planning.wording import phrases
from icc_bayes.planning.wording.conventional import conventional_in_words
from icc_bayes.planning.wording.correlations import icc_by_arm, icc_in_words, input_in_words, source_in_words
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
_ROBUST = (
    "Those data were summarised by a robust posterior, a Bayesian method that widens the usual likelihood so as not to "
    f"rest on normally distributed cluster effects. {ABOUT_THE_ROBUST_POSTERIOR}"
)


def protocol_paragraph(plan: "Plan") -> str:
    return " ".join(
        [
            *_second_look(plan),
            *_design(plan),
            *_inputs(plan),
            *_correlations(plan),
            *_power(plan),
            *_further_figures(plan),
            *_method(plan),
        ]
    )


def _second_look(plan: "Plan") -> list[str]:
    return [plan.second_look.in_words(plan.names)] if plan.second_look else []


def _design(plan: "Plan") -> list[str]:
    trial, design, names = plan.trial, plan.trial.design, plan.names
    size, total = phrases.size_in_words(trial), total_in_words(plan)
    sentences = list(map(names.used_in, design.introduction(size, total, trial.clusters, plan.icc.at_medians)))
    if "period" in names.words:
        sentences.append(f"Each period is {names.words['period']}.")
    if "outcome" in names.words:
        sentences.append(f"The primary outcome is {names.words['outcome']}.")
    aim, analysis = names.used_in(phrases.aim_in_words(trial)), phrases.analysis_in_words(trial, plan.df)
    sentences.append(f"The trial is designed to {aim}, using a {analysis}.")
    if model := design.model_in_words(trial):
        sentences.append(f"The analysis will use {model}.")
    sentences += design.assumptions(trial)
    if not trial.cv:
        sentences.append(names.used_in(design.equal_sizes_in_words))
    if cv := overlooked_cv(trial, plan.icc):
        sentences.append(f"The pilot's clusters were less equal in size, with a coefficient of variation of {cv:.2f}.")
    if loss := phrases.loss_in_words(trial):
        sentences.append(f"These numbers allow for the loss of {names.used_in(loss)}.")
    if covariates := phrases.covariates_in_words(trial):
        sentences.append(f"The analysis will adjust for {covariates}.")
    return sentences


def _inputs(plan: "Plan") -> list[str]:
    sources, sentences = plan.names.sources, []
    for name, words in (phrases.INPUTS | {"rates": "control arm's rate"}).items():
        based = f"based on {sources[name]}" if name in sources else ""
        if prior := plan.icc.inputs.get(name):
            described = f"The {words} is described by {prior.origin_for_protocol}, with {input_in_words(prior)}"
            sentences.append(f"{described}{based and f', {based}'}.")
        elif based:
            sentences.append(f"The {words} is {based}.")
    return sentences


def _correlations(plan: "Plan") -> list[str]:
    trial, sentences = plan.trial, []

    def assumption(name: str, keyword: str, arm: ArmIcc) -> list[str]:
        """The value and its sources, and then any conflict between them."""
        verb = "is assumed to be" if isinstance(arm.value, float) else "is described by a distribution with"
        source = source_in_words(arm, plan.names.sources.get(keyword, ""), for_protocol=True)
        return [f"The {name} {verb} {icc_in_words(arm)}{source and f', based on {source}'}.", *arm.provenance.conflicts]

    name = trial.clustering.full_name(trial.design.cell)
    for where, arm in icc_by_arm(plan.icc).items():
        sentences += assumption(name + where, trial.clustering.keyword, arm)
        name = trial.clustering.noun
    sentences += trial.outcome.pilot_sentences(plan.icc)
    for other, value in plan.icc.others.items():
        if other != "churn" or not isinstance(value.value, float):
            sentences += assumption(_NAMES[other], other, value)
    if any(each.provenance.is_robust for each in (*plan.icc.arms, *plan.icc.others.values())):
        sentences.append(_ROBUST)
    if plan.icc.about_cells:
        sentences.append(f"These correlations hold for {' and for '.join(plan.icc.about_cells)}.")
    return list(dict.fromkeys(sentences))  # two correlations from one result have the same conflicts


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


def _further_figures(plan: "Plan") -> list[str]:
    sentences = []
    if plan.comparisons > 1:
        sentences.append(
            "These figures are for one comparison. If every treated arm has this effect, the chance that at least one "
            f"is significant is {percent(plan.power_any)}, and that all are, {percent(plan.power_all)}."
        )
    if plan.icc.nodes.has_uncertain_effect:
        sentences.append(
            "Only a significant result in the expected direction counts as success, so no trial could have an "
            f"assurance above {percent(plan.chance_of_benefit)}, the probability of an effect in that direction."
        )
    if plan.icc.inputs and len(plan.uncertainty) > 1:
        most = plan.uncertainty.iloc[0]
        sentences.append(
            "The inputs are taken as independent, and the largest part of the uncertainty in the power "
            f"({most['share']:.0%}) comes from the {most['input']}."
        )
    if conventional := conventional_in_words(plan):
        sentences.append(
            f"By the conventional estimate from the same data (restricted maximum likelihood, REML), {conventional}."
        )
    if costs := phrases.costs_in_words(plan.trial):
        sentences.append(f"The trial will cost {costs}.")
    return sentences


def _method(plan: "Plan") -> list[str]:
    trial = plan.trial
    distribution = "noncentral t" if trial.test == "t" else "normal"
    variance = trial.outcome.method_in_words(trial.design.variance_in_words(trial))
    sentences = [
        f"Power was computed from the {distribution} distribution, with {variance} (icc_bayes {plan.version})."
    ]
    return sentences + ([plan.simulation.headline] if plan.simulation else [])
