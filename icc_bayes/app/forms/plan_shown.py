"""Which of the plan's fields a design, an outcome and a question need."""

from collections.abc import Mapping

from icc_bayes.app.forms.designs import CHOICES, KINDS
from icc_bayes.app.forms.entries import Entries
from icc_bayes.app.forms.fields import Kind, names_in
from icc_bayes.app.forms.plan_fields import CORRELATIONS, COSTS, FORM, OUTCOMES, QUESTIONS, VIEWS
from icc_bayes.app.work.summaries import PILOT
from icc_bayes.app.work.workspace import Item
from icc_bayes.planning.further.sensitivity import INPUTS
from icc_bayes.planning.inputs.combinations import ruled_out


def plan_fields(entries: Entries, kept: Mapping[str, Item]) -> set[str]:
    design, outcome = entries.choice("design"), entries.choice("outcome")
    question = QUESTIONS[entries.choice("question")]
    out = ruled_out(KINDS[design], [outcome, *question.costs])
    shown = {name for name, field in FORM.fields.items() if field.keyword not in out}
    # These are shown even if they clash, as the library's error then says why.
    for alternatives, chosen in ((CHOICES, design), (OUTCOMES, outcome)):
        shown -= {name for each in alternatives.values() for name in each.fields}
        shown |= set(alternatives[chosen].fields)
    shown -= {name for view, names in VIEWS.items() if view != entries.choice("view") for name in names}
    shown -= {name for name in names_in(COSTS) if FORM.fields[name].keyword not in question.costs}
    shown -= _not_of_question(entries, shown)
    shown -= _not_of_correlations(entries.only(shown), kept)
    unneeded = {
        "treated_icc": not KINDS[design].takes_icc_by_arm,
        "period_name": "churn" not in shown,
        "chance": "criterion" not in shown or entries.text("criterion") != "chance",
        "df": bool(entries.text("test")),
        "weighting": not entries.text("cv"),
        "also_values": not entries.text("also_varied"),
    }
    return shown - {name for name, is_unneeded in unneeded.items() if is_unneeded}


def inputs_to_vary(entries: Entries) -> dict[str, str]:
    """By keyword, the labels of the plain numbers that the plan has."""
    sourced = [name for name in CORRELATIONS if f"{name}_source" in entries.shown or name in entries.shown]
    numbers = [
        name
        for name, field in FORM.fields.items()
        if name in entries.shown and name in INPUTS and field.kind in (Kind.NUMBER, Kind.SHARE)
    ]
    labels = {name: FORM.fields[name].label for name in [*sourced, *numbers, "clusters"]}
    return labels | ({"difference": "Difference in proportions"} if "treated_proportion" in entries.shown else {})


def sources_of(quantity: str, kept: Mapping[str, Item]) -> dict[str, str]:
    return {key: item.name for key, item in kept.items() if quantity in item.summary.quantities}


def _not_of_question(entries: Entries, shown: set[str]) -> set[str]:
    question, outcome = QUESTIONS[entries.choice("question")], OUTCOMES[entries.choice("outcome")]
    hidden = {"cluster_size"} if "control_size" in shown else set()
    hidden |= {"clusters"} if "clusters" in question.leaves_out else {"allocation"}
    hidden |= {"cluster_size", "treated_size", "exposure"} if "size" in question.leaves_out else set()
    hidden |= set() if question.costs else {"fixed_size"}
    hidden |= set() if question.leaves_out else {"criterion"}
    hidden |= {"effect_sd"} if "treated_rate" in shown else set()
    if "effect" in question.leaves_out:
        return hidden | {outcome.effect, "effect_sd", "effect_origin"}
    return hidden if "margin" in shown and entries.text("margin") else hidden | {"direction"}


def _not_of_correlations(entries: Entries, kept: Mapping[str, Item]) -> set[str]:
    hidden, unused = set(), set()
    if "clustering" in entries.shown:
        unused |= {"icc", "k"} - {entries.choice("clustering")}
    if "decay" in entries.shown:
        unused |= {"cac", "decay"} - {entries.choice("persistence")}
    else:
        hidden.add("persistence")
    hidden |= {name for name, field in FORM.fields.items() if field.keyword in unused}
    used = [name for name in CORRELATIONS if name in entries.shown and name not in unused]
    sources = {name: kept.get(entries.text(f"{name}_source")) for name in used}
    for name, source in sources.items():
        hidden |= {name, f"treated_{name}"} if source else set() if sources_of(name, kept) else {f"{name}_source"}
    main = sources.get("icc") or sources.get("k")
    hidden |= set() if main and main.summary.kind == PILOT else {"adjusted"}
    hidden |= {"scale"} if main or "icc" not in used else set()
    is_latent = entries.text("scale") == "latent" and "scale" not in hidden
    return (
        hidden
        if is_latent or (sources.get("icc") and "treated_proportion" not in entries.shown)
        else hidden | {"prevalence"}
    )
