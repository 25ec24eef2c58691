"""From the raters' form to the library's calls."""

from collections.abc import Mapping
from dataclasses import replace

from icc_bayes.app.forms.data_call import source_fields
from icc_bayes.app.forms.entries import Entries, Unfinished
from icc_bayes.app.forms.fields import names_in
from icc_bayes.app.forms.rater_fields import COLUMNS, GOAL, METHOD, STUDY, WHICH
from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.summaries import PRIOR, RELIABILITY
from icc_bayes.app.work.workspace import Item, of_kind
from icc_bayes.raters.methods import RATER_METHODS


def icc_sources(kept: Mapping[str, Item]) -> dict[str, str]:
    return of_kind(kept, RELIABILITY) | of_kind(kept, PRIOR)


def rater_fields(entries: Entries, has_table: bool, kept: Mapping[str, Item]) -> set[str]:
    unneeded: dict[tuple[str, ...], bool]
    if entries.choice("task") == "plan":
        shown, source = names_in(STUDY, GOAL), kept.get(entries.text("icc_source"))
        is_pilot = bool(source and source.summary.kind == RELIABILITY)
        unneeded = {
            ("icc_source",): not icc_sources(kept),
            ("icc",): bool(source),
            ("rater_share", "planned_fixed", "formula"): is_pilot,
            ("formula",) if entries.text("rater_share") else ("planned_fixed",): True,
            ("width", "planned_level") if entries.choice("goal") == "above" else ("above", "alpha"): True,
        }
    else:
        shown = source_fields(entries) | (names_in(COLUMNS, WHICH, METHOD) if has_table else set())
        unneeded = {
            ("outcome", "rater") if entries.choice("shape") == "wide" else ("raters",): True,
            ("average_of",): not entries.text("average"),
            ("prior",): not of_kind(kept, PRIOR),
            ("resamples",): not entries.text("compare"),
            ("draws", "chains", "rng"): not (
                entries.text("compare") or RATER_METHODS[entries.choice("method")].uses_chance
            ),
        }
    return {"task"} | shown - {name for names, is_unneeded in unneeded.items() if is_unneeded for name in names}


def reliability_calls(table: Call, entries: Entries, kept: Mapping[str, Item]) -> list[Call]:
    """The answer, and then any comparison."""
    keywords = {"raters": entries.ticked("raters")} if "raters" in entries.shown else {}
    if keywords and len(keywords["raters"]) < 2:
        raise Unfinished("Tick the column of each rater.")
    if not (keywords or (entries.text("outcome") and entries.text("subject"))):
        raise Unfinished("Choose the column of the ratings and that of the subjects.")
    given = keywords | entries.given("outcome", "subject", "rater", "form", "fixed_raters", "average", "average_of")
    given |= entries.given("method", "level", "draws", "chains", "rng")
    given |= entries.loaded(kept, "prior")
    alone = Call("reliability", (table,), given)
    lined_up = replace(alone, keywords=given | entries.given("compare", "resamples"))
    if not entries["compare"]:
        return [alone]
    can_go_alone = "prior" not in given or RATER_METHODS[entries.choice("method")].takes_prior
    return [alone, lined_up] if can_go_alone else [lined_up]


def study_call(entries: Entries, kept: Mapping[str, Item]) -> Call:
    names = [
        field.name for group in (STUDY, GOAL) for field in group.fields if field.name not in ("icc_source", "goal")
    ]
    return Call("reliability_plan", keywords=entries.loaded(kept, "icc_source") | entries.given(*names))
