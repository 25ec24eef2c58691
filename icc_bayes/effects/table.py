"""The result of `effect_table`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_interval, format_level
from icc_bayes.core.notes import Note
from icc_bayes.core.saving import Record
from icc_bayes.data.columns.cells import counted
from icc_bayes.data.summary import DataSummary
from icc_bayes.effects.arms import ArmSummary
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.result import Effect, event_column, is_shown_as_share, observed, observed_heading
from icc_bayes.effects.rows import EffectRow
from icc_bayes.effects.wording import PRIMARY, figures_of, format_p, measure_words
from icc_bayes.render.document import Block, CodeBlock, Document, Table
from icc_bayes.results import reproduce
from icc_bayes.results.result import Result

_NAMES = {"icc": "ICC", "icc_between": "Between", "cac": "CAC", "iac": "IAC", "k": "k"}


@dataclass(frozen=True)
class Correlation(Record):
    quantity: str
    scale: str
    estimate: float
    low: float
    high: float

    @property
    def in_words(self) -> str:
        return f"{format_icc(self.estimate)} ({format_interval(self.low, self.high)})"


@dataclass(frozen=True, eq=False)
class OutcomeEffects(Record):
    """One that could not be analysed has only its name and a note."""

    name: str
    data: DataSummary | None = None
    arms: tuple[ArmSummary, ...] = ()
    rows: tuple[EffectRow, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    notes: tuple[Note, ...] = ()

    def columns(self, row: EffectRow) -> dict[str, Any]:
        treated = next(arm for arm in self.arms if arm.label == row.arm)
        data = self.data
        assert data is not None
        columns: dict[str, Any] = {"outcome": self.name, "type": "survival" if data.follow_up else data.outcome_type}
        for role, arm in (("control", self.arms[0]), ("arm", treated)):
            events = arm.total if data.follow_up or not (data.family.has_units or data.categories) else np.nan
            numbers = {"clusters": arm.clusters, "n": arm.n, "events": events, "mean": arm.mean, "sd": arm.sd}
            columns |= {role: arm.label} | {f"{role}_{name}": value for name, value in numbers.items()}
        columns |= {name: value for name, value in asdict(row).items() if name not in ("icc", "icc_scale", "notes")}
        for each in self.correlations:
            name = each.quantity
            columns |= {name: each.estimate, f"{name}_low": each.low, f"{name}_high": each.high}
        return columns


@dataclass(frozen=True, eq=False, repr=False)
class EffectTable(Result):
    """A trial's results, outcome by outcome.

    Attributes
    ----------
    table : DataFrame
        A row for each outcome, measure and treated arm. It has the ``clusters``, ``n``, ``events``, ``mean`` and ``sd``
        of the ``control`` and of the ``arm``; the columns of an `Effect`'s table; and ``icc``, or a rate's ``k``, with
        its limits. With periods or sub-clusters it also has ``icc_between`` and ``cac``.
    methods : str
        A paragraph for the paper.
    """

    outcomes: tuple[OutcomeEffects, ...]
    methods: str
    origin: dict[str, Any]
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int

    columns_in_units = Effect.columns_in_units

    @property
    def table(self) -> pd.DataFrame:
        rows = [
            columns
            for outcome in self.outcomes
            for columns in ([outcome.columns(row) for row in outcome.rows] or [{"outcome": outcome.name}])
        ]
        first = max(rows, key=len)  # so that an outcome which failed does not set the order of the columns
        table = pd.DataFrame(rows)[list(dict.fromkeys([*first, *(name for row in rows for name in row)]))]
        return table.assign(level=self.settings["level"], note=[" ".join(notes) for notes in self.row_notes])

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [
            notes
            for outcome in self.outcomes
            for notes in ([(*outcome.notes, *row.notes) for row in outcome.rows] or [outcome.notes])
        ]

    @property
    def passages(self) -> dict[str, str]:
        return {"Methods": self.methods}

    @property
    def readable_table(self) -> Table:
        """Each arm has a line, with its effects against the control beside it."""
        level, rows = format_level(self.settings["level"]), []
        for outcome in self.outcomes:
            if outcome.data is None:
                rows.append([outcome.name, "not analysed", *[""] * 7])
            for place, arm in enumerate(outcome.arms):
                assert outcome.data is not None
                own = [row for row in outcome.rows if row.arm == arm.label]
                absolute, relative = (
                    _effect_cells([row for row in own if MEASURES[row.measure].is_ratio == is_ratio])
                    for is_ratio in (False, True)
                )
                name = f"{event_column(outcome.data)} = {outcome.data.event}" if outcome.data.event else outcome.name
                n = "" if is_shown_as_share(outcome.data) else f"n = {arm.n:,}"
                rows.append(
                    [
                        "" if place else name,
                        arm.label,
                        f"{arm.clusters:,}",
                        ", ".join(filter(None, [observed(arm, outcome.data), n])),
                        *absolute,
                        *relative,
                        "" if place or self._has_cells else "; ".join(map(_with_name, outcome.correlations)),
                    ]
                )
        known = [outcome.data for outcome in self.outcomes if outcome.data]
        shown = " or ".join(dict.fromkeys(map(observed_heading, known)))
        header = ["Outcome", "Arm", "Clusters", shown, f"Difference ({level} CI)", "p"]
        header += [f"{self._relative_heading()} ({level} CI)", "p", f"ICC ({level} interval)"]
        return Table("The outcomes in each arm, and the effects against the control", header, rows)

    def document(self) -> Document:
        failed = sum(outcome.data is None for outcome in self.outcomes)
        answer = f"{counted(len(self.outcomes), 'outcome')}, against the control arm '{self.settings['control']}'."
        tables = [self.readable_table, *([self._correlations()] if self._has_cells else [])]
        about = [
            "A difference is the arm less the control, and a ratio is the arm over the control. They allow for the "
            "clusters and any adjustments, so they need not match the arms' plain figures.",
            PRIMARY,
        ]
        sections: dict[str, list[Block]] = {
            "Results": list(tables),
            "Methods": [self.methods],
            "To reproduce this": [CodeBlock(reproduce.call("effect_table", self.settings, self.seed, self.origin))],
        }
        answer += f" {failed:,} could not be analysed." * bool(failed)
        return Document("The results of a cluster randomised trial", [answer], about, tables, sections)

    @property
    def _has_cells(self) -> bool:
        return any(len(outcome.correlations) > 1 for outcome in self.outcomes)

    def _relative_heading(self) -> str:
        words = [
            measure_words(row, outcome.data)
            for outcome in self.outcomes
            for row in outcome.rows
            if outcome.data and MEASURES[row.measure].is_ratio
        ]
        return " or ".join(dict.fromkeys(words)).capitalize()

    def _correlations(self) -> Table:
        quantities = list(dict.fromkeys(each.quantity for outcome in self.outcomes for each in outcome.correlations))
        cell = next(each.data.levels.cell_word for each in self.outcomes if each.data and each.data.levels)
        names = _NAMES | {"icc": f"Within-{cell} ICC", "icc_between": f"Between-{cell} ICC"}
        rows = []
        for outcome in self.outcomes:
            found = {each.quantity: each.in_words for each in outcome.correlations}
            rows.append([outcome.name, *(found.get(quantity, "-") for quantity in quantities)])
        caption = f"The correlations, with {format_level(self.settings['level'])} credible intervals"
        return Table(caption, ["Outcome", *(names[quantity] for quantity in quantities)], rows)


def _effect_cells(rows: Sequence[EffectRow]) -> tuple[str, str]:
    if not rows:
        return "", ""
    estimate, interval = figures_of(rows[0])
    return f"{estimate} ({interval})" if np.isfinite(rows[0].estimate) else "-", format_p(rows[0].p)


def _with_name(correlation: Correlation) -> str:
    prefix = "k " if correlation.quantity == "k" else "of ranks " if correlation.scale == "rank" else ""
    return prefix + correlation.in_words
