"""A document as HTML: a whole report, or fragments for notebooks and the app. The templates escape all text."""

import base64
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from icc_bayes.core.manual import entries_for, name_of, note_entries
from icc_bayes.core.notes import Note, split_off_routine
from icc_bayes.core.version import __version__
from icc_bayes.render.document import Document, Plot, Plots, Table, draw


def report_html(document: Document, notes: Sequence[Note], plots: Plots) -> str:
    template, images = templates().get_template("report.html"), _images(document, plots)
    wary, routine = split_off_routine(notes)
    return template.render(
        document=document, wary=wary, routine=routine, images=images, entries=entries_for(notes), version=__version__
    )


def opening_html(document: Document, notes: Sequence[Note]) -> str:
    """The part of a report under its title: the answer, the notes, and what it is about."""
    return str(templates().get_template("document.html").module.opening(document, *split_off_routine(notes)))


def sections_html(document: Document, plots: Plots) -> str:
    """The rest of a report."""
    return str(templates().get_template("document.html").module.sections(document, _images(document, plots)))


def table_html(table: Table) -> str:
    return str(templates().get_template("table.html").module.show(table))


def _images(document: Document, plots: Plots) -> dict[str, str]:
    from icc_bayes.render.plot_style import as_svg

    wanted = {block.kind for blocks in document.sections.values() for block in blocks if isinstance(block, Plot)}
    # As images, the plots can neither share ids nor run anything.
    return {kind: base64.b64encode(as_svg(draw(plots[kind]))).decode() for kind in wanted & plots.keys()}


def notebook_html(document: Document, notes: Sequence[Note], passages: Mapping[str, str]) -> str:
    wary, routine = split_off_routine(notes)
    further = {heading: text for heading, text in passages.items() if text not in document.answer}
    template = templates().get_template("notebook.html")
    return template.render(document=document, wary=wary, routine=routine, passages=further)


@cache
def templates(package: str = "icc_bayes.render") -> Any:
    """Those in a package's folder of that name."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    loader = PackageLoader(package)
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["name"] = name_of
    environment.filters["entry"] = lambda name: note_entries()[name]
    return environment
