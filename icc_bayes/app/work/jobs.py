"""What the workers do. Each job is a generator, whose updates go to the app as they are made."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import icc_bayes as ib
from icc_bayes.app.work.calls import Call, evaluate
from icc_bayes.app.work.summaries import Summary, summarise
from icc_bayes.core.errors import DataError
from icc_bayes.core.files import NamedFile
from icc_bayes.data import EXAMPLES, label_column, origin, prepare
from icc_bayes.data.columns.cells import as_text, counted
from icc_bayes.data.roles.guessing import guess_columns
from icc_bayes.data.summary import summarise as summarise_data
from icc_bayes.inference.methods.choosing import chosen_methods
from icc_bayes.render.document import CodeBlock, Items, Table
from icc_bayes.render.html import opening_html, sections_html, table_html
from icc_bayes.results.result import Result

_ROWS, _COLUMNS, _CHARACTERS = 5, 40, 18  # of a table's preview
_MOST_LABELS = 30  # in a list of a column's values

Guess = Callable[[pd.DataFrame], dict[str, Any]]
"""From a table to the keywords that probably name its columns."""


class Opening(NamedTuple):
    title: str
    html: str


class Sections(NamedTuple):
    html: str


class Preview(NamedTuple):
    html: str
    labels: dict[str, tuple[str, ...]]  # by column; none for one that has many
    guesses: dict[str, Any]  # by data keyword


class Understood(NamedTuple):
    facts: list[str]
    quick_methods: list[str]  # those that need no sampler


def warm_up() -> None:
    """Pay for the imports and the fonts before anyone is waiting."""
    plan = ib.sample_size(icc=0.05, cluster_size=20, difference=0.3, sd=1)
    sections_html(replace(plan.brief_document(), sections={}), plan.plots())


def show(call: Call, path: Path, has_code: bool) -> Iterator[Opening | Summary | Sections]:
    """The answer comes first, as saving and drawing take longer. If the app ``has_code``, the report's is left out."""
    result = _result(call)
    brief = result.brief_document()
    yield Opening(brief.title, opening_html(brief, result.notes))
    result.save(path)
    yield summarise(result)
    document = result.document()
    sections = {
        heading: [block for block in blocks if not (isinstance(block, Items) and block.items == brief.about)]
        for heading, blocks in document.sections.items()
        if not (has_code and any(isinstance(block, CodeBlock) for block in blocks))
    }
    yield Sections(sections_html(replace(document, sections=sections), result.plots()))


def store(call: Call, path: Path) -> Iterator[Summary]:
    (result := _result(call)).save(path)
    yield summarise(result)


def describe(call: Call) -> Iterator[Summary]:
    yield summarise(_result(call))


def export(file: NamedFile, path: Path) -> Iterator[bytes]:
    """The saved result in the format of ``path``."""
    try:
        yield ib.load(file).save(path).read_bytes()
    finally:
        path.unlink(missing_ok=True)


def preview(table: Call, guess: Guess = guess_columns) -> Iterator[Preview]:
    frame = evaluate(table)
    first = pd.DataFrame(frame).iloc[:_ROWS, :_COLUMNS].astype(object)
    rows = [[_cell(cell) for cell in row] for row in first.to_numpy().tolist()]
    size = f"{counted(len(frame), 'row')} and {counted(frame.shape[1], 'column')}"
    html = table_html(Table(f"The first rows of {table.args[0]}, which has {size}", list(first.columns), rows))
    example = EXAMPLES.get(origin(frame).get("example", ""))
    guesses = example.columns if example else guess(frame)
    yield Preview(html, {name: _labels(frame, name) for name in frame.columns}, guesses)


def understand(table: Call, columns: dict[str, Any]) -> Iterator[Understood]:
    data = prepare(frame := evaluate(table), **columns)
    quick = [method.name for method in chosen_methods(None, data) if not method.needs_engine]
    yield Understood(summarise_data(data, frame).facts(), quick)


def experts(answers: Call) -> Iterator[list[str]]:
    yield list(evaluate(answers))


def _result(call: Call) -> Result:
    if not isinstance(result := evaluate(call), Result):
        raise DataError(f"'{call.args[0]}' holds no result. Give a JSON file that icc_bayes saved.")
    return result


def _cell(value: object) -> str:
    text = "–" if pd.isna(value) is True else f"{value:.10g}" if isinstance(value, float) else as_text(value)
    return text if len(text) <= _CHARACTERS else f"{text[: _CHARACTERS - 1]}…"


def _labels(frame: pd.DataFrame, name: str) -> tuple[str, ...]:
    try:
        return label_column(frame, name)[1] if frame[name].nunique() <= _MOST_LABELS else ()
    except (DataError, TypeError):  # an analysis that uses the column will say what is wrong with it
        return ()
