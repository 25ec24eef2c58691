"""Bringing the content of an older saved file up to date. It is changed as plain JSON, before any record is built.

A field that a format lacks takes its default. Only what needs more than that is here.
"""

from collections.abc import Iterator
from typing import Any

from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, as_note

TAG = "$type"
RUN_AGAIN = Note(
    Code.RUN_AGAIN,
    "This rests on a result of icc_bayes 0.1.0, whose robust method and quadrature engine could be far out with "
    "periods or sub-clusters, most often with few clusters and large cells. Run the analysis again, and then any plan "
    "made from it.",
)

_DESIGNS_OF_PERIODS = {
    "baseline": "Baseline",
    "crossover": "Crossover",
    "stepped-wedge": "SteppedWedge",
    "custom": "CustomLayout",
}
_GOALS = {"expected": "ExpectedPower", "median": "PowerAtMedian", "chance": "PowerWithChance"}

Saved = dict[str, Any]


def migrate(content: Any, format_version: int, package_version: str) -> list[Note]:
    """Changes ``content`` in place, and returns the notes that it was given."""
    if format_version >= 3:
        return []
    for plan in [record for record in _records(content) if record[TAG] == "Plan"]:
        plan |= {"version": package_version, "trial": _trial_in_parts(plan["trial"]), "goal": _goal(plan["goal"])}
    is_doubtful = _mark_doubtful(content)
    _give_codes(content)
    return [RUN_AGAIN] if is_doubtful else []


def _records(value: Any) -> Iterator[Saved]:
    if isinstance(value, dict) and TAG in value:
        yield value
    for each in _children(value):
        yield from _records(each)


def _children(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [] if value.get(TAG) in ("array", "table") else list(value.values())
    return value if isinstance(value, list) else []


def _trial_in_parts(saved: Saved) -> Saved:
    """Formats 1 and 2 had the fields of every outcome and design in one record. Format 1 had only a parallel trial."""
    trial = dict(saved)
    proportions, rates = trial.pop("proportions"), trial.pop("rates", None)
    outcome = {TAG: "Means", "difference": trial.pop("difference"), "sd": trial.pop("sd")}
    if means := proportions or rates:
        outcome = {TAG: "Rates" if rates else "Proportions", "control": means[0], "treated": means[1]}
    size = {TAG: "PersonTime" if rates else "People", "mean": trial.pop("cluster_size")}
    margin, direction = trial.pop("margin", None), trial.pop("direction", None)
    hypothesis = {TAG: "NonInferiority", "margin": margin, "direction": direction} if margin else {TAG: "Superiority"}
    design = _design(
        trial.pop("design", "parallel"), trial.pop("layout", []), trial.pop("others", []), trial.pop("subclusters", 1)
    )
    return trial | {"outcome": outcome, "design": design, "hypothesis": hypothesis, "size": size}


def _design(name: str, layout: list[str], correlations: list[str], subclusters: int) -> Saved:
    if name != "parallel":
        tag = _DESIGNS_OF_PERIODS[name]
        return {TAG: tag, "layout": layout, "decays": "decay" in correlations, "is_cohort": "iac" in correlations}
    if "matching" in correlations:
        return {TAG: "Matched"}
    return {TAG: "ThreeLevel", "subclusters": subclusters} if "cac" in correlations else {TAG: "Parallel"}


def _goal(saved: Saved) -> Saved:
    return {TAG: _GOALS[saved["criterion"]], "power": saved["power"], "chance": saved["chance"]}


def _give_codes(value: Any) -> None:
    """Formats 1 and 2 saved a note as its text alone."""
    for each in _children(value):
        _give_codes(each)
    if isinstance(value, dict):
        for name in value.keys() & {"notes", "icc_notes"}:
            if isinstance(value[name], list):  # among the settings, "notes" may be a user's outcome
                value[name] = [
                    {TAG: "note", "code": _code_of(text), "text": str(text), "about": {}} for text in value[name]
                ]


def _code_of(text: str) -> Code:
    """Only one old note needs its own code, as it goes on from a comparison to a plan."""
    if text.startswith(("The arms' ICCs appear to differ.", "The arms' values of k appear to differ.")):
        return Code.ARMS_DIFFER
    return as_note(text).code


def _mark_doubtful(value: Any) -> bool:
    """Add the note to each result that came from the faulty grid, and to each that holds one. True if there is any."""
    marked = [_mark_doubtful(each) for each in _children(value)]
    if not (isinstance(value, dict) and TAG in value):
        return any(marked)
    parts = _doubtful_parts(value)
    if not (any(marked) or parts):
        return False
    for each in [value, *(part for part in parts if part is not value)]:
        if "notes" in each:
            each["notes"] = [RUN_AGAIN, *each["notes"]]
        elif "note" in each:
            each["note"] = f"{RUN_AGAIN} {each['note']}".strip()
    return True


def _doubtful_parts(record: Saved) -> list[Saved]:
    """Those that can be used on their own, such as a comparison's rows, or else the record itself."""
    settings = record.get("settings", {})
    match record[TAG]:
        case "Posterior" if record["engine"] == "quadrature" and _is_layered(settings):
            return record["parts"]
        case "Comparison":
            methods = ["robust", *["bayes"] * (settings.get("engine") == "quadrature")]
            rows = [row for row in record["rows"] if row["method"] in methods]
            return [row for row in rows if _is_layered(settings | {"structure": row.get("structure")})]
        case "IccTable" if _is_layered(settings):
            return [row for row in record["rows"] if "estimate" in row]
        case "Prior" if record.get("joint") or (record.get("cells") and settings.get("from_posterior")):
            return [record]
        case "PlanningIcc" if record.get("about_cells"):
            sources = [each["source"] or "" for each in (*record["arms"], *record["others"].values())]
            return [record] * any(each.startswith(("the robust estimate", "the bayes estimate")) for each in sources)
    return []


def _is_layered(settings: Saved) -> bool:
    has_persistence = settings.get("subcluster") or settings.get("period")
    return bool(settings.get("person") or (has_persistence and settings.get("structure") != "exchangeable"))
