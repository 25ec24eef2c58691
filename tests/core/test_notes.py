import copy
import html
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core import saving
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR, note_entries
from icc_bayes.core.note_codes import Code
from icc_bayes.core.notes import Note, inherited
from icc_bayes.icc.running.findings import row_findings
from tests.folders import SAVED

ROUTINE = Note(Code.SHEET_READ, "Sheet one was read")
CAUTION = Note(Code.ROWS_DROPPED, "Three rows were dropped", rows=np.int64(3), share=np.nan)
SERIOUS = Note(Code.FAR_VALUES, "A value is far out", column="y")
PLAN = {"cluster_size": 15, "proportions": (0.35, 0.5)}


def with_notes(*notes):
    return replace(ib.priors.beta(1, 9), notes=notes)


def test_a_note_is_its_text():
    assert isinstance(CAUTION, str)
    assert {CAUTION, "Three rows were dropped"} == {"Three rows were dropped"}
    assert (CAUTION.code, CAUTION.severity) == ("rows-dropped", "caution")


def test_a_note_keeps_its_code_and_numbers_however_it_is_copied(tmp_path):
    saved = ib.load(with_notes(CAUTION).save(tmp_path / "prior.json")).notes[0]
    as_prior = ib.priors.from_draws(np.linspace(0.01, 0.1, 2000), notes=[CAUTION]).notes[0]
    for note in (pickle.loads(pickle.dumps(CAUTION)), copy.deepcopy(CAUTION), saved, as_prior):
        assert (note, note.code, note.about["rows"]) == (CAUTION, Code.ROWS_DROPPED, 3)
        assert np.isnan(note.about["share"])


def test_a_notes_numbers_are_those_of_the_data(galton):
    galton.loc[:4, "height"] = np.nan
    (note,) = ib.estimate(galton, outcome="height", cluster="family").notes
    assert (note.code, note.about) == ("rows-dropped", {"rows": 5, "total": 934})


@pytest.mark.parametrize("ending", ["", "notebook", "html", "md", "tex", "csv", "xlsx"])
def test_the_serious_come_first_and_the_routine_last_in_every_output(ending, tmp_path):
    prior = with_notes(ROUTINE, "Plain text", CAUTION, SERIOUS)
    if ending == "xlsx":
        text = " ".join(pd.read_excel(prior.save(tmp_path / "a.xlsx"), "Notes", engine="calamine")["note"])
    else:
        shown = {"": repr(prior), "notebook": prior._repr_html_()}
        text = shown.get(ending) or prior.save(tmp_path / f"a.{ending}").read_text(encoding="utf-8")
    places = [text.index(note) for note in (SERIOUS, "Plain text", CAUTION, ROUTINE)]
    assert places == sorted(places)
    if ending in ("", "notebook", "html"):
        assert places[2] < text.index("Routine notes") < places[3]


def test_a_note_is_named_and_a_report_leads_to_its_entry(tmp_path):
    prior = with_notes(SERIOUS, "Plain text")
    name, entry = SERIOUS.code.value, note_entries()[SERIOUS.code]
    assert f"{SERIOUS} [{name}]" in repr(prior) and "[other]" not in repr(prior)
    page = html.unescape(prior.save(tmp_path / "a.html").read_text(encoding="utf-8"))
    assert f'href="#note-{name}"' in page and f'<dt id="note-{name}">{name}</dt><dd>{entry}</dd>' in page
    assert f'title="{entry}"' in html.unescape(prior._repr_html_())
    paragraphs = [each.text for each in docx.Document(prior.save(tmp_path / "a.docx")).paragraphs]
    assert {f"{SERIOUS} [{name}]", f"{name}. {entry}"} <= set(paragraphs)


def test_whatever_rests_on_the_robust_posterior_says_whose_method_it_is(screening):
    trial, columns = ib.load_example("screening-trial"), {"cluster": "church", "arm": "arm"}
    judged = ib.priors.beta(2, 38)
    resting = [
        screening,
        ib.estimate(trial, method="robust"),
        ib.posterior(trial, method="robust"),
        ib.icc_table(trial, outcomes=["screened"], **columns),
        ib.effect_table(trial, outcomes=["screened"], **columns),
        ib.sample_size(icc=screening, **PLAN),
        ib.reliability(ib.load_example("shrout-fleiss")),
        screening.as_prior(),
        ib.priors.update(judged, screening),
        ib.priors.compare({"experts": judged, "pilot": screening}),
    ]
    others = [ib.estimate(trial, method="mixed"), ib.sample_size(icc=0.05, **PLAN), judged]
    says_so = [ABOUT_THE_ROBUST_POSTERIOR in str(each.document()) for each in resting + others]
    assert says_so == [True] * len(resting) + [False] * len(others)


def test_what_reaches_a_plan_depends_on_a_notes_code_and_not_its_words(screening):
    (differ,) = (note for note in screening.notes if note.code == Code.ARMS_DIFFER)
    reworded, look_alike = Note(Code.ARMS_DIFFER, "Other words."), Note(Code.OTHER, differ)
    of_a_prior = inherited("About the prior", differ)
    reached = ib.sample_size(icc=replace(screening, notes=(reworded, look_alike, of_a_prior)), **PLAN).notes
    assert [note in reached for note in (reworded, look_alike, of_a_prior)] == [True, False, False]


def test_one_finding_is_told_once_and_never_merged_with_a_priors(screening):
    def sways(text, suspect="Cluster '3'"):
        return Note(Code.CLUSTER_SWAYS, text, suspect=suspect)

    notes = [sways("First."), sways("Again."), sways("Another.", "Cluster '4'"), inherited("Prior", sways("Earlier."))]
    rows = [replace(screening.recommended, notes=(note,)) for note in notes]
    assert row_findings(rows, []) == ["Robust: First.", "Robust: Another.", "Robust: Prior: Earlier."]


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*/*.json")), ids=lambda path: path.stem)
def test_the_notes_of_any_saved_file_have_codes(path):
    result = ib.load(path)
    for note in [*getattr(result, "notes", ()), *(note for its in getattr(result, "row_notes", ()) for note in its)]:
        assert note.severity in ("serious", "caution", "routine")


def test_an_old_note_that_the_arms_differ_still_reaches_a_plan(screening, tmp_path):
    (differ,) = (note for note in screening.notes if note.code == Code.ARMS_DIFFER)
    old = json.loads((SAVED / "v2" / "comparison.json").read_text(encoding="utf-8"))
    old["content"]["notes"] = [str(differ), "Something else."]
    old["checksum"] = saving._checksum(old["content"])
    (tmp_path / "old.json").write_text(json.dumps(old))
    notes = ib.load(tmp_path / "old.json").as_prior().notes
    assert (differ in notes, "Something else." in notes) == (True, False)


def test_every_code_is_used():
    source = "".join(path.read_text(encoding="utf-8") for path in Path(ib.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"\bCode\.([A-Z_]+)", source)) == {code.name for code in Code}
