"""A plan's numbers, as a table."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from icc_bayes.planning.wording.numbers import ARMS

if TYPE_CHECKING:
    from icc_bayes.planning.plan import Plan


def table_of(plan: "Plan") -> pd.DataFrame:
    values = _by_group(plan) | _by_arm(plan) | _overall(plan) | _other_correlations(plan) | _simulated(plan)
    rows = [(name, value) for name, value in values.items() if value is not None]
    return pd.DataFrame(rows, columns=["quantity", "value"])


def _by_group(plan: "Plan") -> dict[str, Any]:
    design = plan.trial.design
    labels = design.groups.labels(len(design.layout))
    counts = {name: getattr(plan, name) for name in design.counts_in_table}
    return {
        f"{name}_{label}": count
        for name, each in counts.items()
        if each
        for label, count in zip(labels, each, strict=True)
    }


def _by_arm(plan: "Plan") -> dict[str, Any]:
    main = plan.trial.clustering.table_name
    low, median, high = zip(*(arm.quantile([0.025, 0.5, 0.975]) for arm in plan.icc.arms), strict=True)
    pairs = {**plan.trial.outcome.parameters, main: median, "design_effect": plan.design_effect}
    if plan.icc.uncertain:
        pairs |= {f"{main}_2.5%": low, f"{main}_97.5%": high}
    return {f"{name}_{arm}": value for name, pair in pairs.items() for arm, value in zip(ARMS, pair, strict=True)}


def _overall(plan: "Plan") -> dict[str, Any]:
    trial = plan.trial
    values: dict[str, Any] = {
        **trial.size.table_values,
        trial.outcome.effect_name: trial.outcome.shown_effect,
        **trial.hypothesis.table_values,
        "alpha": trial.alpha,
        "target_power": plan.goal.power,
        "power": plan.power,
        "ceiling": plan.ceiling,
    }
    if plan.icc.uncertain:
        values |= {name: getattr(plan, name) for name in ("power_at_median", "expected_power", "chance_of_target")}
    if plan.comparisons > 1:
        values |= {"power_any": plan.power_any, "power_all": plan.power_all}
    if plan.icc.nodes.has_uncertain_effect:
        values["chance_of_benefit"] = plan.chance_of_benefit
    for name, prior in plan.icc.inputs.items():
        values[f"{name}_2.5%"], values[f"{name}_97.5%"] = prior.quantile([0.025, 0.975])
    if trial.costs:
        values |= {"cost": plan.cost, "budget": trial.costs.budget}
    return values | trial.design.table_values(plan.df)


def _other_correlations(plan: "Plan") -> dict[str, Any]:
    values = {}
    for name, other in plan.icc.others.items():
        values[name] = float(other.quantile(0.5))
        if not isinstance(other.value, float):
            values[f"{name}_2.5%"], values[f"{name}_97.5%"] = other.quantile([0.025, 0.975])
    return values


def _simulated(plan: "Plan") -> dict[str, Any]:
    if not (found := plan.simulation):
        return {}
    return {
        "simulated_power": found.power,
        "simulated_power_mcse": found.power_mcse,
        "type_i_error": found.type_i_error,
        "type_i_error_mcse": found.type_i_error_mcse,
    }
