"""The Data screen, in a browser."""

import pandas as pd
import pytest

import icc_bayes as ib

pytestmark = pytest.mark.long

QUICK = {"engine": "quadrature", "resamples": 200}
COLUMNS = {"outcome": "screened", "cluster": "church", "arm": "arm"}


@pytest.fixture
def trial(tmp_path):
    frame = pd.DataFrame(ib.load_example("screening-trial"))
    frame.loc[:2, "screened"] = None
    frame.to_csv(path := tmp_path / "my trial.csv", sep=";", decimal=",", index=False)
    return path


@pytest.fixture
def data(tab):
    return tab.go("data")


def test_a_file_gives_its_icc_and_that_a_plan(data, trial, agrees):
    assert data.state == "empty"
    data.drop("file", trial).until("filling").fill(**QUICK)
    assert "my trial.csv" in data.text("first") and "3 rows" in data.text("understood")
    expected = ib.compare(ib.read_data(trial), **COLUMNS, **QUICK, rng=1)
    agrees(data, expected)
    assert data.screen.locator("img[data-plot]").count() >= 2
    agrees(data.to_plan(), ib.sample_size(icc=expected, cluster_size=25, proportions=(0.3, 0.45)))


def test_the_recommended_value_comes_first_and_the_rest_can_be_cancelled(data, rats):
    data.type("source", "rat-litters")
    first = data.until("filling").answer
    assert first[0] == ib.compare(rats, methods="robust", resamples=0).brief_document().answer[0]
    data.screen.get_by_role("button", name="Cancel").click()
    assert data.until("stopped").answer == first
    data.screen.get_by_role("button", name="Work it out again").click()
    assert data.until("done").answer == first and "bayes" in data.text("sections").lower()


def test_an_examples_own_columns_can_be_taken_off(data, galton, agrees):
    data.type("source", "galton-heights")
    data.until("filling")
    for name in ("mother_height", "sex"):
        data.field("covariates").get_by_label(name, exact=True).uncheck()
    expected = ib.compare(pd.DataFrame(galton), outcome="height", cluster="family", **QUICK, rng=1)
    agrees(data.fill(**QUICK), expected)


def test_effects_and_tables(data, trial, agrees):
    frame, shared = ib.read_data(trial), {"cluster": "church", "arm": "arm"}
    data.drop("file", trial).until("filling")
    agrees(data.fill(analysis="effect", compare=False), ib.effect(frame, **COLUMNS, rng=1))
    assert data.fill(analysis="icc_table").state == "empty"
    agrees(data.fill(further_outcomes=["age"]), ib.icc_table(frame, outcomes=["screened", "age"], **shared))
    agrees(data.fill(analysis="effect_table"), ib.effect_table(frame, outcomes=["screened", "age"], **shared, rng=1))
    offered = [option.get_attribute("value") for option in data.field("measure").locator("option").all()]
    assert offered == ["", "ratio", "odds-ratio"]  # a table always has the difference


def test_a_running_trial_is_sized_again(tab, trial, agrees):
    tab.keep("Start").go("data").drop("file", trial).until("filling")
    plan = ib.sample_size(icc=0.05, cluster_size=25, proportions=(0.3, 0.45))
    agrees(tab.fill(analysis="reestimate", plan="Start"), plan.reestimate(ib.read_data(trial), **COLUMNS))


def test_a_wrong_column_or_file_is_said_at_its_field(data, trial, tmp_path):
    data.drop("file", trial).until("filling")
    assert "“Out of”" in data.fill(trials="age").errors["outcome"] and not data.answer
    (tmp_path / "empty.csv").touch()
    assert "'empty.csv'" in data.upload("file", tmp_path / "empty.csv").errors["file"] and not data.text("first")


def test_labels_from_a_file_stay_text(data, tmp_path):
    hostile = '<img src=x onerror="document.title=1">{{7*7}}'
    frame = pd.DataFrame(ib.load_example("screening-trial")).rename(columns={"screened": hostile})
    frame["arm"] = hostile + frame["arm"].astype(str)
    frame.to_csv(path := tmp_path / "<b onclick=x>.csv", index=False)
    data.drop("file", path).until("filling").fill(outcome=hostile, **QUICK).keep(hostile)
    assert all(hostile in data.text(part) for part in ("first", "understood", "opening", "sections"))
    assert hostile in data.go("kept").field("item").text_content()
    assert data.page.title() == "icc_bayes" and not data.page.locator("[onerror], [onclick]").count()
