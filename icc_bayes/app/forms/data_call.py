"""From the data's form to the library's calls."""

from collections.abc import Mapping
from typing import Any

from icc_bayes.app.forms.data_fields import ANALYSES, FORM, READING, ROLES, SOURCE
from icc_bayes.app.forms.entries import Entries, Unfinished
from icc_bayes.app.forms.fields import names_in
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.jobs import Preview
from icc_bayes.app.work.summaries import PRIOR
from icc_bayes.app.work.workspace import Item, of_kind
from icc_bayes.core.files import NamedFile
from icc_bayes.data import EXAMPLES
from icc_bayes.data.times.given import order_as_typed
from icc_bayes.effects.methods import EFFECT_METHODS
from icc_bayes.effects.methods.bayes import Bayes
from icc_bayes.inference.methods import ROBUST

_OF_ONE_OUTCOME = ("trials", "exposure", "status", "event", "outcome_type")
_OF_BAYES = ("engine", "draws", "direction", "margin")


def source_fields(entries: Entries) -> set[str]:
    is_upload = bool(entries.text("source")) and entries.text("source") not in EXAMPLES
    return names_in(SOURCE, READING) if is_upload else names_in(SOURCE)


def data_fields(entries: Entries, preview: Preview | None, kept: Mapping[str, Item]) -> set[str]:
    of_file = source_fields(entries)
    if preview is None:
        return of_file
    analysis = ANALYSES[entries.choice("analysis")]
    shown = (set(FORM.fields) - names_in(READING)) | of_file
    shown -= {name for each in ANALYSES.values() for name in each.fields} - set(analysis.fields)
    entries = entries.only(shown)
    is_effect_alone = "compare" in shown and not entries.text("compare") and not _needs_engine(entries)
    unneeded = {
        ("person", "period_order", "structure"): not entries.text("period"),
        ("control", "nested", "by_arm"): not entries.text("arm"),
        ("multiplicity",): len(preview.labels.get(entries.text("arm"), ())) < 3,
        ("event",): len(event_labels(entries, preview)) != 2,
        ("categorical",): not entries.ticked("covariates"),
        ("for_all",): not any(map(entries.text, _OF_ONE_OUTCOME)),
        ("prior",): not of_kind(kept, PRIOR),
        ("prior", *_OF_BAYES): is_effect_alone,
    }
    return shown - {name for names, is_unneeded in unneeded.items() if is_unneeded for name in names}


def event_labels(entries: Entries, preview: Preview) -> tuple[str, ...]:
    return preview.labels.get(entries.text("status") or entries.text("outcome"), ())


def table_call(entries: Entries, upload: NamedFile | None) -> Call:
    if entries.text("source") in EXAMPLES:
        return Call("load_example", (entries.text("source"),), variable="data")
    if not (upload and entries.text("source")):
        raise Unfinished("Drop in a file of your data, or choose an example.")
    options = entries.given("sheet", "header", "separator", "decimal", "encoding")
    options |= {"missing": codes} if (codes := entries.parts("missing")) else {}
    return Call("read_data", (upload,), options, variable="data")


def columns_of(entries: Entries) -> dict[str, Any]:
    """The data keywords, for the first outcome."""
    if missing := [name for name in ("outcome", "cluster") if not entries.text(name)]:
        raise Unfinished(f"Choose the column of the {' and that of the '.join(missing)}.")
    columns = entries.given(*(name for name in ROLES if name != "outer_cluster"))
    columns |= {"cluster": [outer, columns["cluster"]]} if (outer := entries["outer_cluster"]) else {}
    columns |= entries.given("event", "nested", "outcome_type", "structure")
    columns |= {name: ticked for name in ("covariates", "categorical") if (ticked := entries.ticked(name))}
    return columns | ({"period_order": order} if (order := order_as_typed(entries.parts("period_order"))) else {})


def recommended_call(table: Call, entries: Entries, kept: Mapping[str, Item]) -> Call:
    """The comparison that holds only the recommended value."""
    keywords = columns_of(entries) | entries.given("level") | entries.loaded(kept, "prior")
    seed = {"rng": 1} | entries.given("rng")
    return Call("compare", (table,), keywords | {"methods": [ROBUST.name], "resamples": 0} | seed)


def stages(table: Call, entries: Entries, kept: Mapping[str, Item], quick_methods: list[str]) -> list[Call]:
    """Ever fuller calls, of which the first gives the answer and the last is all that was asked for."""
    analysis, columns = entries.choice("analysis"), columns_of(entries)
    settings = entries.given("control", "method", "measure", "multiplicity", "level", "by_arm", "recruited", "rng")
    of_bayes = entries.loaded(kept, "prior") | entries.given(*_OF_BAYES)
    if "further_outcomes" in entries.shown:
        settings = {"relative" if name == "measure" else name: value for name, value in settings.items()}
        return [Call(analysis, (table,), _of_several(entries, columns) | settings | of_bayes)]
    if "plan" in entries.shown:
        if not (plan := kept.get(entries.text("plan"))):
            raise Unfinished(
                "Choose the plan that the trial started with. Keep it on the Plan screen, or open its file."
            )
        return [Call(analysis, (table,), columns | settings | of_bayes, on=plan.call)]
    if "compare" in entries.shown:
        alone = Call(analysis, (table,), columns | settings | (of_bayes if _needs_engine(entries) else {}))
        lined_up = Call(analysis, (table,), columns | settings | of_bayes | {"compare": True})
        return [alone, lined_up] if entries["compare"] else [alone]
    first = recommended_call(table, entries, kept)
    without_sampling = Call(analysis, (table,), first.keywords | {"methods": quick_methods})
    whole = Call(analysis, (table,), columns | settings | of_bayes | entries.given("resamples"))
    return [first, without_sampling, whole]


def _of_several(entries: Entries, columns: dict[str, Any]) -> dict[str, Any]:
    first = columns.pop("outcome")
    outcomes = list(dict.fromkeys([first, *entries.ticked("further_outcomes")]))
    if len(outcomes) < 2:
        raise Unfinished("Tick the further outcomes that the table should have.")
    own = {} if entries["for_all"] else {name: {first: columns[name]} for name in _OF_ONE_OUTCOME if name in columns}
    return {"outcomes": outcomes} | columns | own


def _needs_engine(entries: Entries) -> bool:
    return isinstance(EFFECT_METHODS.get(entries.text("method")), Bayes)
