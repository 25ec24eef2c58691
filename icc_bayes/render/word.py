"""A document as a Word file, with real headings, tables and figures. All text goes in as text."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from icc_bayes.core.manual import entries_for, with_name
from icc_bayes.core.notes import Note, split_off_routine
from icc_bayes.core.process_settings import silenced
from icc_bayes.core.version import __version__
from icc_bayes.render.document import Block, CodeBlock, Document, Items, Plot, Plots, Table, draw

_NOT_IN_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_PAGE, _MARGIN = (21.0, 29.7), 2.0  # A4, in cm
_TALLEST_FIGURE = 0.85  # of the text's height
_CHARACTER, _PADDING = 0.16, 0.4  # in cm, in a table
_LONGEST_UNBROKEN = 26  # characters of a cell, which is enough for an estimate with its interval


def report_docx(document: Document, notes: Sequence[Note], plots: Plots) -> bytes:
    """It holds what the HTML report does. The pages lie sideways if a table needs that."""
    tables = [block for blocks in document.sections.values() for block in blocks if isinstance(block, Table)]
    is_wide = any(_is_wide(table) for table in tables if table.used_columns)
    writer = _Writer(document.title, is_wide, plots)
    for sentence in document.answer:
        writer.paragraph(sentence).runs[0].bold = True
    for line in document.about:
        writer.paragraph(line)
    for heading, listed in zip(("What to be wary of", "Routine notes"), split_off_routine(notes), strict=True):
        writer.section(heading, [Items(list(map(with_name, listed)))] if listed else [])
    for heading, blocks in document.sections.items():
        writer.section(heading, blocks)
    writer.section("What the notes mean", [f"{name}. {entry}" for name, entry in entries_for(notes).items()])
    writer.file.save(stream := io.BytesIO())
    return stream.getvalue()


class _Writer:
    def __init__(self, title: str, is_wide: bool, plots: Plots) -> None:
        import docx
        from docx.enum.section import WD_ORIENT
        from docx.shared import Cm, Pt, RGBColor

        self.file, self._plots = docx.Document(), plots
        page, (width, height) = self.file.sections[0], _PAGE[::-1] if is_wide else _PAGE
        page.orientation = WD_ORIENT.LANDSCAPE if is_wide else WD_ORIENT.PORTRAIT
        page.page_width, page.page_height = Cm(width), Cm(height)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(_MARGIN)
        self._width, self._height = width - 2 * _MARGIN, height - 2 * _MARGIN
        styles = self.file.styles
        cell, code = styles.add_style("Table Text", 1), styles.add_style("Code", 1)
        styles["Normal"].font.name, code.font.name = "Arial", "Courier New"
        cell.base_style = styles["Normal"]
        for name, size, after in [
            ("Normal", 10, 6),
            ("Title", 18, 8),
            ("Heading 1", 13, 4),
            ("Caption", 9.5, 4),
            ("Table Text", 8.5, 1),
            ("Code", 8.5, 6),
        ]:
            styles[name].font.size, styles[name].font.color.rgb = Pt(size), RGBColor(0, 0, 0)
            styles[name].paragraph_format.space_after = Pt(after)
        cell.paragraph_format.space_before, cell.paragraph_format.line_spacing = Pt(1), 1
        styles["Caption"].paragraph_format.space_before = Pt(8)
        properties = self.file.core_properties
        properties.title, properties.author, properties.comments = _text(title)[:255], "", ""
        page.footer.paragraphs[0].text = f"Written by icc_bayes {__version__}."
        self.paragraph(title, "Title")

    def paragraph(self, text: str, style: str | None = None) -> Any:
        return self.file.add_paragraph(_text(text) or " ", style)

    def section(self, heading: str, blocks: Sequence[Block]) -> None:
        if shown := [block for block in blocks if not isinstance(block, Plot) or block.kind in self._plots]:
            self.paragraph(heading, "Heading 1")
        for block in shown:
            if isinstance(block, Table):
                self._table(block)
            elif isinstance(block, Plot):
                self._figure(block)
            elif isinstance(block, CodeBlock):
                self.paragraph(block.text, "Code")
            elif isinstance(block, Items):
                for item in block.items:
                    self.paragraph(item, "List Bullet")
            else:
                self.paragraph(block)

    def _table(self, table: Table) -> None:
        from docx.shared import Cm

        if not (used := table.used_columns):
            return
        self.paragraph(table.caption, "Caption").paragraph_format.keep_with_next = True
        grid, widths = self.file.add_table(0, len(used)), _widths(table, self._width)
        grid.autofit, style = False, self.file.styles["Table Text"].style_id
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = Cm(width)
        for place, cells in enumerate([table.header, *table.rows]):
            row = grid.add_row()
            row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", *["tblHeader"] * (place == 0)]))
            rules = ["top", "bottom"] if place == 0 else ["bottom"] * (place == len(table.rows))
            for cell, index in zip(row.cells, used, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph._p.style = style  # by its id, as looking a style up by name for every cell is slow
                paragraph.add_run(_text(cells[index])).bold = place == 0 or None
                # A short table stays on one page, and a long one keeps its heading with its first rows.
                paragraph.paragraph_format.keep_with_next = place < (len(table.rows) if len(table.rows) <= 12 else 2)
                if rules:
                    cell._tc.get_or_add_tcPr().append(borders := _element("tcBorders"))
                    borders.extend(_element(side, val="single", sz="6", color="000000") for side in rules)
        for number, note in enumerate(table.footnotes, start=1):
            self.paragraph(f"{number}. {note}", "Table Text")
        self.paragraph("", "Table Text")

    def _figure(self, plot: Plot) -> None:
        from docx.shared import Cm

        from icc_bayes.render.plot_style import styled

        figure = draw(self._plots[plot.kind])
        with styled(), silenced():  # a glyph that the font lacks is drawn as a box, and the tables have the text
            figure.savefig(stream := io.BytesIO(), format="png", dpi=200)
        width, height = 2.54 * figure.get_size_inches()
        shrink = min(1, self._width / width, _TALLEST_FIGURE * self._height / height)
        picture = self.file.add_picture(stream, width=Cm(shrink * width))
        picture._inline.docPr.set("descr", _text(plot.caption))
        self.file.paragraphs[-1].paragraph_format.keep_with_next = True
        self.paragraph(plot.caption, "Caption")


def _needed_widths(table: Table) -> np.ndarray:
    """In cm, for each column: to break no word; to break no short cell; and to break nothing."""
    needs = []
    for index in table.used_columns:
        heading, cells = table.header[index], [row[index] for row in table.rows]
        word = min(max(_length(word) + 1 for text in (heading, *cells) for word in text.split(" ")), _LONGEST_UNBROKEN)
        short_cell = max(word, *(len(text) for text in cells if len(text) <= _LONGEST_UNBROKEN), 0)
        needs.append((word, short_cell, max(short_cell, 1.1 * len(heading), *map(len, cells))))
    return _PADDING + _CHARACTER * np.transpose(needs)


def _length(word: str) -> float:
    """In digits' widths."""
    return len(word) + 0.3 * sum(map(str.isupper, word))


def _widths(table: Table, whole: float) -> np.ndarray:
    """Each kind of need is met in all the columns before the next is."""
    needs = np.vstack([np.zeros(len(table.used_columns)), _needed_widths(table)])
    totals = needs.sum(axis=1)
    widths = np.array([np.interp(whole, totals, column) for column in needs.T])
    return widths * min(whole / widths.sum(), 1.3)


def _is_wide(table: Table) -> bool:
    words, short_cells, _ = _needed_widths(table).sum(axis=1) / (_PAGE[0] - 2 * _MARGIN)
    return words > 1 or short_cells > 1.15


def _element(name: str, **attributes: str) -> Any:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    return OxmlElement(f"w:{name}", {qn(f"w:{key}"): value for key, value in attributes.items()})


def _text(text: str) -> str:
    return _NOT_IN_XML.sub(" ", str(text))
