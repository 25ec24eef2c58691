import shutil
import subprocess
from types import SimpleNamespace

import pandas as pd
import pytest

from icc_bayes.render.latex_text import LatexText
from icc_bayes.render.tables import as_latex

SPELLINGS = {
    "≥65": r"\ensuremath{\geq}65",
    "Łódź": r"\L{}\'{o}d\'{z}",
    "e\u0301": r"\'{e}",
    "ą": r"{\fontencoding{T1}\selectfont\k{a}}",
    "ρ Δ": r"\ensuremath{\rho} \ensuremath{\mathrm{\Delta}}",
    "kg/m² CO₂": r"kg/m\textsuperscript{2} CO\textsubscript{2}",
    "a--b": "a-{}-b",
    "a\x01": "a{[}U+0001{]}",
}
OTHER_SCRIPTS = ["Нижний Новгород", "治療群", "😀"]


def table_of(labels):
    nothing_else = {"notes": (), "row_notes": [], "passages": {}, "readable_table": None, "columns_in_units": ()}
    return as_latex(SimpleNamespace(table=pd.DataFrame({"group": labels}), **nothing_else))


@pytest.mark.parametrize(("label", "commands"), SPELLINGS.items(), ids=ascii)
def test_what_standard_commands_can_spell(label, commands):
    assert LatexText().write(label) == commands


def test_other_scripts_are_kept_whole_and_given_a_key():
    latex = table_of(OTHER_SCRIPTS)
    assert all(f"{{{label}}}{{[text {number}]}}" in latex for number, label in enumerate(OTHER_SCRIPTS, start=1))
    assert "[text 2] is missing from this font: U+6CBB U+7642 U+7FA4" in latex
    assert "iccifprintable" not in table_of(list(SPELLINGS))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
def test_it_compiles_and_warns_of_what_it_cannot_print(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs,longtable}\begin{document}"
    body = table_of([*SPELLINGS, *OTHER_SCRIPTS])
    (tmp_path / "paper.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="utf-8")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout
    assert done.stdout.count(b"Package icc-bayes Warning") == len(OTHER_SCRIPTS)
    assert b"Missing character" not in (tmp_path / "paper.log").read_bytes()
