"""A sensitivity table, the worth of a pilot, a second look, and the paragraph."""

import html

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from benchmarks import power_checks, second_look_checks
from icc_bayes.core.note_codes import Code

TRIAL = {"icc": 0.05, "cluster_size": 20, "difference": 0.3, "sd": 1}
COLUMNS = {"outcome": "y", "cluster": "cluster"}


def codes(plan):
    return [note.code for note in plan.notes]


def interim(clusters, icc, **more):
    return ib.simulate.Scenario(more.pop("generator", "normal"), [20] * clusters, icc, **more).generate(1)


@pytest.mark.parametrize(
    "keywords",
    [
        TRIAL,
        TRIAL | {"icc": ib.priors.beta(2, 38), "criterion": "chance", "sd": ib.priors.log_normal(0, 0.1)},
        TRIAL | {"cluster_size": None, "cluster_cost": 500, "person_cost": 20, "arms": 3, "allocation": 1},
        TRIAL | {"design": "011/001", "cac": 0.8, "iac": 0.3},
    ],
)
def test_each_row_is_the_plan_with_those_inputs_even_from_a_saved_one(keywords, tmp_path):
    plan = ib.load(ib.sample_size(**keywords).save(tmp_path / "plan.json"))
    for row in plan.sensitivity(difference=[0.25, 0.4], power=[0.9]).table.itertuples():
        again = ib.sample_size(**keywords | {"difference": row.difference, "power": row.target_power})
        assert (row.clusters, row.total_people, row.power) == (again.clusters[0], again.total_people, again.power)


BY_CHANCE = {"criterion": "chance", "chance": 0.95}
RISKS = {"cluster_size": 20, "proportions": (0.1, 0.2)}
LATENT = ib.priors.beta(2, 18, scale="latent")


@pytest.mark.parametrize(
    ("keywords", "name", "value"),
    [
        (TRIAL | {"icc": ib.priors.beta(2, 38)} | BY_CHANCE, "icc", (ib.priors.beta(2, 18),) * 2),
        (RISKS | {"icc": LATENT}, "icc", 0.05),
        (RISKS | {"icc": LATENT}, "icc", ib.priors.beta(2, 38)),
        (RISKS | {"icc": 0.1, "scale": "latent"}, "icc", 0.05),
        (RISKS | {"icc": (LATENT, 0.05)}, "power", 0.9),
        (RISKS | {"icc": (0.05, LATENT)}, "power", 0.9),
    ],
)
def test_a_row_has_the_criterion_and_the_scale_of_the_same_call(keywords, name, value):
    (found,) = ib.sample_size(**keywords).sensitivity(**{name: [value]})["clusters"]
    assert found == ib.sample_size(**keywords | {name: value}).clusters[0]


@pytest.mark.parametrize(
    ("keywords", "name", "prior"),
    [
        (TRIAL, "icc", ib.priors.beta(2, 38)),
        (TRIAL, "sd", ib.priors.log_normal(0, 0.1)),
        ({"k": 0.2, "exposure": 300, "rates": (0.04, 0.02)}, "k", ib.priors.beta(5, 15, scale="k")),
    ],
)
def test_a_number_for_the_only_uncertain_input_leaves_nothing_to_chance(keywords, name, prior):
    plan = ib.sample_size(**keywords | {name: prior} | BY_CHANCE)
    assert plan.sensitivity(**{name: [keywords[name]]})["clusters"][0] == ib.sample_size(**keywords).clusters[0]


def test_values_for_what_was_solved_for_give_the_power():
    table = ib.sample_size(**TRIAL).sensitivity(clusters=[10, (10, 20)], icc=[0.01]).table
    assert table["power"].tolist() == [
        ib.power(**TRIAL | {"icc": 0.01}, clusters=each).power for each in (10, (10, 20))
    ]


def test_a_difference_moves_the_treated_proportion_and_a_joint_cac_stays():
    risks = {"icc": 0.05, "cluster_size": 20}
    (found,) = ib.sample_size(**risks, proportions=(0.3, 0.4)).sensitivity(difference=0.2)["clusters"]
    assert found == ib.sample_size(**risks, proportions=(0.3, 0.5)).clusters[0]
    old = ib.posterior(ib.load_example("stepped-wedge"), method="robust")
    crossover = {"design": "crossover", "cluster_size": 20, "proportions": (0.3, 0.4)}
    (found,) = ib.sample_size(icc=old, **crossover).sensitivity(icc=[0.1])["clusters"]
    assert found == ib.sample_size(icc=0.1, cac=old, **crossover).clusters[0]


def test_a_row_without_a_plan_says_why_and_bad_requests_are_refused():
    plan = ib.sample_size(**TRIAL | {"cluster_size": None}, clusters=20)
    table = plan.sensitivity(icc=[0.05, 0.4]).table
    assert table["power"].isna().tolist() == [False, True] and "however large" in table["note"][1]
    for inputs, message in (
        ({}, "at least one"),
        ({"iccs": [0.1]}, "'icc'"),
        ({"icc": [0.1] * 101, "sd": [1] * 100}, "10,000"),
    ):
        with pytest.raises(ib.DataError, match=message):
            plan.sensitivity(**inputs)


def test_every_report_has_a_table_for_the_icc_and_the_effect():
    table = ib.sample_size(**TRIAL).document().sections["If things change"][0]
    needed = ib.sample_size(**TRIAL | {"icc": 0.1, "difference": 0.24}).clusters[0]
    assert len(table.rows) == 9 and table.rows[6][::3] == ["0.100", f"{needed} clusters per arm"]


def test_a_pilots_interval_is_that_of_simulated_pilots_with_its_result():
    rng, value = np.random.default_rng(1), ib.sample_size(**TRIAL | {"icc": ib.priors.beta(2, 38)}).pilot(12, 25)
    iccs = rng.beta(2, 38, 1_000_000)
    ratios = (1 + 25 * iccs / (1 - iccs)) * rng.f(11, 12 * 24, len(iccs))
    middling = iccs[abs(stats.rankdata(ratios) / len(iccs) - 0.5) < 0.015]
    row = value.table.iloc[2]
    assert row[["icc_low", "icc", "icc_high"]].tolist() == pytest.approx(
        np.quantile(middling, [0.025, 0.5, 0.975]), rel=0.03
    )
    assert row["clusters_high"] == ib.sample_size(**TRIAL | {"icc": row["icc_high"]}).total_clusters
    assert 0 < value.narrowing < 1
    with pytest.raises(ib.DataError, match="only what is uncertain"):
        ib.sample_size(**TRIAL).pilot(12, 25)


def test_a_second_look_is_a_plan_from_the_interim_icc_and_sd():
    data, plan = interim(6, 0.2), ib.sample_size(**TRIAL, attrition=0.1)
    again, icc = plan.reestimate(data, **COLUMNS), ib.posterior(data, **COLUMNS, method="robust")
    assert again.clusters == ib.sample_size(**TRIAL | {"icc": icc, "sd": data["y"].std()}, attrition=0.1).clusters
    assert again.notes[0].about["added"] == pytest.approx(0.3**2 / 4 / data["y"].var(), rel=1e-3)
    assert "blind" in again.protocol and f"first planned as {plan.total_clusters} clusters" in again.protocol


def test_with_the_arms_the_effect_so_far_plays_no_part():
    data, plan = interim(6, 0.2), ib.sample_size(**TRIAL)
    data["arm"] = data["cluster"] % 2
    moved = data.assign(y=data["y"] + 5 * data["arm"])
    first, second = (plan.reestimate(each, **COLUMNS, arm="arm") for each in (data, moved))
    assert first.clusters == second.clusters and Code.UNBLINDED in codes(first)


def test_a_second_look_never_goes_below_what_is_recruited():
    data, plan = interim(40, 0.01), ib.sample_size(**TRIAL | {"difference": 1}, allocation=2)
    assert plan.reestimate(data, **COLUMNS).clusters == (14, 27)
    again = plan.reestimate(data, **COLUMNS, recruited=60)
    assert again.clusters == (20, 40) and Code.NOT_BELOW_RECRUITED in codes(again)


def test_a_second_look_within_strata_does_not_count_their_gain_twice():
    data = interim(8, 0.1).assign(region=lambda rows: rows["cluster"] % 2)
    plain, with_r2 = (ib.sample_size(**TRIAL, r2_between=r2, cluster_covariates=1) for r2 in (0, 0.3))
    again = [plan.reestimate(data, **COLUMNS, strata="region").clusters for plan in (plain, with_r2)]
    assert again[0] == again[1]


def test_a_second_look_within_strata_keeps_the_planned_covariates_degree_of_freedom():
    data = interim(8, 0.1).assign(region=lambda rows: rows["cluster"] % 2)
    again = ib.sample_size(**TRIAL, r2_between=0.3).reestimate(data, **COLUMNS, strata="region")
    assert again.df == again.total_clusters - 3


def test_a_second_look_that_ignores_sub_clusters_has_the_design_effect_of_whole_clusters():
    plan = ib.sample_size(**TRIAL | {"cluster_size": 4}, subclusters=5, cac=0.3)
    again = plan.reestimate(interim(8, 0.1), **COLUMNS)
    assert again.design_effect[0] == pytest.approx(1 + (5 * 4 - 1) * again.icc.medians[0])
    assert "that of whole clusters" in again.protocol


def test_a_second_look_at_each_kind_of_outcome(times):
    data = interim(8, 0.05, generator="beta-binomial", prevalence=0.5)
    risks = ib.sample_size(icc=0.05, cluster_size=20, proportions=(0.2, 0.3))
    assert risks.reestimate(data, **COLUMNS).proportions == pytest.approx(
        data["y"].mean() + np.array([-0.05, 0.05]), abs=1e-4
    )
    rates = ib.sample_size(k=0.2, exposure=300, rates=(0.04, 0.02))
    again = rates.reestimate(times, outcome="died", exposure="days", cluster="site")
    assert again.rates == pytest.approx(times["died"].sum() / times["days"].sum() * np.array([4, 2]) / 3, rel=1e-3)
    for clustering in ({"icc": 0.05}, {"k": 0.2}):
        hazards = ib.sample_size(**clustering, cluster_size=12, hazard_ratio=0.7, proportions=0.3)
        again = hazards.reestimate(times, outcome="days", status="died", cluster="site")
        assert (np.mean(again.proportions), again.hazard_ratio) == (pytest.approx(times["died"].mean(), abs=1e-3), 0.7)
    with pytest.raises(ib.DataError, match="plan is for a binary outcome"):
        risks.reestimate(times, outcome="days", cluster="site")
    with pytest.raises(ib.DataError, match="no formula for periods"):
        ib.sample_size(**TRIAL, design="crossover", cac=0.8).reestimate(data, **COLUMNS)


@pytest.mark.long
@pytest.mark.parametrize("is_binary", [False, True])
def test_a_second_look_keeps_the_level(is_binary):
    plan = second_look_checks.first_plan(is_binary, 12)
    rejected = sum(second_look_checks.one_trial(plan, 0, True, seed)[0] for seed in range(300))
    assert stats.binom.sf(rejected - 1, 300, 0.05) > 0.01


@pytest.mark.long
@pytest.mark.parametrize("kind", power_checks.FURTHER)
def test_each_further_kind_of_plan_has_its_power_in_simulation(kind):
    found = power_checks.further_plan(40, power_checks.FURTHER[kind]).simulate(1000, rng=1, workers=1, progress=False)
    assert found.power > found.formula_power - 0.02 - 2.5 * found.power_mcse and found.type_i_error < 0.075


@pytest.mark.parametrize("kind", ["Three arms, rates", "Clustering in one arm", "Subgroup", "Assurance, time to event"])
def test_a_few_simulated_trials_are_near_the_formula(kind):
    found = power_checks.further_plan(40, power_checks.FURTHER[kind]).simulate(80, rng=1, workers=1, progress=False)
    assert found.power == pytest.approx(found.formula_power, abs=0.15) and found.type_i_error < 0.15


def test_empty_clusters_are_noted_in_whichever_arm_has_them():
    def is_noted(sizes):
        plan = ib.power(**TRIAL | {"cluster_size": sizes}, cv=0.8, clusters=20)
        return Code.EMPTY_CLUSTERS in codes(plan.simulate(10, rng=1, workers=1, progress=False))

    assert list(map(is_noted, [(2, 30), (30, 2), (1, 30), (30, 1)])) == [True, True, False, False]


def test_a_pair_of_adjusted_priors_may_be_a_series():
    pair = [ib.priors.beta(2, b, adjusted_for=["age"]) for b in (38, 18)]
    as_list, as_series = (ib.sample_size(**TRIAL | {"icc": each}, adjusted=True) for each in (pair, pd.Series(pair)))
    assert as_series.power == as_list.power


def test_the_adjusted_icc_can_be_planned_from(screening):
    columns = {"cluster": "church", "arm": "arm", "covariates": ["age", "clinic_km"]}
    table = ib.icc_table(ib.load_example("screening-trial"), outcomes=["screened"], **columns)
    for result in (screening, table):
        plan = ib.sample_size(icc=result, adjusted=True, cluster_size=15, proportions=(0.35, 0.5))
        assert plan.icc.medians[0] == pytest.approx(table.table["estimate"][1], abs=1e-5)
        assert plan.icc.arms[0].adjusted_for == ("age", "clinic_km")
    with pytest.raises(ib.DataError, match="this icc has none"):
        ib.sample_size(**TRIAL, adjusted=True)


def test_the_paragraph_has_the_users_words_and_the_size_by_reml():
    data = interim(10, 0.1)
    words = {
        "names": {"clusters": "schools", "people": "pupils", "outcome": "reading"},
        "sources": {"icc": "the audit"},
    }
    text = ib.sample_size(**TRIAL | {"icc": ib.posterior(data, **COLUMNS, method="robust")}, **words).protocol
    by_reml = ib.sample_size(**TRIAL | {"icc": ib.estimate(data, **COLUMNS, method="mixed").estimate}).clusters[0]
    assert f"{by_reml} schools per arm would give 80%" in text and "a robust posterior, a Bayesian method" in text
    assert "each of 20 pupils" in text and "outcome is reading" in text and "the audit, an earlier study of 200" in text
    assert "y by cluster" not in text
    assert "0%" not in ib.sample_size(**TRIAL, r2_between=0.25, cluster_covariates=2).facts["Adjusts for"]


def test_every_format_holds_the_paragraph_with_the_users_text_as_text(tmp_path):
    plan = ib.sample_size(**TRIAL, names={"outcome": "<b>x</b> & 5% \\y"})
    saved = {ending: plan.save(tmp_path / f"plan.{ending}") for ending in ("html", "json", "csv", "xlsx", "md", "tex")}
    for ending in ("html", "json", "md", "tex"):
        assert "The number of clusters is the smallest that gives" in saved[ending].read_text(encoding="utf-8")
    assert all("<b>x" not in saved[ending].read_text(encoding="utf-8") for ending in ("html", "md", "tex"))
    assert plan.protocol in html.unescape(plan._repr_html_())
    assert pd.read_csv(saved["csv"])["For the protocol"][0] == plan.protocol
    assert dict(openpyxl.load_workbook(saved["xlsx"])["Summary"].values)["For the protocol"] == plan.protocol
