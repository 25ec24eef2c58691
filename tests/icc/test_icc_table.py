"""A table of several outcomes."""

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.results.reproduce import call

pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")
OUTCOMES = ["cured", "score", "visits", "grade", "same", "absent"]
TYPES = {"outcome_type": {"grade": "ordinal"}, "exposure": {"visits": "years"}}


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(1)
    frame = ib.simulate.normal([12] * 10, icc=0.2, mean=(0, 0.2), rng=1).rename(columns={"y": "score"})
    noisy = frame["score"] + rng.normal(size=240)
    frame = frame.assign(cured=noisy > 0, grade=np.digitize(noisy, [-1, 0, 1]), same=1, age=rng.normal(size=240))
    frame = frame.assign(years=rng.uniform(1, 2, 240), visits=rng.poisson(np.exp(frame["score"] / 2)))
    frame.loc[frame["cluster"] == 1, "score"] = np.nan
    return frame


@pytest.fixture(scope="module")
def result(trial):
    return ib.icc_table(
        trial, outcomes=OUTCOMES, cluster="cluster", arm="arm", covariates=["age"], by_arm=True, **TYPES
    )


def test_each_outcome_has_its_own_type_people_and_recommended_value(trial, result):
    rows = result.main_rows.set_index("outcome")
    assert rows["type"].tolist() == ["binary", "continuous", "count", "ordinal", "", ""]
    assert rows.loc[["cured", "score"], ["n", "n_clusters"]].values.tolist() == [[240, 20], [228, 19]]
    assert (rows.loc["visits", "quantity"], rows.loc["grade", "scale"]) == ("k", "rank")
    for name in OUTCOMES[:4]:
        own = {keyword: values.get(name) for keyword, values in TYPES.items()}
        alone = ib.estimate(trial, outcome=name, cluster="cluster", arm="arm", method="robust", **own)
        assert rows.loc[name, ["estimate", "low", "high"]].tolist() == pytest.approx(
            [alone.estimate, alone.low, alone.high]
        )


def test_the_anova_and_the_design_effect_follow_their_formulas(trial, result):
    for group, rows in (("overall", trial), ("1", trial[trial["arm"] == 1])):
        row = result.table.query(f"outcome == 'cured' and group == '{group}'").iloc[0]
        clusters = rows["cured"].astype(float).groupby(rows["cluster"])
        between, within = 12 * clusters.mean().var(), clusters.var().mean()
        assert row["anova"] == pytest.approx((between - within) / (between + 11 * within))
        assert row["design_effect"] == pytest.approx(1 + 11 * row["estimate"])
        assert (row["mean"], row["cluster_size"]) == pytest.approx((rows["cured"].mean(), 12))


def test_arms_and_covariates_add_rows_only_on_request(trial, result):
    rows = result.table.query("outcome == 'score'")
    assert rows["group"].tolist() == ["overall", "overall", "0", "0", "1", "1"]
    assert rows["adjusted_for"].tolist() == ["arm", "arm, age", "", "age", "", "age"]
    adjusted = ib.estimate(trial, outcome="score", cluster="cluster", arm="arm", covariates=["age"], method="ancova")
    assert rows["anova"].iloc[1] == pytest.approx(adjusted.estimate)
    assert len(ib.icc_table(trial, outcomes=OUTCOMES[:2], cluster="cluster", arm="arm").table) == 2


def test_an_outcome_that_fails_keeps_its_row_and_says_why(result):
    rows = result.main_rows.set_index("outcome")
    assert rows.loc[["same", "absent"], "estimate"].isna().all()
    assert "no column 'absent'" in rows.loc["absent", "note"]
    assert any(note.startswith("same: ") for note in result.notes)
    assert any(note.startswith("score: Dropped 12 of 240") for note in result.notes)
    assert "2 could not be estimated" in result.headline
    assert not any("BCa" in note for note in result.notes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"cluster": "clinic"}, "No outcome could be analysed. There is no column 'clinic'"),
        ({"outcomes": []}, "`outcomes` is empty"),
        ({"trials": {"typo": "n"}}, "entry for 'typo'"),
        ({"by_arm": True}, "needs `arm`"),
    ],
)
def test_a_mistake_that_is_not_one_outcomes_is_an_error(trial, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.icc_table(trial, **{"outcomes": OUTCOMES[:2], "cluster": "cluster"} | keywords)


def test_periods_give_the_icc_within_one():
    wedge, columns = ib.load_example("stepped-wedge"), {"trials": "patients", "cluster": "clinic", "period": "quarter"}
    table = ib.icc_table(wedge, outcomes=["tested"], **columns, structure="decay")
    alone = ib.estimate(wedge, outcome="tested", **columns, structure="decay", method="robust")
    assert table.table["estimate"].item() == pytest.approx(alone.estimate)
    assert "within one period (quarter)" in table.describe()


@pytest.mark.slow
def test_it_saves_draws_and_repeats(trial, result, tmp_path):
    back = ib.load(result.save(tmp_path / "table.json"))
    pd.testing.assert_frame_equal(back.table, result.table)
    assert repr(back) == repr(result)
    for ending in ("html", "csv", "md", "tex"):
        assert "absent" in back.save(tmp_path / f"table.{ending}").read_text(encoding="utf-8")
    assert len(pd.read_excel(back.save(tmp_path / "table.xlsx"), engine="openpyxl")) == len(result.table)
    assert [len(panel.get_yticks()) for panel in back.plot().axes] == [20, 6]
    exec(call("icc_table", back.settings, origin=back.origin), names := {"data": trial})
    pd.testing.assert_frame_equal(names["result"].table, result.table)


def test_a_prior_takes_it_as_one_study(result):
    by_hand = (
        result.main_rows.iloc[:2].rename(columns={"estimate": "icc"})[["icc", "n", "n_clusters"]].assign(study="A")
    )
    prior = ib.priors.from_studies(result)
    assert prior.quantile([0.1, 0.9]) == pytest.approx(ib.priors.from_studies(by_hand).quantile([0.1, 0.9]))
    assert "Left out 'visits', 'grade', 'same' and 'absent'" in prior.notes[0]


def test_from_the_shell(shell, trial):
    trial.to_csv("trial.csv", index=False)
    command = ["compare", "trial.csv", "--cluster", "cluster", "--outcome", "score", "--outcome", "visits"]
    status, printed, _ = shell(*command, "--exposure", "visits=years", "--out", "table.json")
    assert (status, printed) == (0, ib.load("table.json").describe() + "\n")
    assert ib.load("table.json").table["quantity"].tolist() == ["icc", "k"]
    assert "model of 1 estimate" in shell("prior", "--studies", "table.json")[1]
    for extra, message in (
        (["--method", "gee", "--method", "anova"], "takes one --method"),
        (["--event", "a", "--event", "b"], "OUTCOME=VALUE"),
    ):
        status, _, complaint = shell(*command, *extra)
        assert (status, message in complaint) == (2, True)


@pytest.mark.parametrize("structure", [None, "exchangeable"])
def test_periods_keep_their_anova_with_and_without_covariates(structure):
    rng = np.random.default_rng(2)
    site, period = np.repeat(range(14), 24), np.tile(np.repeat(range(4), 6), 14)
    drifting = 0.4 * rng.normal(size=(14, 4)).cumsum(axis=1)
    data = pd.DataFrame({"site": site, "period": period, "age": rng.normal(size=site.size)})
    data["y"] = drifting[site, period] + data["age"] + rng.normal(size=site.size)
    columns = {"cluster": "site", "period": "period", "structure": structure}
    table = ib.icc_table(data, outcomes=["y"], covariates=["age"], **columns).table
    expected = [
        ib.estimate(data, outcome="y", covariates=covariates, **columns, method="ancova", resamples=20).estimate
        for covariates in ([], ["age"])
    ]
    assert table["anova"].tolist() == pytest.approx(expected)


def test_another_method_and_its_latent_scale_are_named(trial):
    columns = {"cluster": "cluster", "outcome_type": {"grade": "ordinal"}}
    table = ib.icc_table(trial, outcomes=["score", "grade"], **columns, method="mixed")
    assert table.table["scale"].tolist() == ["observed", "latent"]
    assert "For grade the ICC is on the latent scale" in " ".join(table.about)
    assert "recommended" not in str(table.document())
    figure = table.plot()
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["score", "grade (latent)"]
    assert figure.legends[0].texts[0].get_text() == "Mixed model, with 95% interval"
