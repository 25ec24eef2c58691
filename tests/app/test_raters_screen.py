"""The Raters screen, in a browser."""

import pytest

import icc_bayes as ib
from tests.app.running import AT_REST
from tests.raters.tables import wide

pytestmark = pytest.mark.long


def test_a_wide_file_gives_its_reliability_and_that_a_study(tab, agrees, tmp_path):
    wide().to_csv(path := tmp_path / "scores.csv", index_label="id")
    columns = {"raters": ["r1", "r2", "r3"]}
    agrees(tab.go("raters").upload("file", path), ib.reliability(ib.read_data(path), **columns))
    pilot = ib.reliability(ib.read_data(path), **columns, form="consistency", average=2)
    agrees(tab.fill(form="consistency", average=True, average_of=2), pilot)
    tab.screen.get_by_role("button", name="Plan a study with it").click()
    tab.field("icc_source").wait_for()
    agrees(tab.until(*AT_REST).fill(goal="width"), ib.reliability_plan(icc=pilot, raters=3, width=0.3))


def test_a_long_example_and_a_typed_study(tab, agrees):
    expected = ib.reliability(ib.load_example("wound-ratings"), method="anova")
    agrees(tab.go("raters").fill(source="wound-ratings", method="anova"), expected)
    assert list(tab.fill(form="within-rater").errors) == ["form"]
    agrees(tab.fill(task="plan", rater_share=""), ib.reliability_plan(icc=0.8, raters=3, above=0.6))
    assert list(tab.fill(above=0.9).errors) == ["above"]
