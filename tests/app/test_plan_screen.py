"""The Plan and Kept screens, in a browser."""

import zipfile

import pytest

import icc_bayes as ib
from tests.app.running import AT_REST, Tab

pytestmark = pytest.mark.long

EXAMPLE = {"icc": 0.05, "cluster_size": 25, "proportions": (0.3, 0.45)}
MEANS = {"icc": 0.05, "difference": 5, "sd": 15}
CASES = {
    "the example": ({}, lambda: ib.sample_size(**EXAMPLE)),
    "power of a cohort stepped wedge": (
        {"design": "stepped-wedge", "question": "power", "clusters": 3, "persistence": "decay", "iac": 0.4},
        lambda: ib.power(**EXAMPLE, design="stepped-wedge", sequences=4, clusters=3, decay=0.8, iac=0.4),
    ),
    "rates in pairs of costs": (
        {"outcome": "rates", "question": "cheapest", "treated_cluster_cost": 3000, "person_cost": 2},
        lambda: ib.sample_size(rates=(0.04, 0.028), k=0.25, cluster_cost=(1000, 3000), person_cost=2),
    ),
    "an uncertain effect": (
        {"outcome": "difference", "effect_sd": 1, "attrition": "10%"},
        lambda: ib.sample_size(**MEANS | {"difference": ib.priors.normal(5, 1)}, cluster_size=25, attrition=0.1),
    ),
    "alternatives": (
        {"view": "sensitivity", "varied": "icc", "values": "0.01, 0.1"},
        lambda: ib.sample_size(**EXAMPLE).sensitivity(icc=[0.01, 0.1]),
    ),
    "a simulation": (
        {"view": "simulation", "replicates": 200},
        lambda: ib.sample_size(**EXAMPLE).with_simulation(200, rng=1, workers=1),
    ),
    "a pilot's worth": (
        {"icc": "beta:2,40", "view": "pilot"},
        lambda: ib.sample_size(**EXAMPLE | {"icc": ib.priors.beta(2, 40)}).pilot(10, 20),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_it_shows_the_librarys_plan(case, tab, agrees):
    typed, expected = CASES[case]
    agrees(tab.fill(**typed), expected())


def test_the_protocol_and_the_curves_follow_the_inputs(tab):
    tab.fill(icc=0.1, clusters_name="schools")
    plan = ib.sample_size(**EXAMPLE | {"icc": 0.1}, names={"clusters": "schools"})
    assert plan.protocol in tab.text("sections") and tab.screen.locator("img[data-plot]").count()


def test_a_layout_is_clicked_together(tab, agrees):
    tab.fill(design="custom", outcome="difference")
    tab.screen.get_by_role("button", name="Add a period").click()
    tab.screen.get_by_role("button", name="Sequence 1, period 2: treated").click()
    layout = ["0.111", "00111", "00011"]
    agrees(tab.until(*AT_REST), ib.sample_size(**MEANS, cluster_size=25, design=layout, cac=0.8))


def test_an_error_is_at_its_field_and_leaves_no_number_and_loses_nothing(tab):
    tab.fill(cluster_size=40, icc=5)
    assert list(tab.errors) == ["icc"] and "For 5%, write 0.05" in tab.errors["icc"] and not tab.answer
    assert tab.fill(icc=0.05).answer == [ib.sample_size(**EXAMPLE | {"cluster_size": 40}).headline]
    assert not tab.errors
    assert tab.fill(design="crossover", outcome="rates").errors["outcome"].startswith("“A rate” cannot go with")
    too_few = tab.fill(design="parallel", outcome="proportions", question="size", clusters=3)
    assert "however large they are" in too_few.errors["clusters"]


def test_the_address_restores_a_plan(tab, browser):
    tab.fill(design="baseline", cac=0.6, power="90%", outcome_name="a & b = c#")
    again = Tab(browser, tab.page.url)
    assert again.text("sections") == tab.text("sections") and "a & b = c#" in again.text("sections")
    again.fill(design="parallel").go("kept")
    again.field("address").locator("input").fill(f"http://127.0.0.1:1/?token=old#{tab.page.url.partition('#')[2]}")
    again.page.keyboard.press("Tab")
    again.page.locator("#plan-screen").wait_for()
    assert again.until(*AT_REST).answer == tab.answer
    again.context.close()


def test_plans_are_kept_side_by_side_downloaded_and_opened_again(tab, tmp_path):
    low, high = (ib.sample_size(**EXAMPLE | {"icc": icc}) for icc in (0.05, 0.2))
    tab.keep("Low").fill(icc=0.2).keep("High")
    assert low.headline in tab.text("beside") and high.headline in tab.text("beside")
    files = {ending: tab.download(ending, tmp_path) for ending in ("docx", "html", "xlsx", "json")}
    assert high.headline in files["html"].read_text()
    assert high.headline.encode() in zipfile.ZipFile(files["docx"]).read("word/document.xml")
    assert files["xlsx"].stat().st_size and len(ib.read_data(files["xlsx"])) == len(high.table)
    tab.fill(icc=0.01).go("kept").upload("saved", files["json"])
    assert tab.answer == [high.headline] and tab.field("item").locator("input").count() == 3
    assert tab.to_plan("change").answer == [high.headline]


def test_a_file_that_is_no_result_is_refused_at_its_field(tab, tmp_path):
    (tmp_path / "notes.json").write_text('{"a": 1}')
    tab.go("kept").field("saved").locator("input").set_input_files(tmp_path / "notes.json")
    tab.field("saved").locator(".error:not(:empty)").wait_for()
    assert "notes.json" in tab.errors["saved"] and str(tmp_path.parent) not in tab.errors["saved"]


def test_it_works_by_keyboard_and_every_control_has_a_label(tab):
    keyboard = tab.page.keyboard
    while tab.page.evaluate("document.activeElement.name") != "design":
        keyboard.press("Tab")
    keyboard.press("ArrowRight")
    while tab.page.evaluate("document.activeElement.name") != "icc":
        keyboard.press("Tab")
    keyboard.type("0.1")
    headline = ib.sample_size(**EXAMPLE | {"icc": 0.1}, design="baseline", cac=0.8).headline
    assert tab.until(*AT_REST).screen.get_by_role("status").text_content() == headline
    unnamed = """[...document.querySelectorAll("input:not([type=hidden]), select, textarea, button:not([aria-hidden])")]
        .filter((each) => !(each.labels.length || each.ariaLabel || (each.matches("button") && each.textContent)))
        .map((each) => each.outerHTML)"""
    assert tab.page.evaluate(unnamed) == []


def test_no_screen_is_wider_than_a_tablet(app, browser):
    tablet = Tab(browser, app.url, viewport={"width": 768, "height": 1024}, has_touch=True)
    for screen in tablet.page.locator("[data-tab]").all():
        tablet.go(screen.get_attribute("data-tab"))
        assert tablet.page.evaluate("document.documentElement.scrollWidth") <= 768
    tablet.context.close()
