"""A plan's assumptions and figures: in words under headings, and as a table of numbers."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.design import wording
from icc_bayes.design.assurance import expected_power
from icc_bayes.design.planning_icc import ArmIcc
from icc_bayes.design.trial import ARMS
from icc_bayes.design.wording import percent, stated_percent

if TYPE_CHECKING:
    from icc_bayes.design.plan import Plan


def facts_of(plan: "Plan") -> dict[str, str]:
    facts = _design(plan) | _correlations(plan) | _figures(plan)
    return {heading: text for heading, text in facts.items() if text}


def total_in_words(plan: "Plan") -> str:
    clusters = f"{sum(plan.clusters):,} clusters"
    if plan.people is None or plan.measurements is None:
        return f"{clusters} and {sum(plan.clusters) * plan.trial.cluster_size:,.10g} units of person-time"
    measured = f", who give {sum(plan.measurements):,} measurements" * (plan.measurements != plan.people)
    return f"{clusters} and {sum(plan.people):,} people{measured}"


def table_of(plan: "Plan") -> pd.DataFrame:
    trial, icc, main = plan.trial, plan.icc, "k" if plan.trial.rates else "observed_icc"
    sequences = ARMS if trial.has_arms else [f"sequence_{number}" for number in range(1, len(trial.layout) + 1)]
    counts = {"clusters": plan.clusters, "people": plan.people}
    counts |= {"measurements": plan.measurements} if trial.periods > 1 else {}
    rows: list[tuple[str, float]] = [
        (f"{name}_{where}", count)
        for name, each in counts.items()
        if each
        for where, count in zip(sequences, each, strict=True)
    ]

    low, median, high = zip(*(arm.quantile([0.025, 0.5, 0.975]) for arm in icc.arms), strict=True)
    pairs: dict[str, Any] = {"proportion": trial.proportions, "rate": trial.rates, "sd": trial.sd}
    pairs |= {main: median, "design_effect": plan.design_effect}
    pairs |= {f"{main}_2.5%": low, f"{main}_97.5%": high} if icc.uncertain else {}
    rows += [(f"{name}_{arm}", pair[index]) for name, pair in pairs.items() if pair for index, arm in enumerate(ARMS)]

    values = {"cluster_size": plan.cluster_size, "exposure": plan.exposure, "difference": plan.difference}
    values |= {"margin": trial.margin, "alpha": trial.alpha, "target_power": plan.goal.power}
    values |= {"power": plan.power, "ceiling": plan.ceiling}
    if icc.uncertain:
        values |= {name: getattr(plan, name) for name in ("power_at_median", "expected_power", "chance_of_target")}
    if trial.periods > 1:
        values |= {"periods": trial.periods, "df": plan.df}
    elif "cac" in trial.others:
        values["subclusters"] = trial.subclusters
    for name, other in icc.others.items():
        values[name] = float(other.quantile(0.5))
        if not isinstance(other.value, float):
            values[f"{name}_2.5%"], values[f"{name}_97.5%"] = other.quantile([0.025, 0.975])
    if found := plan.simulation:
        values |= {"simulated_power": found.power, "simulated_power_mcse": found.power_mcse}
        values |= {"type_i_error": found.type_i_error, "type_i_error_mcse": found.type_i_error_mcse}
    rows += [(name, value) for name, value in values.items() if value is not None]
    return pd.DataFrame(rows, columns=["quantity", "value"])


def _design(plan: "Plan") -> dict[str, str]:
    trial = plan.trial
    verb, aim = wording.aim_in_words(trial).split(" ", 1)
    return {
        "In all": total_in_words(plan),
        "Sequences": wording.layout_in_words(trial) if trial.periods > 1 else "",
        "Measures": wording.sampling_in_words(trial, plan.icc),
        f"To {verb}": aim,
        "Analysis": wording.model_in_words(trial),
        "Test": wording.analysis_in_words(trial),
        "Adjusts for": wording.covariates_in_words(trial),
        "Allows for losing": wording.loss_in_words(trial),
    }


def _correlations(plan: "Plan") -> dict[str, str]:
    def stated(arm: ArmIcc, scale: str = "") -> str:
        source = wording.source_in_words(arm)
        return f"{wording.icc_in_words(arm)}{scale}{source and f'; based on {source}'}"

    trial, facts = plan.trial, {}
    cell = "period" if trial.periods > 1 else "sub-cluster" * ("cac" in trial.others)
    scale = "" if trial.rates else f"{cell and f', within a {cell}'}, on the observed scale"
    for where, arm in wording.icc_by_arm(plan.icc).items():
        facts[wording.main_symbol(trial) + where] = stated(arm, scale)
    for name, other in plan.icc.others.items():
        facts[wording.HEADINGS[name]] = stated(other)
    return facts | {"They hold for": " and for ".join(plan.icc.about_cells)}


def _figures(plan: "Plan") -> dict[str, str]:
    trial, icc, unknowns = plan.trial, plan.icc, wording.unknowns(plan.trial, plan.icc)
    effect = wording.by_arm(*(f"{each:.2f}" for each in plan.design_effect))
    against = ", against randomising as many measurements one by one" * (trial.periods > 1)
    facts = {"Design effect": effect + against, "Power": percent(plan.power)}
    if icc.uncertain:
        facts = {
            "Design effect": f"{effect} at the median {unknowns}{against}",
            f"Power at the median{'s' if icc.others else f' {unknowns}'}": percent(plan.power_at_median),
            "Expected power": f"{percent(plan.expected_power)}, averaged over {'the ' * (unknowns != 'k')}{unknowns}",
            f"Chance of {stated_percent(plan.goal.power)} power": percent(plan.chance_of_target),
        }
    kind = "expected power" if icc.uncertain else "power"
    facts["Ceiling"] = f"{percent(plan.ceiling)} {kind}, however large these clusters are"
    if trial.periods > 2 and "cac" in trial.others:
        decaying = replace(trial, others=("decay", *trial.others[1:]))
        facts["If it decays"] = f"{percent(expected_power(decaying, icc))} {kind}, were the CAC a decay for each period"
    return facts | {"Simulated": plan.simulation.figures if plan.simulation else ""}
