"""From the plan's form to the library's call, and from a saved plan back to the form."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields
from typing import Any

from icc_bayes.app.forms.designs import KINDS
from icc_bayes.app.forms.entries import Entries
from icc_bayes.app.forms.plan_fields import CORRELATIONS, FORM, OUTCOMES, QUESTIONS
from icc_bayes.app.forms.plan_shown import inputs_to_vary, plan_fields
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.workspace import Item
from icc_bayes.core.errors import DataError
from icc_bayes.planning.designs import layouts
from icc_bayes.planning.outcomes.hazards import TO_SOLVE
from icc_bayes.planning.request import PlanRequest

_DEFAULTS = {each.name: each.default for each in fields(PlanRequest)}
_BY_ARM = ("icc", "k", "sd", "cluster_cost", "person_cost")
_NAMED = ("outcome", "clusters", "people", "period")
_SEED = 1


def plan_call(entries: Entries, kept: Mapping[str, Item]) -> Call:
    plain = [name for name in FORM.fields if name in _DEFAULTS and name not in ("design", "clusters")]
    keywords = _design(entries) | _outcome(entries) | _size(entries) | entries.given(*plain)
    keywords |= entries.loaded(kept, *(f"{name}_source" for name in CORRELATIONS))
    for name in _BY_ARM:
        if (treated := entries[f"treated_{name}"]) is not None:
            keywords[name] = (keywords.get(name), treated)
    keywords |= _uncertain_effect(entries, keywords) | _words(entries, "k" if "k" in keywords else "icc")
    keywords = {name: value for name, value in keywords.items() if value != _DEFAULTS[name]}
    if QUESTIONS[entries.choice("question")].leaves_out:
        return Call("sample_size", keywords=keywords, variable="plan")
    keywords = {"target_power" if name == "power" else name: value for name, value in keywords.items()}
    return Call("power", keywords=keywords, variable="plan")


def shown_call(entries: Entries, plan: Call) -> Call:
    """The plan, or what was asked for in its place."""
    if "replicates" in entries.shown:
        # One process, as the app shares the machine's cores out itself.
        keywords = {"replicates": entries["replicates"], "rng": _SEED, "workers": 1}
        return Call("with_simulation", keywords=keywords, on=plan)
    if "pilot_size" in entries.shown:
        return Call("pilot", (entries["pilot_clusters"], entries["pilot_size"]), on=plan)
    if "values" not in entries.shown:
        return plan
    inputs = list(inputs_to_vary(entries))
    first, second = entries.text("varied"), entries.text("also_varied")
    varied = {first if first in inputs else inputs[0]: entries.numbers("values", are_shares=True)}
    if second in varied:
        raise DataError.about("also_varied", "is varied already. Choose another input.")
    varied |= {second: entries.numbers("also_values", are_shares=True)} if second in inputs else {}
    return Call("sensitivity", keywords=varied, on=plan)


def _design(entries: Entries) -> dict[str, Any]:
    # As rows, a layout can never be taken for the name of a file.
    if "layout" in entries.shown:
        return {"design": list(layouts.from_text(entries["layout"]))}
    return {"design": KINDS[entries.choice("design")].name}


def _outcome(entries: Entries) -> dict[str, Any]:
    keywords = entries.given("event_chance")
    for keyword, part in (("proportions", "proportion"), ("rates", "rate")):
        control, treated = entries[f"control_{part}"], entries[f"treated_{part}"]
        if isinstance(control, Call) and treated is not None:
            raise DataError.about(
                "control_proportion", "can be a prior only when the effect is what you want to find. Type a number."
            )
        keywords |= {} if control is None else {keyword: control if treated is None else (control, treated)}
    is_left_out = "event_chance" in entries.shown and "hazard_ratio" not in entries.shown
    return keywords | ({"hazard_ratio": TO_SOLVE} if is_left_out else {})


def _size(entries: Entries) -> dict[str, Any]:
    clusters, fixed = entries.numbers("clusters"), entries["fixed_size"]
    keywords: dict[str, Any] = {"clusters": clusters if len(clusters) > 1 else next(iter(clusters), None)}
    if "control_size" in entries.shown:
        return keywords | {
            "cluster_size": (entries["control_size"], entries["treated_size"] if fixed is None else fixed)
        }
    return keywords | {"exposure" if "control_rate" in entries.shown else "cluster_size": fixed}


def _uncertain_effect(entries: Entries, keywords: dict[str, Any]) -> dict[str, Any]:
    if (sd := entries["effect_sd"]) is None:
        return {}
    effect = OUTCOMES[entries.choice("outcome")].effect
    if isinstance(value := entries[effect], Call):
        raise DataError.naming(f"<{effect}> is a prior already, so leave <effect_sd> out.")
    if "hazard_ratio" in keywords:
        return {"hazard_ratio": Call("priors.log_normal", (math.log(value), sd))} if value > 0 else {}
    if "proportions" not in keywords:
        return {"difference": Call("priors.normal", (value, sd))}
    control, treated = keywords["proportions"]
    return {"proportions": control, "difference": Call("priors.normal", (round(treated - control, 12), sd))}


def _words(entries: Entries, clustering: str) -> dict[str, Any]:
    names = {name: words for name in _NAMED if (words := entries[f"{name}_name"])}
    origins = {clustering: entries["clustering_origin"], entries.choice("outcome"): entries["effect_origin"]}
    return {"names": names or None, "sources": {name: words for name, words in origins.items() if words} or None}


def typed_for(settings: Mapping[str, Any]) -> dict[str, str] | None:
    """What to type for a saved plan. None unless that gives the very same call, as it cannot with priors."""
    given = {
        name: value
        for name, value in settings.items()
        if name != "function" and value != _DEFAULTS["power" if name == "target_power" else name]
    }
    for question in QUESTIONS if settings else ():
        typed = _typed(given) | {"question": question}
        entries = Entries.of(FORM, typed)
        with suppress(DataError):
            call = plan_call(entries.only(plan_fields(entries, {})), {})
            if call.function == settings["function"] and _comparable(call.keywords) == _comparable(given):
                return typed
    return None


def _typed(given: Mapping[str, Any]) -> dict[str, str]:
    def arms(name: str) -> list[Any]:
        value = given.get(name)
        return [*value, None][:2] if isinstance(value, tuple | list) else [value, None]

    values = dict.fromkeys(FORM.fields) | {name: given.get(name) for name in FORM.fields if name in given}
    values["power"] = given.get("target_power", given.get("power"))
    for name in _BY_ARM:
        values[name], values[f"treated_{name}"] = arms(name)
    values["control_proportion"], values["treated_proportion"] = arms("proportions")
    values["control_rate"], values["treated_rate"] = arms("rates")
    values["control_size"], values["treated_size"] = arms("cluster_size")
    values["event_chance"] = values["control_proportion"]
    if "cluster_cost" in given:
        values["fixed_size"] = values["treated_size"] or values["exposure"] or given.get("cluster_size")
    outcome = next((name for name in ("hazard_ratio", "rates", "proportions") if name in given), "difference")
    clustering, design = "k" if "k" in given else "icc", given.get("design", _DEFAULTS["design"])
    variants = [key for key in KINDS if key in given and (key != "cluster_size" or isinstance(given[key], tuple))]
    values |= {"outcome": outcome, "clustering": clustering, "persistence": "decay" if "decay" in given else "cac"}
    values["design"] = next(iter(variants), design if design in KINDS else layouts.CUSTOM)
    values["layout"] = None if design in KINDS else design
    values |= {f"{name}_name": words for name, words in given.get("names", {}).items()}
    origins = given.get("sources", {})
    values |= {"clustering_origin": origins.get(clustering), "effect_origin": origins.get(outcome), "view": "plan"}
    shown = {name: ", ".join(map(str, value)) if isinstance(value, tuple) else value for name, value in values.items()}
    # A field that this plan does not use goes back to the example.
    return {name: str(value) if value is not None else FORM.fields[name].start for name, value in shown.items()}


def _comparable(keywords: Mapping[str, Any]) -> dict[str, Any]:
    found = {name: tuple(value) if isinstance(value, list) else value for name, value in keywords.items()}
    return found | ({"design": "/".join(found["design"])} if isinstance(found.get("design"), tuple) else {})
