"""Results as Word files, read back as a co-author's program would."""

import zipfile

import docx
import pytest

import icc_bayes as ib
from icc_bayes.core.manual import with_name
from icc_bayes.render.document import Plot, Table
from tests.folders import SAVED

HOSTILE = '</w:t><w:fldSimple w:instr="DDEAUTO"/> =1+1 & Zoë'


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "v2/comparison",
        "v3/plan",
        "v3/plan-sensitivity",
        "v3/outcomes",
        "v3/prior-combined",
        "v3/effect",
        "v3/effect-table",
    ],
)
def test_it_holds_the_reports_headings_tables_figures_and_notes(name, tmp_path):
    result = ib.load(SAVED / f"{name}.json")
    file, document = docx.Document(result.save(tmp_path / "result.docx")), result.document()
    blocks = [block for its in document.sections.values() for block in its]
    expected = [
        [[row[at] for at in table.used_columns] for row in (table.header, *table.rows)]
        for table in blocks
        if isinstance(table, Table)
    ]
    assert expected and [[[cell.text for cell in row.cells] for row in table.rows] for table in file.tables] == expected
    assert len(file.inline_shapes) == sum(isinstance(block, Plot) and block.kind in result.plots() for block in blocks)
    paragraphs = {paragraph.text: paragraph.style.name for paragraph in file.paragraphs}
    assert {
        *map(with_name, result.notes),
        *document.answer,
        *(block for block in blocks if isinstance(block, str) and block),
    } <= paragraphs.keys()
    assert paragraphs[document.title] == "Title" and "Heading 1" in paragraphs.values()
    page = file.sections[0]
    for table in file.tables:
        assert sum(column.width for column in table.columns) <= 1.001 * (page.page_width - 2 * page.left_margin)


def test_a_users_text_stays_text(rats, tmp_path):
    data = rats.assign(diet=rats["diet"].replace("treated", HOSTILE)).rename(columns={"survived": "a\x0bb\ufffe"})
    result = ib.effect(data, outcome="a\x0bb\ufffe", trials="pups", cluster="litter", arm="diet")
    path = result.save(tmp_path / "result.docx")
    assert HOSTILE in [cell.text for cell in docx.Document(path).tables[0].columns[0].cells]
    assert b"<w:fldSimple" not in zipfile.ZipFile(path).read("word/document.xml")
