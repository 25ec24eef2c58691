"""A reliability's summary and report."""

import math
from typing import TYPE_CHECKING

from icc_bayes.core.errors import DataError
from icc_bayes.core.formatting import format_icc, format_interval, format_level
from icc_bayes.data import EXAMPLES
from icc_bayes.raters.forms import WITHIN_RATER
from icc_bayes.raters.methods import RATER_METHODS
from icc_bayes.raters.report.wording import INTERVALS, WHICH_FORM, answer, in_units, with_interval
from icc_bayes.raters.rows import ReliabilityRow
from icc_bayes.render.document import Block, CodeBlock, Document, Items, Plot, Table
from icc_bayes.results import reproduce

if TYPE_CHECKING:
    from icc_bayes.raters.result import Reliability

_TARGETS = (0.7, 0.8, 0.9, 0.95)
_COMPONENTS = {
    "subjects": "Subjects",
    "raters": "Raters' biases",
    "interaction": "Subject by rater",
    "residual": "Residual",
}
_MOST_RATERS = 40  # in the table of biases
_REFERENCES = [
    "Shrout PE, Fleiss JL (1979). Intraclass correlations: uses in assessing rater reliability. Psychol Bull 86:420.",
    "McGraw KO, Wong SP (1996). Forming inferences about some intraclass correlation coefficients. "
    "Psychol Methods 1:30.",
]
_BLAND_ALTMAN = (
    "Bland JM, Altman DG (1999). Measuring agreement in method comparison studies. Stat Methods Med Res 8:135."
)


def reliability_document(result: "Reliability") -> Document:
    ratings, summary = result.ratings, [_forms(result), *_methods(result)]
    about = [*ratings.facts(), *(f"{RATER_METHODS[name].title}: {text}" for name, text in result.about_fits.items())]
    example, has_pairs = EXAMPLES.get(ratings.origin.get("example", "")), ratings.pairs is not None
    sections: dict[str, list[Block]] = {
        "For the paper": [result.sentence],
        "The ratings": [
            *([f"{example.description} {example.credit}"] if example else []),
            Plot("ratings", "Each subject's ratings, with the subjects in the order of their means."),
            *_biases(result),
        ],
        "Which ICC to report": [
            *summary,
            Plot("forest", "Each ICC and its interval. The one that was asked for is black."),
            *([Items(WHICH_FORM)] if ratings.cells.is_crossed else [WHICH_FORM[1]]),
        ],
        "Where the variance lies": [_components(result), _raters_needed(result)],
        "Limits of agreement": _limits(result) if has_pairs else [],
        "References": [Items(_REFERENCES + [_BLAND_ALTMAN] * has_pairs)],
        "To reproduce this": [CodeBlock(reproduce.call("reliability", result.settings, result.seed, ratings.origin))],
    }
    title = f"The reliability of {ratings.outcome or 'the ratings'}"
    return Document(title, answer(result), about, summary, sections)


def method_label(row: ReliabilityRow) -> str:
    return ", ".join(filter(None, [RATER_METHODS[row.method].title, INTERVALS.get(row.interval)]))


def own_rows(result: "Reliability") -> list[ReliabilityRow]:
    """Every form, by the method and the interval that lead."""
    first = result.rows[0]
    return [row for row in result.rows if (row.method, row.interval) == (first.method, first.interval)]


def lined_up(result: "Reliability") -> list[ReliabilityRow]:
    """The leading form, once by each method and interval."""
    first = result.rows[0]
    found: dict[tuple[str, str], ReliabilityRow] = {}
    for row in result.rows:
        if (row.form, row.average) == (first.form, first.average):
            found.setdefault((row.method, row.interval), row)
    return list(found.values())


def _table(caption: str, header: list[str], rows: list[ReliabilityRow], cells: list[list[str]]) -> Table:
    """With each row's notes as footnotes, but for those of the leading row, which are the result's own."""
    notes = list(dict.fromkeys(note for row in rows[1:] for note in row.notes if note not in rows[0].notes))
    marks = [", ".join(str(notes.index(note) + 1) for note in row.notes if note in notes) for row in rows]
    return Table(caption, [*header, "Note"], [[*each, mark] for each, mark in zip(cells, marks, strict=True)], notes)


def _forms(result: "Reliability") -> Table:
    rows = own_rows(result)
    cells = [
        [
            row.form.capitalize(),
            row.raters,
            "one" if row.average == 1 else f"mean of {row.average:.3g}",
            format_icc(row.estimate),
            format_interval(row.low, row.high),
            in_units(row.sem, scale=result.single.sem)[0] * (result.ratings.steps != 2),
            row.shrout_fleiss,
            row.mcgraw_wong,
        ]
        for row in rows
    ]
    interval = f"{format_level(result.level)} interval"
    header = ["Form", "Raters", "Rating", "ICC", interval, "SEM", "Shrout-Fleiss", "McGraw-Wong"]
    return _table("Every form", header, rows, cells)


def _methods(result: "Reliability") -> list[Table]:
    rows = lined_up(result)
    cells = [
        [method_label(row), row.raters, format_icc(row.estimate), format_interval(row.low, row.high)] for row in rows
    ]
    header = ["Method", "Raters", "ICC", f"{format_level(result.level)} interval"]
    return [_table("The same ICC by each method", header, rows, cells)] * (len(rows) > 1)


def _components(result: "Reliability") -> Table:
    table = result.components
    total = table["variance"].sum()
    rows = [
        [_COMPONENTS[name], with_interval(*limits), f"{limits[0] / total:z.0%}" if math.isfinite(total) else ""]
        for name, *limits in table.itertuples(index=False)
    ]
    return Table("The variance of one rating", ["Source", "Variance", "Share"], rows)


def _raters_needed(result: "Reliability") -> Table:
    def count(target: float, cautious: bool) -> str:
        try:
            needed = result.raters_needed(target, cautious=cautious)
        except DataError:  # there is no estimate or limit, and a note says why
            return "-"
        return f"{needed:,}" if needed < 1000 else "over 1,000" if math.isfinite(needed) else "none will do"

    rows = [[f"{target:g}", count(target, False), count(target, True)] for target in _TARGETS]
    what = "Repeats" if result.form == WITHIN_RATER.name else "Raters"
    return Table(
        f"{what} whose mean has a given reliability", ["Reliability", "At the estimate", "At the lower limit"], rows
    )


def _biases(result: "Reliability") -> list[Block]:
    table, caption = result.biases, "Each rater's bias: how far above the raters' mean they score the same subjects"
    if len(table) > _MOST_RATERS:
        table = table.loc[table["bias"].abs().nlargest(_MOST_RATERS).index]
        caption += f". These are the {_MOST_RATERS} largest"
    rows = []
    for rater, count, *limits in table.itertuples(index=False):
        bias, low, high = in_units(*limits, scale=result.single.sem)
        rows.append([rater, f"{count:,}", bias, f"{low} to {high}"])
    return (
        [Table(caption, ["Rater", "Ratings", "Bias", f"{format_level(result.level)} interval"], rows)] if rows else []
    )


def _limits(result: "Reliability") -> list[Block]:
    table, rows = result.limits_of_agreement, []
    for name, *limits in table.itertuples(index=False):
        estimate, low, high = in_units(*limits, scale=table["estimate"].diff().abs().max() / 4)
        rows.append([name.capitalize(), estimate, f"{low} to {high}"])
    caption = "{} less {}: about 95% of differences lie between the limits".format(*result.ratings.rater_labels)
    return [
        Table(caption, ["Quantity", "Estimate", f"{format_level(result.level)} interval"], rows),
        Plot("bland-altman", "The limits assume that the differences neither drift nor fan out from left to right."),
    ]
