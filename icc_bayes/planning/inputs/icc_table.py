"""A table of outcomes, given where a plan needs one outcome's correlation."""

import numpy as np
import pandas as pd

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note
from icc_bayes.data.columns.cells import listing
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.icc.results.outcome_table import IccTable

_FIELDS = ("group", "scale", "quantity", "level", "n_clusters", "n", "estimate", "low", "high")


def only_estimate(name: str, table: IccTable, adjusted: bool = False) -> Estimate:
    """The recommended value of a table that has just one outcome, or the adjusted one that follows it."""
    if len(table.main_rows) > 1:
        raise refused_table(name, table)
    row = table.rows[min(int(adjusted), len(table.rows) - 1)]
    if adjusted and table.qualifier(row["group"], row["adjusted_for"]) != "adjusted":
        raise DataError.naming("The table has no adjusted row, as every covariate was left out. Leave <adjusted> out.")
    notes = [
        Note(
            Code.ONLY_OUTCOME_USED,
            f"The table's only outcome, {row['outcome']!r}, was used: its overall row, "
            f"{'with' if adjusted else 'without'} covariates.",
        )
    ]
    notes += [
        Note(
            Code.WITHIN_CELL_ICC,
            f"The table's value is that within one {cell} ({table.settings[role]}). For the other correlations, plan "
            "with the result of `compare`.",
        )
        for role, cell in (("period", "period"), ("subcluster", "sub-cluster"))
        if role in table.settings
    ]
    return Estimate(
        **{field: row[field] for field in _FIELDS},
        method="robust",
        interval="credible",
        # A plan asks only about the strata and the covariates.
        adjusted_for=(*map(str, np.ravel(table.settings.get("strata", []))), *table.covariates * adjusted),
        notes=(*notes, *table.row_notes[int(adjusted)]),
        from_comparison=row.get("provenance"),
    )


def refused_table(name: str, table: IccTable | pd.DataFrame) -> DataError:
    remedy = "Run `compare` on the trial's primary outcome alone, and give its result; or give a number."
    if isinstance(table, pd.DataFrame) or name not in ("icc", "k"):
        return DataError.about(name, f"cannot be taken from a table. {remedy}")
    shown = [f"{row.outcome} ({format_icc(row.estimate)})" for row in table.main_rows.itertuples()]
    return DataError.about(
        name,
        f"is a table of {len(shown):,} outcomes, and a plan is for one: it has {listing(shown, quoted=False)}. "
        f"{remedy} For an outcome that is only like these, make a prior from the table with priors.from_studies.",
    )
