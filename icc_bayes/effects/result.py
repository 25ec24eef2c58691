"""The result of `effect`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.formatting import format_icc, format_level, format_mean
from icc_bayes.core.notes import Note
from icc_bayes.data.summary import DataSummary
from icc_bayes.effects.arms import ArmSummary
from icc_bayes.effects.measures import MEASURES
from icc_bayes.effects.methods import EFFECT_METHODS
from icc_bayes.effects.rows import ESTIMANDS, EffectRow
from icc_bayes.effects.wording import (
    PRIMARY,
    figures_of,
    format_p,
    format_probability,
    measure_words,
    method_label,
    scale_of,
    why_they_differ,
)
from icc_bayes.render.document import Block, CodeBlock, Document, Plot, Plots, Table
from icc_bayes.render.text import as_text
from icc_bayes.results import reproduce
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Result):
    """A trial's treatment effect. The single numbers are those of the chosen method, for the first treated arm.

    Attributes
    ----------
    estimate, low, high, p, df : float
        Treated less control, or treated over control. A posterior has no ``p`` or ``df``.
    se : float
        For a ratio, that of its log. The permutation test has none.
    icc : float
        The chosen method's own, or REML's if it has none. For a count's mixed model and for a rate it is k.
    probability : float
        From ``bayes``: that of benefit, or of doing better than the ``margin``.
    table : DataFrame
        A row for each treated arm, and with ``compare`` for each method and interval.
    arms : tuple of ArmSummary
        What was analysed in each, the control first.
    methods : str
        A paragraph for the paper.
    """

    rows: tuple[EffectRow, ...]
    arms: tuple[ArmSummary, ...]
    arm: str  # the column
    data: DataSummary
    methods: str
    notes: tuple[Note, ...]
    settings: dict[str, Any]
    seed: int

    columns_in_units = ("estimate", "se", "low", "high")

    @property
    def estimate(self) -> float:
        return self.rows[0].estimate

    @property
    def se(self) -> float:
        return self.rows[0].se

    @property
    def df(self) -> float:
        return self.rows[0].df

    @property
    def low(self) -> float:
        return self.rows[0].low

    @property
    def high(self) -> float:
        return self.rows[0].high

    @property
    def p(self) -> float:
        return self.rows[0].p

    @property
    def icc(self) -> float:
        return self.rows[0].icc

    @property
    def probability(self) -> float:
        return next((row.probability for row in self.rows if np.isfinite(row.probability)), np.nan)

    @property
    def method(self) -> str:
        return self.rows[0].method

    @property
    def measure(self) -> str:
        return self.rows[0].measure

    @property
    def control(self) -> str:
        return self.arms[0].label

    @property
    def table(self) -> pd.DataFrame:
        table = pd.DataFrame([asdict(row) | {"notes": " ".join(row.notes)} for row in self.rows])
        table.insert(4, "control", self.control)
        table.insert(6, "level", self.settings["level"])
        return table.rename(columns={"notes": "note"})

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [row.notes for row in self.rows]

    @property
    def passages(self) -> dict[str, str]:
        return {"Methods": self.methods}

    @property
    def measure_in_words(self) -> str:
        return self.words_for(self.rows[0])

    def words_for(self, row: EffectRow) -> str:
        return measure_words(row, self.data)

    def document(self) -> Document:
        results, arms, reasons = self._results(), self._arms(), why_they_differ(self)
        answer = [self._sentence(row) for row in self.rows[: len(self.arms) - 1]]
        about = [f"{ESTIMANDS[self.rows[0].estimand]} {self._about_outcome()}".strip(), *self._about_data()]
        sections: dict[str, list[Block]] = {
            "Results": [arms, results, *self._about_probability(), Plot("forest", "Each estimate and its interval.")],
            "Why the methods differ": list(reasons),
            "Methods": [self.methods],
            "To reproduce this": [CodeBlock(reproduce.call("effect", self.settings, self.seed, self.data.origin))],
        }
        title = f"The effect of {self.arm} on {self.data.outcome}"
        return Document(title, answer, [*about, PRIMARY], [arms, results], sections)

    def brief_document(self) -> Document:
        whole = self.document()
        about = [*whole.about[:-1], *self._about_probability(), *why_they_differ(self), PRIMARY]
        return Document(whole.title, whole.answer, about, whole.summary)

    def describe(self) -> str:
        return as_text(self.brief_document())

    def plots(self) -> Plots:
        from icc_bayes.effects.plots import forest

        return {"forest": partial(forest, self)}

    def plot(self) -> "Figure":
        """Draw each row's estimate and interval, with a panel for each measure."""
        return self._draw()

    def _sentence(self, row: EffectRow) -> str:
        (estimate, interval), level = figures_of(row), format_level(self.settings["level"])
        kind = "credible" if row.interval == "credible" else "confidence"
        p = format_p(row.p)
        further = f"; p {'< 0.001' if p.startswith('<') else '= ' + p}" if p else ""
        return (
            f"The {self.words_for(row)} in {self.data.outcome}, for {self.arm} '{row.arm}' against '{self.control}', "
            f"is {estimate} ({level} {kind} interval {interval}{further}), "
            f"by {EFFECT_METHODS[row.method].mid_sentence}."
        )

    def _about_outcome(self) -> str:
        data = self.data
        if data.categories:
            return f"A ratio above 1 means higher categories, in the order {', '.join(data.categories)}."
        return f"The event is {event_column(data)} = {data.event}." if data.event else ""

    def _about_data(self) -> list[str]:
        adjusted = [f"Adjusted for {', '.join(self.data.covariates)}"] if self.data.covariates else []
        return [*(line for line in self.data.facts() if not line.startswith("Arms (")), *adjusted]

    def _about_probability(self) -> list[str]:
        if np.isnan(self.probability):
            return []
        side, margin = "above" if self.settings["direction"] == "increase" else "below", self.settings.get("margin")
        sentence = f"The probability is that of the treated arm lying {side} the control"
        if margin is None:
            return [f"{sentence}."]
        return [f"{sentence}; for the {self.measure_in_words}, it is that of a value {side} {margin:g}."]

    def _arms(self) -> Table:
        rows = [[arm.label, f"{arm.clusters:,}", f"{arm.n:,}", observed(arm, self.data)] for arm in self.arms]
        header = [self.arm, "Clusters", self.data.units.capitalize(), observed_heading(self.data)]
        return Table("What was analysed", header, rows)

    def _results(self) -> Table:
        unit, rows = scale_of(self.rows[0]) if not MEASURES[self.measure].is_ratio else None, []
        for row in self.rows:
            rows.append(
                [
                    method_label(row),
                    row.arm * (len(self.arms) > 2),
                    self.words_for(row),
                    *figures_of(row, unit),
                    format_p(row.p),
                    format_probability(row.probability) if np.isfinite(row.probability) else "",
                    f"{row.df:,.1f}".removesuffix(".0") if np.isfinite(row.df) else "",
                    "" if row.interval == "bca" else _icc_in_words(row),
                ]
            )
        interval = f"{format_level(self.settings['level'])} interval"
        header = ["Method", "Arm", "Measure", "Estimate", interval, "p", "Probability", "df", "ICC"]
        return Table(f"Against '{self.control}'", header, rows)


def event_column(data: DataSummary) -> str:
    return data.follow_up.status if data.follow_up else data.outcome


def is_shown_as_share(data: DataSummary) -> bool:
    """Whether an arm's outcome is given as events out of people."""
    return data.family.counts_events or bool(data.follow_up)


def observed(arm: ArmSummary, data: DataSummary) -> str:
    """As a paper's table gives an arm's outcome."""
    if is_shown_as_share(data):
        return f"{arm.total:,.0f}/{arm.n:,} ({arm.mean:.1%})"
    if data.family.is_rate:
        return f"{arm.total:,.0f}/{format_mean(arm.exposure)} ({format_mean(arm.mean)})"
    return "" if data.categories else f"{format_mean(arm.mean)} ({format_mean(arm.sd)})"


def observed_heading(data: DataSummary) -> str:
    if is_shown_as_share(data):
        return "n/N (%)"
    return "Events/exposure (rate)" if data.family.is_rate else "Mean (SD)"


def _icc_in_words(row: EffectRow) -> str:
    if np.isnan(row.icc):
        return ""
    return {"k": "k {}", "observed": "{}"}.get(row.icc_scale, "{} " + row.icc_scale).format(format_icc(row.icc))
