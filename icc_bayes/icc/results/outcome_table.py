"""The result of `icc_table`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, format_level, format_mean
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, as_notes
from icc_bayes.data.clustered import OVERALL
from icc_bayes.data.columns.cells import counted, listing
from icc_bayes.distributions.provenance import Provenance, conflicts_within
from icc_bayes.inference.methods import METHODS
from icc_bayes.render.document import Block, CodeBlock, Document, Plot, Plots, Table
from icc_bayes.results import reproduce
from icc_bayes.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORDS = ("outcome", "type", "group", "adjusted_for", "quantity", "scale")
NUMBERS = ("n", "n_clusters", "cluster_size", "mean", "estimate", "level", "low", "high", "design_effect", "anova")
NUMBERS_OF_PEOPLE = ("events", "sd")


@dataclass(frozen=True, eq=False, repr=False)
class IccTable(Result):
    """The recommended ICC of each of a trial's outcomes.

    Attributes
    ----------
    table : DataFrame
        ``outcome, type, group, adjusted_for, quantity, scale``; ``n, n_clusters, cluster_size, mean``; the robust
        ``estimate, level, low, high``; ``design_effect, anova``; the ``events`` of a binary outcome or a count, and
        the ``sd`` between people; and ``note``. A rate's ``quantity`` is k.
    """

    rows: tuple[dict[str, Any], ...]
    covariates: tuple[str, ...]
    origin: dict[str, Any]
    notes: tuple[Note, ...]
    settings: dict[str, Any]

    columns_in_units = ("mean", "sd")

    @property
    def table(self) -> pd.DataFrame:
        blank = dict.fromkeys(WORDS, "") | dict.fromkeys(NUMBERS + NUMBERS_OF_PEOPLE, np.nan) | {"note": ""}
        return pd.DataFrame([blank | row for row in self.rows])[list(blank)]

    @property
    def row_notes(self) -> list[Sequence[Note]]:
        return [row.get("notes") or as_notes(filter(None, [row["note"]])) for row in self.rows]

    @property
    def main_rows(self) -> pd.DataFrame:
        """A row for each outcome: overall, and without the covariates."""
        return self.table.drop_duplicates("outcome")

    def as_studies(self, study: str = "this study") -> tuple[pd.DataFrame, list[Note]]:
        """The `main_rows` as `priors.from_studies` reads them, and notes on any that it cannot take."""
        rows, usable = self.main_rows, self._is_study
        if not usable.any():
            raise DataError("The table has no ICC on the observed scale. Give one with binary or continuous outcomes.")
        frame = rows.loc[usable, ["estimate", "n", "n_clusters"]].rename(columns={"estimate": "icc"})
        left_out = listing(rows.loc[~usable, "outcome"].tolist())
        notes = []
        if left_out:
            notes.append(
                Note(Code.OUTCOMES_LEFT_OUT, f"Left out {left_out}, for want of an ICC on the observed scale.")
            )
        if rows.loc[usable, "note"].any():
            notes.append(
                Note(
                    Code.ESTIMATES_HAVE_NOTES,
                    "Some of the table's estimates carry notes. Read them before relying on this prior.",
                )
            )
        return frame.assign(study=study), notes

    @property
    def provenance(self) -> Provenance:
        """The pilot data behind the estimates that `as_studies` gives."""
        rows = [self.rows[index] for index in self.main_rows.index[self._is_study]]
        parts = {row["outcome"]: row.get("provenance", Provenance()) for row in rows}
        return Provenance(
            pilots=tuple(pilot for part in parts.values() for pilot in part.pilots),
            priors=tuple(dict.fromkeys(prior for part in parts.values() for prior in part.priors)),
            conflicts=tuple(
                each for name, part in parts.items() for each in conflicts_within(f"the ICC of {name}", part.conflicts)
            ),
        )

    @property
    def _is_study(self) -> pd.Series:
        rows = self.main_rows
        return (rows["quantity"] == "icc") & (rows["scale"] == "observed") & rows["estimate"].notna()

    @property
    def headline(self) -> str:
        rows = self.main_rows
        iccs, failed = rows.loc[rows["quantity"] == "icc", "estimate"].dropna(), int(rows["estimate"].isna().sum())
        span = f": the ICCs run from {format_interval(iccs.min(), iccs.max())}" if len(iccs) > 1 else ""
        return f"{counted(len(rows), 'outcome')}{span}.{f' {failed:,} could not be estimated.' * bool(failed)}"

    @property
    def about(self) -> list[str]:
        table, settings = self.table, self.settings
        design = [
            f"{role} ({', '.join(np.ravel(settings[role]))})"
            for role in ("arm", "strata", "period")
            if role in settings
        ]
        adjusted = f", adjusted for the {' and the '.join(design)}" if design else ""
        cell = next((role for role in ("period", "subcluster") if role in settings), None)
        how = f"the robust posterior's median{adjusted}, with its credible interval"
        if "method" in settings:
            adjusted *= METHODS[settings["method"]].adjusts
            how = f"by the method '{settings['method']}'{adjusted}, with its usual interval"
        lines = [
            f"Each ICC is {how}. The design effect is for clusters sized like these.",
            f"The ICC is that within one {cell} ({settings[cell]}), and ANOVA is nested; `compare` gives the other "
            "correlations."
            if cell
            else "ANOVA is unadjusted.",
        ]
        if self.covariates:
            lines.append(f"Adjusted rows allow for {', '.join(self.covariates)}, and have ANCOVA in place of ANOVA.")
        if "k" in set(table["quantity"]):
            lines.append("A rate has k in place of an ICC, and Hayes and Bennett's k beside it.")
        if "survival" in set(table["type"]):
            lines.append(
                "A time to an event has the ICC of its martingale residuals, and as its mean the share with an event."
            )
        if "rank" in set(table["scale"]):
            lines.append("An ordinal outcome's ICC is that of its midranks.")
        if latent := table.loc[table["scale"] == "latent", "outcome"].unique().tolist():
            lines.append(
                f"For {listing(latent, len(latent), quoted=False)} the ICC is on the latent scale, which gives no "
                "design effect. ANOVA's is not on that scale."
            )
        if "method" not in settings:
            lines.append(ABOUT_THE_ROBUST_POSTERIOR)
        return lines

    def shown(self) -> tuple[list[str], list[list[str]]]:
        """The header and the rows, rounded."""
        table, rows = self.table, []
        for row, is_first in zip(table.itertuples(), ~table["outcome"].duplicated(), strict=True):
            is_known = np.isfinite(row.n)
            rows.append(
                [
                    row.outcome * is_first,
                    row.type if is_first else self.qualifier(row.group, row.adjusted_for),
                    *([f"{row.n:,.0f}", f"{row.n_clusters:,.0f}", f"{row.cluster_size:,.1f}"] if is_known else "---"),
                    _observed(row) if is_known else "-",
                    "k " * (row.quantity == "k") + format_icc(row.estimate),
                    format_interval(row.low, row.high),
                    f"{row.design_effect:.2f}" if np.isfinite(row.design_effect) else "-",
                    format_icc(row.anova),
                ]
            )
        interval = f"{format_level(self.settings['level'])} interval"
        second = "Type, or row" if len(rows) > len(self.main_rows) else "Type"
        return [
            "Outcome",
            second,
            "People",
            "Clusters",
            "Size",
            "Mean (SD, or events)",
            "ICC",
            interval,
            "Design effect",
            "ANOVA",
        ], rows

    def qualifier(self, group: str, adjusted_for: str) -> str:
        """A row's arm and covariates, in words."""
        is_adjusted = any(f", {name}, " in f", {adjusted_for}, " for name in self.covariates)
        return ", ".join([f"arm {group}"] * (group != OVERALL) + ["adjusted"] * is_adjusted)

    def document(self) -> Document:
        table = Table("Each outcome's ICC", *self.shown())
        what = "estimate" if "method" in self.settings else "recommended value"
        sections: dict[str, list[Block]] = {
            "Results": [table, Plot("forest", f"Each outcome's {what} and interval.")],
            "To reproduce this": [CodeBlock(reproduce.call("icc_table", self.settings, origin=self.origin))],
        }
        return Document("The ICCs of a trial's outcomes", [self.headline], self.about, [table], sections)

    def plots(self) -> Plots:
        from icc_bayes.icc.plots.outcomes import forest

        return {"forest": partial(forest, self)}

    def plot(self) -> "Figure":
        """Draw each outcome's ICC and interval."""
        return self._draw()


def _observed(row: Any) -> str:
    if np.isfinite(row.sd):
        return f"{format_mean(row.mean)} ({format_mean(row.sd)})"
    return format_mean(row.mean) + (f" ({row.events:,.0f} events)" if np.isfinite(row.events) else "")
