"""The parts of a comparison's summary that show periods or sub-clusters: a column for each correlation."""

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np

from icc_bayes.core.formatting import capitalised, format_icc, format_level
from icc_bayes.data.clustered import OVERALL
from icc_bayes.icc.results.estimate import Estimate
from icc_bayes.inference.methods import ROBUST, title_of
from icc_bayes.model.quantities import Estimand

if TYPE_CHECKING:
    from icc_bayes.icc.results.comparison import Comparison

Lines = tuple[list[str], list[list[str]]]


def level_tables(result: "Comparison") -> dict[str, Lines]:
    """By caption: the chosen structure's estimates, each with its first interval; and the structures, if several."""
    data, structure = result.data, result.data.structure
    lines: dict[bool, dict[tuple[str, ...], dict[str, Estimate]]] = defaultdict(lambda: defaultdict(dict))
    for row in result.main_rows:
        if row.group == OVERALL or row.method == ROBUST.name:
            has_covariates = bool(data.covariates_among(row.adjusted_for))
            lines[has_covariates][row.group, row.method, row.scale].setdefault(row.quantity, row)
    between = f"Between {data.levels.cell_word}s" if data.levels else ""
    names = [between if name == "icc_between" else Estimand.of_prior(name).symbol for name in structure.quantities[1:]]
    names = list(map(capitalised, names))
    header, tables = ["Method", f"{format_level(result.rows[0].level)} interval", "ICC", *names], {}
    marked = " unless marked" * (len({row.scale for row in result.main_rows}) > 1)
    for has_covariates in sorted(lines):
        what = f"adjusted for {', '.join(data.covariates)}" if has_covariates else "without covariates"
        caption = f"On the {data.family.recommended.scale} scale{marked}" + f", {what}" * bool(data.covariates)
        tables[caption] = header, [_line(result, rows, structure.quantities) for rows in lines[has_covariates].values()]
    return tables | structure_table(result)


def _line(result: "Comparison", rows: dict[str, Estimate], quantities: tuple[str, ...]) -> list[str]:
    first = rows["icc"]
    name = title_of(first.method) + f", {first.scale}" * (first.scale != result.data.family.recommended.scale)
    cells = [_with_limits(rows[quantity]) if quantity in rows else "" for quantity in quantities]
    return [name if first.group == OVERALL else f"{name}, arm {first.group}", first.interval, *cells]


def _with_limits(row: Estimate) -> str:
    return format_icc(row.estimate) + ("" if np.isnan(row.low) else f" ({format_icc(row.low)}, {format_icc(row.high)})")


def structure_table(result: "Comparison") -> dict[str, Lines]:
    if (table := result.structures) is None or len(table) < 2:
        return {}
    quantities = ("icc", "cac", "decay", "iac")
    header = ["Structure", "ICC", "CAC", "Decay", "IAC", "Log likelihood", "Corrected"]
    lines = [
        [
            row["structure"] + " (chosen)" * row["chosen"],
            *("" if np.isnan(row[name]) else format_icc(row[name]) for name in quantities),
            *(
                "-" if np.isnan(row[name]) else f"{round(row[name], 1) + 0:,.1f}"
                for name in ("log_likelihood", "corrected")
            ),
        ]
        for row in table.to_dict("records")
    ]
    return {"The structures by REML, with each log likelihood less the chosen one's": (header, lines)}
