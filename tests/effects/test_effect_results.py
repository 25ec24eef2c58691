"""What `effect` and `effect_table` accept, say and save; and simulating a plan by their methods."""

import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.planning.simulation import by_method

COLUMNS = {"outcome": "y", "cluster": "cluster", "arm": "arm"}
SCREENING = {"cluster": "church", "arm": "arm"}


@pytest.fixture
def data():
    cluster = np.arange(120) // 10
    y = np.random.default_rng(1).normal(size=120) + np.cos(cluster)
    return pd.DataFrame(
        {"y": y, "cluster": cluster, "arm": cluster % 2, "visit": np.arange(120) % 2, "event": 1 * (y > 0)}
    )


@pytest.fixture(scope="module")
def compared():
    return ib.effect(ib.load_example("screening-trial"), compare=True, engine="quadrature", resamples=200, rng=1)


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("labels", "control"),
    [
        (("Usual care", "Booklet"), "Usual care"),
        (("zinc", "PLACEBO"), "PLACEBO"),
        (("intervention", "leaflet"), "leaflet"),
        ((True, False), "False"),
    ],
)
def test_a_plain_control_is_found(data, labels, control):
    result = ib.effect(data.assign(arm=np.array(labels)[data["arm"]]), **COLUMNS)
    assert result.control == control
    assert result.estimate == pytest.approx(
        ib.effect(data, **COLUMNS).estimate * (1 if str(labels[0]) == control else -1)
    )


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda d: d.assign(arm=d["arm"] + 1), {}, "not plain which of '1' and '2'"),
        (lambda d: d.assign(arm=np.where(d["arm"], "control", "placebo")), {}, "not plain"),
        (lambda d: d, {"control": "usual"}, "the arms in column 'arm' are '0' and '1'"),
        (lambda d: d, {"arm": None}, "Give `arm`"),
        (lambda d: d.assign(arm=1 * (d["cluster"] == 3)), {}, "Arm '1' of column 'arm' has only one cluster"),
        (lambda d: d.assign(y=d["event"] * d["arm"]), {"measure": "ratio"}, "In arm '0' nobody"),
        (lambda d: d.assign(y=d["event"] | d["arm"]), {"measure": "odds-ratio"}, "In arm '1' everybody"),
        (lambda d: d.assign(region=d["cluster"] % 4), {"strata": "region"}, "each value of 'region'.*confounded"),
        (lambda d: d.assign(arm=d["visit"]), {"period": "visit"}, "each value of 'visit'.*confounded"),
        (lambda d: d.assign(dose=2.5 * d["arm"]), {"covariates": ["dose"]}, "confounded"),
        (lambda d: d, {"measure": "ratio"}, "values below 0"),
        (lambda d: d, {"outcome": "event", "method": "linear", "measure": "ratio"}, r"gee \(difference, ratio"),
        (lambda d: d.assign(y=d["y"].round()), {"outcome_type": "ordinal", "method": "gee"}, "mean scores"),
        (lambda d: d.assign(y=np.exp(d["y"])), {"status": "visit", "method": "mixed"}, r"independence \(ratio"),
        (lambda d: d, {"margin": 0.1}, "`margin` is for the `method` 'bayes'"),
        (lambda d: d, {"method": "bayes", "effect_prior": ib.priors.log_normal(0, 1)}, "priors.normal"),
        (lambda d: d, {"covariate": ["visit"]}, "Did you mean 'covariates'"),
    ],
)
def test_what_is_refused(data, change, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.effect(change(data), **COLUMNS | keywords)


@pytest.mark.parametrize(
    ("name", "value"), [("margin", 1.2), ("prior", ib.priors.beta(1, 20)), ("effect_prior", ib.priors.log_normal(0, 1))]
)
def test_a_comparison_without_a_bayesian_model_refuses_its_settings(data, name, value):
    with pytest.raises(ib.DataError, match=f"`{name}` is for the `method` 'bayes'. That method has no model"):
        ib.effect(data.assign(y=np.exp(data["y"])), **COLUMNS, status="visit", compare=True, **{name: value})


def test_the_people_and_clusters_lost_from_each_arm(data):
    data.loc[(data["cluster"] == 1) | data.index.isin([0, 1, 2]), "y"] = np.nan
    (note,) = (note for note in ib.effect(data, **COLUMNS).notes if note.code == Code.LOST_FROM_ARMS)
    assert note.about == {"people": {"0": 3, "1": 10}, "clusters": {"0": 0, "1": 1}}
    assert "10 of 60 people and 1 of 6 clusters" in note


def test_the_people_lost_from_rows_that_have_both_trials_and_a_frequency():
    """Each row is 3 groups of 5 people, and an arm has 24 rows."""
    table = pd.DataFrame({"cluster": np.arange(48) // 4, "y": np.arange(48.0) ** 2 % 5, "size": 5, "groups": 3})
    table = table.assign(arm=table["cluster"] % 2, y=table["y"].where(table.index > 0))
    notes = ib.effect(table, **COLUMNS, trials="size", frequency="groups").notes
    (note,) = (note for note in notes if note.code == Code.LOST_FROM_ARMS)
    assert note.about["people"] == {"0": 15, "1": 0} and "15 of 360 people" in note


def test_an_arm_that_never_switches_has_a_serious_note(data):
    with pytest.warns(ib.IccWarning, match="If one is a baseline"):
        ib.effect(data, **COLUMNS, period="visit")
    switching = ib.effect(data.assign(arm=data["arm"] * data["visit"]), **COLUMNS, period="visit")
    assert Code.ARM_NEVER_SWITCHES not in codes(switching)


@pytest.mark.slow
def test_a_comparison_lines_up_every_method_and_says_what_each_estimates(compared):
    table = compared.table
    assert list(table["method"].unique()) == [
        "linear",
        "independence",
        "gee",
        "mixed",
        "cluster-level",
        "permutation",
        "bayes",
    ]
    assert table.loc[table["interval"] == "bca", "method"].tolist() == ["linear", "independence", "gee"]
    assert compared.estimate == ib.effect(ib.load_example("screening-trial")).estimate
    printed = " ".join(repr(compared).split())
    for words in (
        "'intervention' against 'control'",
        "screened = yes",
        "marginal",
        "conditional on the cluster",
        "protocol",
    ):
        assert words in printed
    assert sum(len(panel.get_yticks()) for panel in compared.plot().axes) == len(table)


def test_methods_that_weight_differently_are_told_apart():
    cluster = np.repeat(np.arange(24), np.tile([5, 5, 80, 80], 6))
    y = np.random.default_rng(1).normal(size=len(cluster)) + 2 * (cluster % 4 == 3)
    data = pd.DataFrame({"y": y, "cluster": cluster, "arm": cluster % 2})
    result = ib.effect(data, **COLUMNS, compare=True, resamples=0, engine="quadrature", rng=1)
    by_estimand = result.table.groupby("estimand")["estimate"].first()
    assert by_estimand[["person", "cluster"]].tolist() == pytest.approx([2 * 80 / 85, 1], abs=0.3)
    assert "weight the clusters differently" in " ".join(repr(result).split())


@pytest.mark.slow
def test_a_result_is_saved_whole_and_its_report_repeats_it(compared, tmp_path):
    table = ib.effect_table(ib.load_example("screening-trial"), outcomes=["screened", "age"], **SCREENING)
    for result in (compared, table):
        assert repr(ib.load(result.save(tmp_path / "result.json"))) == repr(result)
        page, names = result.save(tmp_path / "report.html").read_text(encoding="utf-8"), {}
        exec(unescape(re.search(r"<pre>(.*?)</pre>", page, re.DOTALL)[1]), names)
        pd.testing.assert_frame_equal(names["result"].table, result.table)
        for ending in ("csv", "xlsx", "md", "tex"):
            assert result.save(tmp_path / f"result.{ending}").stat().st_size > 300


def test_the_table_of_a_trial():
    trial = ib.load_example("screening-trial")
    result = ib.effect_table(trial, outcomes=["absent", "screened", "age"], **SCREENING)
    _, absolute, relative, age = (row for _, row in result.table.iterrows())
    for row, outcome in ((absolute, "screened"), (relative, "screened"), (age, "age")):
        alone = ib.effect(trial, outcome=outcome, **SCREENING, measure=row["measure"])
        assert (row["estimate"], row["low"], row["p"]) == (alone.estimate, alone.low, alone.p)
        assert row["icc"] == pytest.approx(ib.estimate(trial, outcome=outcome, **SCREENING, method="robust").estimate)
    control = trial[trial["arm"] == "control"]
    events = (control["screened"] == "yes").sum()
    assert (absolute["control_events"], absolute["control_clusters"]) == (events, control["church"].nunique())
    assert age["control_sd"] == pytest.approx(control["age"].std())
    assert f"{events}/{len(control)} ({events / len(control):.1%})" in repr(result)
    assert Code.OUTCOME_REFUSED in codes(result)


@pytest.mark.slow
def test_with_periods_the_table_has_both_iccs_whatever_the_structure():
    wedge, columns = (
        ib.load_example("stepped-wedge"),
        {"trials": "patients", "cluster": "clinic", "arm": "treated", "period": "quarter"},
    )
    row = ib.effect_table(wedge, outcomes=["tested"], **columns, structure="decay").table.iloc[0]
    nested = ib.posterior(wedge, outcome="tested", **columns, method="robust")
    assert row[["icc", "icc_between", "cac"]].tolist() == pytest.approx(nested.table["estimate"].tolist())
    assert row["estimate"] == ib.effect(wedge, outcome="tested", **columns, structure="decay").estimate


def test_a_table_keeps_the_difference_where_there_is_no_ratio(data):
    result = ib.effect_table(
        data.assign(event=data["event"] * data["arm"]),
        outcomes=["event"],
        cluster="cluster",
        arm="arm",
        method="cluster-level",
    )
    assert result.table["estimate"].notna().tolist() == [True, False] and "nobody" in result.table["note"][1]


@pytest.mark.parametrize("method", ["anova", "mixed", "pearson"])
def test_an_icc_table_by_another_method_with_counts_and_sds(method):
    trial = ib.load_example("screening-trial")
    row = ib.icc_table(trial, outcomes=["screened"], **SCREENING, method=method, rng=1).table.iloc[0]
    alone = ib.estimate(trial, outcome="screened", **SCREENING, method=method, scale=row["scale"], rng=1)
    assert row["estimate"] == pytest.approx(alone.estimate) and row["high"] == pytest.approx(alone.high, rel=0.1)
    assert row["events"] == (trial["screened"] == "yes").sum()
    assert ib.icc_table(trial, outcomes=["age"], **SCREENING).table["sd"][0] == pytest.approx(trial["age"].std())


def test_an_icc_table_by_another_method_leads_with_the_unadjusted_row():
    trial, keywords = ib.load_example("screening-trial"), SCREENING | {"method": "mixed"}
    table = ib.icc_table(trial, outcomes=["age"], covariates=["clinic_km"], by_arm=True, **keywords).table
    assert table["adjusted_for"].tolist() == ["arm", "arm, clinic_km", "", "clinic_km", "", "clinic_km"]
    wedge = {"trials": "patients", "cluster": "clinic", "arm": "treated", "period": "quarter", "method": "ancova"}
    assert ib.icc_table(ib.load_example("stepped-wedge"), outcomes=["tested"], **wedge).table["estimate"].notna().all()


def test_from_the_shell(shell):
    example = ("effect", "--example", "screening-trial")
    trial, columns = ib.load_example("screening-trial"), ("--cluster", "church", "--arm", "arm")
    assert shell(*example, "--measure", "ratio", "--control", "intervention", "--out", "a.json")[0] == 0
    assert ib.load("a.json").estimate == pytest.approx(1 / ib.effect(trial, measure="ratio").estimate)
    assert (
        shell(
            *example,
            *columns,
            "--outcome",
            "screened",
            "--outcome",
            "age",
            "--measure",
            "odds-ratio",
            "--out",
            "b.json",
        )[0]
        == 0
    )
    assert ib.load("b.json").table["measure"].tolist() == ["difference", "odds-ratio", "difference"]
    bayes = ("--method", "bayes", "--engine", "quadrature", "--seed", 1, "--ratio-prior", 0, 0.5, "--margin", 0.05)
    assert shell(*example, *bayes, "--out", "c.json")[0] == 0
    expected = ib.effect(
        trial, method="bayes", engine="quadrature", rng=1, effect_prior=ib.priors.log_normal(0, 0.5), margin=0.05
    )
    assert ib.load("c.json").probability == expected.probability
    assert "--control is 'x'" in shell(*example, "--control", "x")[2]
    assert (
        "--compare is for one outcome"
        in shell(*example, *columns, "--outcome", "age", "--outcome", "screened", "--compare")[2]
    )


MEANS = {"icc": 0.05, "cluster_size": 10, "difference": 0.5, "sd": 1}


def test_a_plans_own_analysis_is_the_independence_method_on_the_same_trials():
    plan = ib.power(**MEANS, clusters=8, cv=0.5, cluster_loss=0.1)
    trial, values = plan.trial, plan.icc.nodes.take(0)
    planned = trial.outcome.analyse(trial, [trial.design.generate(trial, values, np.random.default_rng(1))])
    table = by_method.generated(trial, values, np.random.default_rng(1))
    estimate, error, _ = by_method.figures(trial, table, by_method.method_named("independence"))[:, 0]
    assert (estimate, error) == pytest.approx((planned.estimate[0], planned.error[0]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keywords", "method"),
    [
        (MEANS, "linear"),
        (MEANS | {"arms": 3}, "cluster-level"),
        (MEANS | {"matching": 0.5}, "linear"),
        (MEANS | {"subclusters": 2, "cac": 0.5}, "independence"),
        (MEANS | {"design": "crossover", "cac": 0.8, "iac": 0.4}, "mixed"),
        (MEANS | {"difference": 0, "margin": 0.5, "direction": "increase"}, "linear"),
        ({"icc": 0.05, "cluster_size": 20, "proportions": (0.3, 0.5)}, "mixed"),
        ({"k": 0.25, "exposure": 100, "rates": (0.3, 0.2)}, "gee"),
        ({"icc": 0.05, "cluster_size": 20, "proportions": 0.5, "hazard_ratio": 0.5}, "independence"),
    ],
)
def test_a_plan_simulated_by_a_method_has_about_its_power(keywords, method):
    plan = ib.sample_size(**keywords)
    found = plan.simulate(40, method=method, rng=1, workers=1)
    assert stats.binomtest(round(40 * found.power), 40, plan.power).pvalue > 0.002 and found.type_i_error <= 0.2
    assert Code.TRIALS_FAILED not in codes(found) and found.settings["method"] == method


@pytest.mark.parametrize(
    ("keywords", "method", "message"),
    [
        (MEANS, "bayes", "choose from linear"),
        (MEANS | {"design": "factorial"}, "linear", "factorial"),
        (MEANS | {"design": "crossover", "cac": 0.8}, "cluster-level", "does not apply"),
        ({"icc": 0.05, "cluster_size": 20, "proportions": 0.3, "hazard_ratio": 0.6}, "gee", "does not apply"),
    ],
)
def test_plans_that_a_method_cannot_simulate(keywords, method, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**keywords).simulate(20, method=method)


def test_an_outcome_in_tiny_units_is_not_saved_or_shown_as_zero(data, tmp_path):
    usual, tiny = (data.assign(y=unit * (data["y"] + 5)) for unit in (1, 1e-13))
    columns = {"outcomes": ["y"], "cluster": "cluster", "arm": "arm"}
    for make, names in (
        (lambda frame: ib.effect(frame, **COLUMNS), ["estimate", "se", "low", "high"]),
        (lambda frame: ib.effect_table(frame, **columns), ["estimate", "low", "high"]),
        (lambda frame: ib.icc_table(frame, **columns), ["mean"]),
    ):
        saved = pd.read_csv(make(tiny).save(tmp_path / "tiny.csv"))
        assert 1e13 * saved[names].to_numpy() == pytest.approx(make(usual).table[names].to_numpy(), rel=1e-5)
    effect, shown = ib.effect(tiny, **COLUMNS), f"{1e-13 * ib.effect(usual, **COLUMNS).estimate:.3g}"
    assert shown in str(effect)
    assert shown in effect.save(tmp_path / "tiny.md").read_text()
