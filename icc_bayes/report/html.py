"""Results as HTML: a self-contained report, and a fragment for notebooks. The templates escape all text."""

import base64
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from icc_bayes.notes import split_off_routine
from icc_bayes.report.contents import document_of
from icc_bayes.report.document import Plot
from icc_bayes.version import __version__


def report_html(result: Any) -> str:
    from icc_bayes.report.plots import available, draw
    from icc_bayes.report.plots.style import as_svg

    document = document_of(result)
    wanted = {block.kind for blocks in document.sections.values() for block in blocks if isinstance(block, Plot)}
    # As images, the plots can neither share ids nor run anything.
    images = {kind: base64.b64encode(as_svg(draw(result, kind))).decode() for kind in wanted & available(result).keys()}
    template = _templates().get_template("report.html")
    wary, routine = split_off_routine(result.notes)
    return template.render(document=document, wary=wary, routine=routine, images=images, version=__version__)


def notebook_html(result: Any) -> str:
    wary, routine = split_off_routine(result.notes)
    return _templates().get_template("notebook.html").render(document=document_of(result), wary=wary, routine=routine)


@cache
def _templates() -> Environment:
    loader = PackageLoader("icc_bayes.report")
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment
