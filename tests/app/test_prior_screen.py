"""The Prior screen, in a browser."""

import pytest

import icc_bayes as ib
from icc_bayes import priors
from tests.priors.test_questionnaire import line

pytestmark = pytest.mark.long

TRIAL = {"cluster_size": 25, "proportions": (0.3, 0.45)}


@pytest.fixture
def prior(tab):
    return tab.go("prior")


def test_an_expert_is_asked_live_and_the_prior_goes_to_a_plan(prior, agrees):
    expected = priors.from_spread({0.5: (0.35, 0.55), 0.95: (0.2, 0.7)}, prevalence=0.45)
    agrees(prior.fill(best_percentage="35 to 55%"), priors.example_clusters(expected))
    agrees(prior.fill(view_of_one="prior"), expected)
    agrees(prior.to_plan(), ib.sample_size(icc=expected, **TRIAL))


def test_ranges_that_contradict_are_said_at_a_range(prior):
    assert list(prior.fill(widest_percentage="40% to 50%").errors) == ["widest_percentage"]
    assert list(prior.fill(widest_percentage="20% to 70%", best_percentage="30").errors) == ["best_percentage"]


def test_chips(prior, agrees):
    assert prior.fill(way="chips", on_icc=True, view_of_one="prior").state == "empty"
    expected = priors.from_roulette([0, 0.01, 0.02, 0.05, 0.1, 0.2], [2, 4, 8, 4, 2])
    agrees(prior.fill(chips=[2, 4, 8, 4, 2]), expected)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ({"way": "published"}, lambda: priors.published("primary-care")),
        ({"way": "interval", "high": 0.2, "mass": "80%"}, lambda: priors.from_interval(0.01, 0.2, mass=0.8)),
    ],
)
def test_surveys_and_stated_ranges(typed, expected, prior, agrees):
    agrees(prior.fill(**typed), expected())


def test_a_questionnaire_goes_out_and_its_answers_come_back(prior, agrees, tmp_path):
    page = priors.questionnaire(
        "the percentage of girls vaccinated", prevalence=0.45, clusters="practices", people="girls"
    )
    assert prior.fill(way="questionnaire", people="girls").download("html", tmp_path).read_text() == page.html
    files = [tmp_path / "a.txt", tmp_path / "b.txt"]
    files[0].write_text(line("A", page))
    files[1].write_text(line("B", page, best=[35, 55], narrowest=[41, 49]))
    experts = priors.from_answers(files)
    prior.fill(way="answers").upload("files", files[0])
    agrees(prior, priors.compare(experts["A"]))
    prior.upload("files", files[1]).fill(experts=[1, 3])
    agrees(prior, priors.compare(priors.pool(experts, weights=[1, 3])))


def test_studies_an_expert_and_a_pilot_are_seen_over_each_other(prior, agrees, tmp_path):
    (path := tmp_path / "studies.csv").write_text("icc,subjects,clusters\n0.02,900,30\n0.06,400,20\n0.04,1500,50\n")
    prior.keep("Expert").fill(way="studies").upload("studies", path)
    agrees(prior, priors.from_studies(ib.read_data(path)))
    prior.keep("Studies").go("data").type("source", "screening-trial")
    prior.until("filling").fill(engine="quadrature", resamples=0).keep("Pilot")
    prior.go("prior").fill(way="combined", weights=[1, 2], discounts=[0.5]).code(tmp_path)
    expert, studies, pilot = (ib.load(tmp_path / f"{name}.json") for name in ("expert", "studies", "pilot"))
    combined = priors.update(priors.pool([expert, studies], weights=[1, 2]), pilot, weight=0.5)
    agrees(prior, priors.compare(combined))
    assert prior.screen.locator("img[data-plot]").count()
