"""A plan's assumptions and figures, in words under headings."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import capitalised
from icc_bayes.planning.computing.assurance import power_at
from icc_bayes.planning.correlations.assumed import ArmIcc
from icc_bayes.planning.wording import phrases
from icc_bayes.planning.wording.conventional import conventional_in_words
from icc_bayes.planning.wording.correlations import HEADINGS, icc_by_arm, icc_in_words, input_in_words, source_in_words
from icc_bayes.planning.wording.numbers import by_arm, percent, stated_percent

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def facts_of(plan: "Plan") -> dict[str, str]:
    facts = _design(plan) | _correlations(plan) | _figures(plan)
    return {heading: text for heading, text in facts.items() if text}


def total_in_words(plan: "Plan") -> str:
    design = plan.trial.design
    clusters = plan.total_clusters
    people, measurements = (np.multiply(each or 0, design.copies).tolist() for each in (plan.people, plan.measurements))
    return f"{clusters:,} clusters and {plan.trial.size.total_in_words(clusters, people, measurements)}"


def _design(plan: "Plan") -> dict[str, str]:
    trial = plan.trial
    verb, aim = phrases.aim_in_words(trial).split(" ", 1)
    return {
        "Outcome": plan.names.words.get("outcome", ""),
        "In all": plan.names.used_in(total_in_words(plan)),
        "Cost": phrases.costs_in_words(trial),
        **trial.design.facts(plan.icc.at_medians),
        f"To {verb}": aim,
        "Analysis": trial.design.model_in_words(trial),
        "Test": phrases.analysis_in_words(trial, plan.df),
        "Adjusts for": phrases.covariates_in_words(trial),
        "Allows for losing": phrases.loss_in_words(trial),
    }


def _correlations(plan: "Plan") -> dict[str, str]:
    def stated(name: str, arm: ArmIcc, scale: str = "") -> str:
        source = source_in_words(arm, plan.names.sources.get(name, ""))
        return f"{icc_in_words(arm)}{scale}{source and f'; based on {source}'}"

    clustering, facts = plan.trial.clustering, {}
    for where, arm in icc_by_arm(plan.icc).items():
        facts[clustering.symbol + where] = stated(
            clustering.keyword, arm, clustering.scale_in_words(plan.trial.design.cell)
        )
    for name, other in plan.icc.others.items():
        facts[HEADINGS[name]] = stated(name, other)
    facts["They hold for"] = " and for ".join(plan.icc.about_cells)
    for name, prior in plan.icc.inputs.items():
        facts[capitalised(phrases.INPUTS[name])] = f"{input_in_words(prior)}; {prior.label}"
    return facts


def _figures(plan: "Plan") -> dict[str, str]:
    trial, icc, unknowns = plan.trial, plan.icc, phrases.unknowns(plan.trial, plan.icc)
    effect = by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    against = f", {basis}" if (basis := trial.design.design_effect_basis) else ""
    facts = {"Design effect": effect + against, "Power": percent(plan.power)}
    if icc.uncertain:
        facts = {
            "Design effect": f"{effect} at the median {unknowns}{against}",
            f"Power at the median{'s' if icc.others or icc.inputs else f' {unknowns}'}": percent(plan.power_at_median),
            "Expected power": f"{percent(plan.expected_power)}, averaged over {phrases.the_unknowns(trial, icc)}",
            f"Chance of {stated_percent(plan.goal.power)} power": percent(plan.chance_of_target),
        }
    kind = phrases.power_in_words(icc)
    if plan.comparisons > 1:
        facts["Any comparison"] = f"{percent(plan.power_any)} {kind}, if every treated arm has this effect"
        facts["Every comparison"] = f"{percent(plan.power_all)} {kind}"
    facts["Ceiling"] = f"{percent(plan.ceiling)} {kind}, however large these clusters are"
    if icc.nodes.has_uncertain_effect:
        facts["Ceiling"] += f"; {percent(plan.chance_of_benefit)}, however many there are"
    if icc.inputs:
        shares = [f"{row.input} {row.share:.0%}" for row in plan.uncertainty.itertuples()]
        facts["Uncertainty from"] = ", ".join(shares) if len(shares) > 1 else ""
    facts["By REML"] = conventional_in_words(plan)
    if decaying := trial.design.if_it_decays(icc.nodes):
        design, values = decaying
        power = power_at(replace(trial, design=design), values)
        facts["If it decays"] = f"{percent(power)} {kind}, were the CAC a decay for each period"
    return facts | {"Simulated": plan.simulation.figures if plan.simulation else ""}
