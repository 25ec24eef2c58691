"""A document as it is printed."""

from collections.abc import Sequence

from icc_bayes.core.formatting import text_table, wrap
from icc_bayes.render.document import Document


def as_text(document: Document) -> str:
    """Its answer, its summary's tables, and what they are about."""
    tables = [
        "\n".join([text_table(table.header, table.rows), *_numbered(table.footnotes)]) for table in document.summary
    ]
    parts = ["\n".join(map(wrap, document.answer)), *tables, "\n".join(map(wrap, document.about))]
    return "\n\n".join(filter(None, parts))


def _numbered(footnotes: Sequence[str]) -> list[str]:
    return [wrap(f"{number}. {text}") for number, text in enumerate(footnotes, start=1)]
