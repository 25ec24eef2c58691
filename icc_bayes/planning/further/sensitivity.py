"""`Plan.sensitivity`: the plan solved again for each combination of some inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core import limits
from icc_bayes.core.arguments import one_of
from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import capitalised
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, Severity
from icc_bayes.core.progress import Progress, tracking
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.planning import calculators
from icc_bayes.planning.calculation import find_power, find_size
from icc_bayes.planning.correlations.values import EFFECTS, OTHERS
from icc_bayes.planning.further.again import request_of
from icc_bayes.planning.inputs.left_out import left_out
from icc_bayes.planning.inputs.reading import read_request
from icc_bayes.planning.inputs.values import is_several
from icc_bayes.planning.plan import Plan
from icc_bayes.planning.request import PlanRequest
from icc_bayes.planning.wording.numbers import money, percent
from icc_bayes.planning.wording.phrases import cluster_counts, size_in_words
from icc_bayes.render.document import Block, Document, Table
from icc_bayes.results.result import Result

INPUTS = tuple(each.name for each in fields(PlanRequest) if each.name not in ("names", "sources", "adjusted"))
_TAKE_PRIORS = {"icc", "k", *OTHERS, *EFFECTS, "sd", "proportions"}
_HEADINGS = {"icc": "ICC", "cac": "CAC", "iac": "IAC", "sd": "SD", "cv": "CV", "power": "target power"}


@dataclass(frozen=True, eq=False, repr=False)
class SensitivityTable(Result):
    """A plan under other assumptions.

    Attributes
    ----------
    table : DataFrame
        A row for each combination: the inputs that were varied, with ``power`` as ``target_power``; ``clusters`` in the
        first arm or sequence, and ``treated_clusters`` or ``total_clusters``; the size and the effect; ``total_people``
        and any ``cost``; ``power``; and ``note``. A combination that has no plan keeps its row, whose note says why.
    """

    inputs: tuple[str, ...]
    rows: tuple[dict[str, Any], ...]
    planned: str  # the headline of the plan itself
    protocol: str
    notes: tuple[Note, ...]
    settings: dict[str, Any]

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame([row["inputs"] | row["figures"] for row in self.rows])
        return table.assign(note=[" ".join(notes) for notes in self.row_notes])

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [row["notes"] for row in self.rows]

    @property
    def passages(self) -> dict[str, str]:
        return {"For the protocol": self.protocol}

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: Any) -> Any:
        return self.table[column]

    def shown(self) -> Table:
        numbers = {note: str(number) for number, note in enumerate(self._row_notes_once, start=1)}
        headings = list(dict.fromkeys(heading for row in self.rows for heading in row["words"]))
        rows = [
            [
                *(value if isinstance(value, str) else f"{value:,.6g}" for value in row["inputs"].values()),
                *(row["words"].get(heading, "-") for heading in headings),
                ", ".join(numbers[note] for note in row["notes"]),
            ]
            for row in self.rows
        ]
        header = [
            *(capitalised(_HEADINGS.get(name, name).replace("_", " ")) for name in self.inputs),
            *headings,
            "Note",
        ]
        return Table("The plan under other assumptions", header, rows, list(numbers))

    @property
    def _row_notes_once(self) -> list[Note]:
        return list(dict.fromkeys(note for notes in self.row_notes for note in notes))

    def document(self) -> Document:
        table, about = self.shown(), [f"As planned: {self.planned}", "All else stays as planned."]
        names = [f"the {_HEADINGS.get(name, name).replace('_', ' ')}" for name in self.inputs]
        tried = counted(len(self), "value" if len(self.inputs) == 1 else "combination")
        answer = f"The plan, solved again for {tried} of {listing(names, 9, quoted=False)}."
        sections: dict[str, list[Block]] = {"Results": [table], "For the protocol": [self.protocol]}
        return Document("The sensitivity of a trial's size", [answer], about, [table], sections)


def sensitivity(plan: Plan, inputs: Mapping[str, Any], progress: Progress) -> SensitivityTable:
    alternatives = _checked(inputs)
    combinations = list(product(*alternatives.values()))
    rows = []
    with tracking(progress, len(combinations)) as tracker:
        for values in combinations:
            tracker.start("Solving the plan again")
            rows.append(_row(plan, dict(zip(alternatives, values, strict=True))))
    if not any(row["figures"] for row in rows):
        raise DataError(f"None of these has a plan. {rows[0]['notes'][0]}")
    settings = {name: [_plain(value) for value in values] for name, values in alternatives.items()}
    return SensitivityTable(tuple(alternatives), tuple(rows), plan.headline, plan.protocol, plan.notes, settings)


def _checked(inputs: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not inputs:
        raise DataError("Give the values to try for at least one input, as in sensitivity(icc=[0.02, 0.05, 0.1]).")
    given = {
        one_of("An input to vary", "power" if name == "target_power" else name, INPUTS): values
        if is_several(values)
        else [values]
        for name, values in inputs.items()
    }
    if empty := [name for name, values in given.items() if not len(values)]:
        raise DataError.about(empty[0], "has no values to try. Give a list of them.")
    if (cells := math.prod(map(len, given.values()))) > limits.TABLE_CELLS:
        raise DataError(f"That is {cells:,} combinations, and the limit is {limits.TABLE_CELLS:,}. Try fewer values.")
    return {name: list(values) for name, values in given.items()}


def _row(plan: Plan, changes: dict[str, Any]) -> dict[str, Any]:
    inputs = {"target_power" if name == "power" else name: _plain(value) for name, value in changes.items()}
    try:
        found = solved_again(plan, changes)
    except DataError as error:
        return {"inputs": inputs, "figures": {}, "words": {}, "notes": (Note(Code.PLAN_REFUSED, str(error)),)}
    known = {note.code for note in plan.notes}
    return {
        "inputs": inputs,
        "figures": {name: value for name, value in figures_of(found).items() if name not in inputs},
        "words": words_of(found),
        "notes": tuple(note for note in found.notes if note.code not in known and note.severity != Severity.ROUTINE),
    }


def figures_of(plan: Plan) -> dict[str, Any]:
    """A plan as a row of a table."""
    trial = plan.trial
    figures: dict[str, Any] = trial.design.groups.curve_columns(plan.clusters) | {"total_clusters": plan.total_clusters}
    figures |= trial.size.table_values | {trial.outcome.effect_name: trial.outcome.shown_effect}
    figures |= {"total_people": plan.total_people, "cost": plan.cost, "power": plan.power}
    return {name: value for name, value in figures.items() if value is not None}


def words_of(plan: Plan) -> dict[str, str]:
    """The same for reading, by heading."""
    words = {
        "Clusters": plan.names.used_in(cluster_counts(plan.trial)),
        "Of": plan.names.used_in(size_in_words(replace(plan.trial, cv=0))),
    }
    if plan.solved_for.startswith("difference"):
        words["Detects"] = f"{plan.trial.outcome.shown_effect:.3g}"
    words |= {"Cost": money(plan.cost)} if plan.cost is not None else {}
    return words | {"Power": percent(plan.power)}


def solved_again(plan: Plan, changes: dict[str, Any]) -> Plan:
    request = request_of(plan, **changes)
    if changes.keys() & EFFECTS and "proportions" not in changes and is_several(request.proportions):
        request = replace(request, proportions=request.proportions[0])  # the treated arm's follows from the effect
    if "cac" in changes or "decay" in changes:  # either takes the other's place
        request = replace(request, cac=changes.get("cac"), decay=changes.get("decay"))
    if is_several(changes.get("proportions")) and "difference" not in changes:
        request = replace(request, difference=None)
    if request.has("clusters") and "allocation" not in changes:
        request = replace(request, allocation=None)
    if left_out(request):
        may_be_settled = request.criterion == "chance" and changes.keys() & _TAKE_PRIORS
        if may_be_settled and not read_request(request, is_solving=True).icc.uncertain:
            request = replace(request, criterion="expected", chance=None)  # nothing is left to chance
        return find_size(request, calculators.sample_size).plan
    for_solving: dict[str, Any] = {"criterion": "expected", "chance": None, "budget": None}
    for_solving |= {} if request.has("margin") else {"direction": None}
    return find_power(replace(request, **for_solving), calculators.power).plan


def _plain(value: Any) -> Any:
    """As a cell of a table."""
    if isinstance(value, Result):
        return getattr(value, "label", type(value).__name__)
    if is_several(value):
        return ", ".join(str(_plain(each)) for each in value)
    return value.item() if isinstance(value, np.generic) else value if isinstance(value, int | float) else str(value)
