"""From the prior's form to the library's calls."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from icc_bayes.app.forms.entries import Entries, Unfinished, number
from icc_bayes.app.forms.prior_fields import MEASURES, WAYS
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.summaries import OUTCOMES, PILOT, PLAN, PRIOR
from icc_bayes.app.work.workspace import Item, of_kind
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile
from icc_bayes.priors.answers import MARK
from icc_bayes.priors.expert_page import QUESTIONS

_OF_OUTCOME = ("prevalence", "mean", "sd", "rate", "cluster_size")
_BETWEEN_ENDS = re.compile(r"\s+to\s+|\s*–\s*|(?<=[\d%])\s*-\s*")


def prior_fields(entries: Entries, kept: Mapping[str, Item]) -> set[str]:
    way, measure = entries.choice("way"), entries.choice("measure")
    shown = {"way", *WAYS[way].fields}
    if "on_icc" in shown and entries.text("on_icc"):
        shown = (shown - {"measure", "cluster_size"}) | {"edges"}
    if "measure" in shown:
        shown |= set(MEASURES[measure].fields)
        shown |= {"ranges": {f"{name}_{measure}" for name in QUESTIONS}, "chips": {f"edges_{measure}"}}.get(way, set())
    unneeded = {
        "mean": "chips" in shown,
        "unit": "prevalence" in shown,
        "table": not of_kind(kept, OUTCOMES),
        "discounts": not pilots(kept),
        "weights": not of_kind(kept, PRIOR),
        "plan": not of_kind(kept, PLAN) or _view(entries.only(shown)) is None,
    }
    return shown - {name for name, is_unneeded in unneeded.items() if is_unneeded}


def from_ranges(entries: Entries) -> Call:
    names = {f"{question}_{entries.choice('measure')}": chance for question, chance in QUESTIONS.items()}
    spreads = {chance: _range(name, entries) for name, chance in names.items() if entries[name]}
    return _prior("from_spread", dict(sorted(spreads.items())), **entries.given(*_OF_OUTCOME, "expert", "reasons"))


def bins(entries: Entries) -> dict[str, str]:
    """Each one's label, by its place."""
    return {str(place): " to ".join(ends) for place, ends in enumerate(pairwise(entries.parts(_edges(entries))))}


def from_chips(entries: Entries) -> Call:
    edges = entries.numbers(_edges(entries), are_shares="sd" not in entries.shown and "rate" not in entries.shown)
    chips = list(entries.amounts("chips", dict.fromkeys(bins(entries), 0)).values())
    if chips and not any(chips):
        raise Unfinished("Place the chips. Ask the expert for more of them in the bins where the truth is likelier.")
    return _prior("from_roulette", edges, chips, **entries.given(*_OF_OUTCOME, "expert", "reasons"))


def questionnaire(entries: Entries) -> Call:
    keywords = entries.given(*_OF_OUTCOME, "unit", "clusters", "people", "trial", "contact")
    return Call("priors.questionnaire", (entries["outcome"],), keywords)


def answers(entries: Entries, files: Sequence[NamedFile]) -> Call:
    """Each expert's prior."""
    # The library would take any other text for the name of a file.
    if (pasted := entries["pasted"]) and MARK not in pasted:
        raise DataError.about("pasted", f"has no line that starts with {MARK}")
    if not (files or pasted):
        raise Unfinished("Drop in the files that the experts sent back, or paste their lines of text.")
    return Call("priors.from_answers", ([*files, *filter(None, [pasted])],), variable="experts")


def from_experts(entries: Entries, experts: Call, names: Sequence[str]) -> Call:
    if len(names) == 1:
        return Call("get", (names[0],), on=experts, variable="prior")
    return _prior("pool", experts, weights=list(entries.amounts("experts", dict.fromkeys(names, 1)).values()))


def published(entries: Entries) -> Call:
    return _prior("published", entries.choice("survey"))


def from_interval(entries: Entries) -> Call:
    return _prior(
        "from_interval", entries["low"], entries["high"], **entries.given("mass", "median", "scale", "source")
    )


def from_studies(entries: Entries, table: Call) -> Call:
    return _prior(
        "from_studies", table, **entries.given(*(name for name in entries.form.fields if name.endswith("_column")))
    )


def pilots(kept: Mapping[str, Item]) -> dict[str, str]:
    """Those that could update a kept prior. A rate's k cannot update an ICC."""
    wanted = {kept[key].summary.quantities[0] for key in of_kind(kept, PRIOR)}
    return {key: name for key, name in of_kind(kept, PILOT).items() if wanted & set(kept[key].summary.quantities)}


def combined(entries: Entries, kept: Mapping[str, Item]) -> Call:
    weights, discounts = (
        {key: amount for key, amount in entries.amounts(name, dict.fromkeys(items, 1)).items() if amount}
        for name, items in (("weights", of_kind(kept, PRIOR)), ("discounts", pilots(kept)))
    )
    if not weights:
        raise Unfinished(
            "Make a prior in any of the other ways, and keep it. Keep a pilot's result on the Data screen. They are "
            "then combined here."
        )
    parts = [kept[key].call for key in weights]
    prior = _prior("pool", parts, weights=list(weights.values())) if len(parts) > 1 else parts[0]
    for key, discount in discounts.items():
        name = {"name": kept[key].file.name.removesuffix(".json")} if len(discounts) > 1 else {}
        prior = _prior("update", prior, kept[key].call, weight=discount, **name)
    return prior


def shown_call(entries: Entries, prior: Call, kept: Mapping[str, Item]) -> Call:
    """The prior, or what was asked for in its place."""
    if (view := _view(entries)) is None:
        return prior
    return Call(f"priors.{view}", (prior,), entries.loaded(kept, "plan"))


def _view(entries: Entries) -> str | None:
    views = [entries.choice(name) for name in ("view_of_one", "view_of_several") if name in entries.shown]
    return next((view for view in views if view != "prior"), None)


def _prior(function: str, *args: Any, **keywords: Any) -> Call:
    return Call(f"priors.{function}", args, keywords, variable="prior")


def _edges(entries: Entries) -> str:
    return "edges" if "edges" in entries.shown else f"edges_{entries.choice('measure')}"


def _range(name: str, entries: Entries) -> tuple[float, float]:
    ends, is_share = _BETWEEN_ENDS.split(entries[name], maxsplit=1), "prevalence" in entries.shown
    if len(ends) != 2:
        raise DataError.about(name, "needs its two ends, with “to” between them.")
    if is_share and ends[1].endswith("%") and not ends[0].endswith("%"):  # as in "30 to 60%"
        ends[0] += "%"
    return number(name, ends[0], is_share), number(name, ends[1], is_share)
