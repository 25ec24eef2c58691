"""The examples in the README and the docs run, and the notebooks too."""

import contextlib
import io
import os
import re
import shlex
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import icc_bayes as ib
from icc_bayes.core.manual import note_entries
from icc_bayes.core.note_codes import Code

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, shell):
    names = {}
    for language, code in blocks(page):
        if language == "python":
            with contextlib.redirect_stdout(io.StringIO()):
                exec(code, names)
        # The README's own command has a test of its own.
        for command in re.findall(r"(?m)^icc-bayes (.*)", code) if language == "sh" else ():
            status, _, complaint = shell(*shlex.split(command))
            assert status == 0, complaint


@pytest.mark.long
@pytest.mark.slow
def test_the_readme_shows_its_examples_real_output(shell):
    code = dict(reversed(blocks(ROOT / "README.md")))
    _, printed, notes = shell(*shlex.split(re.search(r"icc-bayes (.*)", code["sh"])[1]))
    shown, found = code["text"], printed + notes[notes.index("\nNotes") : notes.index("Saved")]
    assert NUMBER.sub("", shown).split() == NUMBER.sub("", found).split()
    # MCMC draws differ between versions of PyMC, so numbers agree only to Monte Carlo error.
    for theirs, ours in zip(*(NUMBER.findall(re.sub("PyMC: .*", "", text)) for text in (shown, found)), strict=True):
        assert float(ours.replace(",", "")) == pytest.approx(float(theirs.replace(",", "")), rel=0.1, abs=0.012)
    assert Path("report.html").stat().st_size > 100_000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = target.partition("#")
        linked = page.parent / path if path else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_was_saved_with_its_outputs(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(path, as_version=4)

    def shows():
        return [any(output.get("data") for output in cell.get("outputs", ())) for cell in notebook.cells]

    saved = shows()
    notebook.cells.insert(0, nbformat.v4.new_code_cell("__import__('multiprocessing').set_start_method('spawn', True)"))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert any(saved)
    assert shows()[1:] == saved


def test_every_note_has_an_entry_with_its_severity_and_what_to_do():
    entries = note_entries()
    assert set(entries) == set(Code)
    for code in Code:
        assert entries[code].startswith(code.severity.capitalize()) and " What to do: " in entries[code], code


def test_the_citation_is_of_this_version():
    assert f"\nversion: {ib.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.long
@pytest.mark.slow
def test_the_tutorials_numbers_are_those_of_its_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = ROOT / "docs" / "tutorial.md", {}
    with contextlib.redirect_stdout(printed := io.StringIO()):
        exec("\n".join(code for language, code in blocks(page) if language == "python"), names)
    assert dict(blocks(page))["text"] in printed.getvalue()
    plans = ib.sample_size(icc=names["result"], **names["next_trial"]), names["plan"]
    stated = re.findall(r"needs (\d+) churches", " ".join(page.read_text(encoding="utf-8").split()))
    assert stated == [str(plan.clusters[0]) for plan in plans]
