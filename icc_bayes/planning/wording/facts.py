"""A plan's assumptions and figures, in words under headings."""

from dataclasses import replace
from typing import TYPE_CHECKING

from icc_bayes.planning.computing.assurance import power_at
from icc_bayes.planning.correlations.assumed import ArmIcc
from icc_bayes.planning.wording import phrases
from icc_bayes.planning.wording.correlations import HEADINGS, icc_by_arm, icc_in_words, source_in_words
from icc_bayes.planning.wording.numbers import by_arm, percent, stated_percent

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def facts_of(plan: "Plan") -> dict[str, str]:
    facts = _design(plan) | _correlations(plan) | _figures(plan)
    return {heading: text for heading, text in facts.items() if text}


def total_in_words(plan: "Plan") -> str:
    clusters = sum(plan.clusters)
    total = plan.trial.size.total_in_words(clusters, plan.people or (), plan.measurements or ())
    return f"{clusters:,} clusters and {total}"


def _design(plan: "Plan") -> dict[str, str]:
    trial = plan.trial
    verb, aim = phrases.aim_in_words(trial).split(" ", 1)
    return {
        "In all": total_in_words(plan),
        **trial.design.facts(plan.icc.at_medians),
        f"To {verb}": aim,
        "Analysis": trial.design.model_in_words(trial),
        "Test": phrases.analysis_in_words(trial),
        "Adjusts for": phrases.covariates_in_words(trial),
        "Allows for losing": phrases.loss_in_words(trial),
    }


def _correlations(plan: "Plan") -> dict[str, str]:
    def stated(arm: ArmIcc, scale: str = "") -> str:
        source = source_in_words(arm)
        return f"{icc_in_words(arm)}{scale}{source and f'; based on {source}'}"

    clustering, facts = plan.trial.clustering, {}
    for where, arm in icc_by_arm(plan.icc).items():
        facts[clustering.symbol + where] = stated(arm, clustering.scale_in_words(plan.trial.design.cell))
    for name, other in plan.icc.others.items():
        facts[HEADINGS[name]] = stated(other)
    return facts | {"They hold for": " and for ".join(plan.icc.about_cells)}


def _figures(plan: "Plan") -> dict[str, str]:
    trial, icc, unknowns = plan.trial, plan.icc, phrases.unknowns(plan.trial, plan.icc)
    effect = by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    against = f", {basis}" if (basis := trial.design.design_effect_basis) else ""
    facts = {"Design effect": effect + against, "Power": percent(plan.power)}
    if icc.uncertain:
        facts = {
            "Design effect": f"{effect} at the median {unknowns}{against}",
            f"Power at the median{'s' if icc.others else f' {unknowns}'}": percent(plan.power_at_median),
            "Expected power": f"{percent(plan.expected_power)}, averaged over {phrases.the_unknowns(trial, icc)}",
            f"Chance of {stated_percent(plan.goal.power)} power": percent(plan.chance_of_target),
        }
    kind = phrases.power_in_words(icc)
    facts["Ceiling"] = f"{percent(plan.ceiling)} {kind}, however large these clusters are"
    if decaying := trial.design.if_it_decays(icc.nodes):
        design, values = decaying
        power = power_at(replace(trial, design=design), values)
        facts["If it decays"] = f"{percent(power)} {kind}, were the CAC a decay for each period"
    return facts | {"Simulated": plan.simulation.figures if plan.simulation else ""}
