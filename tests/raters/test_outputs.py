"""What a reliability says, in every format and from the shell."""

import inspect
import pickle
from dataclasses import fields, replace

import pytest

import icc_bayes as ib
from icc_bayes.raters.plans.request import ReliabilityPlanRequest
from icc_bayes.raters.request import ReliabilityRequest
from tests.raters.tables import LONG, of_wide, repeated, wide

HOSTILE = "=<img src=x>$a^$"


@pytest.mark.parametrize(
    ("function", "request_type"), [(ib.reliability, ReliabilityRequest), (ib.reliability_plan, ReliabilityPlanRequest)]
)
def test_a_call_has_its_requests_keywords(function, request_type):
    keywords = inspect.signature(function).parameters
    assert set(keywords) - {"data", "progress"} == {each.name for each in fields(request_type)}


def test_it_leads_with_one_icc_in_words_and_names_the_others():
    result = ib.reliability(ib.load_example("shrout-fleiss"))
    assert "one rater's score, with raters like these, counting their biases as error" in result.document().answer[1]
    names = result.table.set_index("shrout_fleiss")["mcgraw_wong"].to_dict()
    assert names == {
        "ICC(2,1)": "ICC(A,1)",
        "ICC(2,k)": "ICC(A,k)",
        "ICC(3,1)": "ICC(C,1)",
        "ICC(3,k)": "ICC(C,k)",
        "ICC(1,1)": "ICC(1)",
        "ICC(1,k)": "ICC(k)",
    }


def test_two_raters_show_fixed_beside_random():
    table = of_wide(wide(40, 2)).table.query("form == 'agreement' and average == 1").set_index("raters")
    assert table["low"]["random"] < table["low"]["fixed"] == of_wide(wide(40, 2), fixed_raters=True).low


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        lambda: of_wide(wide(20, 2, gaps=0.1).rename(columns={"r1": HOSTILE}), method="anova"),
        lambda: ib.reliability(repeated(), **LONG, form="within-rater"),
        lambda: ib.reliability(repeated(), **LONG | {"rater": None}, average=True, prior=ib.priors.beta(8, 2)),
        lambda: ib.reliability_plan(icc=ib.priors.beta(16, 4), raters=3, width=0.2),
    ],
)
def test_every_format_holds_the_notes_and_a_saved_one_says_the_same(make, tmp_path):
    result = make()
    for ending in ("html", "docx", "csv", "xlsx", "md", "tex"):
        assert result.save(tmp_path / f"result.{ending}").stat().st_size
    assert "<img src=x" not in (tmp_path / "result.html").read_text("utf-8") + result._repr_html_()
    assert all(note[:20] in (tmp_path / "result.md").read_text("utf-8") for note in result.notes)
    for back in (ib.load(result.save(tmp_path / "result.json")), pickle.loads(pickle.dumps(result))):
        assert repr(back) == repr(result) and back.table.equals(result.table) and back.passages == result.passages


def test_its_code_repeats_it():
    result = ib.reliability(ib.load_example("wound-ratings"), average=3, prior=ib.priors.beta(8, 2), level=0.9)
    exec(result.document().sections["To reproduce this"][0].text, made := {})
    assert made["result"].table.equals(result.table)
    assert result.as_prior().quantile(0.5) == pytest.approx(result.single.estimate, abs=0.002)


def test_from_the_shell(shell):
    wide().to_csv("scores.csv", index=False)
    assert (
        shell("reliability", "scores.csv", "--raters", "r1,r2,r3", "--form", "consistency", "--out", "a.json")[0] == 0
    )
    pilot = of_wide(wide(), form="consistency")
    assert ib.load("a.json").estimate == pytest.approx(pilot.estimate)
    printed = shell("reliability-plan", "--icc", "a.json", "--raters", 3, "--width", 0.2)[1]
    assert f"With {ib.reliability_plan(icc=pilot, raters=3, width=0.2).subjects} subjects" in printed
    status, _, told = shell("reliability", "scores.csv")
    assert status == 2 and "name those as --raters" in told


def test_a_missing_limit_is_not_taken_to_mean_that_no_raters_will_do():
    result = ib.reliability(ib.load_example("shrout-fleiss"))
    result = replace(result, rows=tuple(replace(row, low=float("nan")) for row in result.rows))
    with pytest.raises(ib.DataError, match="gave no lower limit"):
        result.raters_needed(0.8, cautious=True)
    assert "none will do" not in str(result.document())
