"""`compare` with periods and sub-clusters: the choice of a structure, and what every output says."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core import saving
from icc_bayes.core.note_codes import Code
from icc_bayes.icc.running import comparison_run as work
from tests.folders import REFERENCE

Scenario = ib.simulate.Scenario
COHORT = pd.read_csv(REFERENCE / "cohort.csv")
WEDGE = {"cluster": "cluster", "period": "period", "arm": "treated"}
QUICK = {"engine": "quadrature", "resamples": 50, "rng": 1}


@cache
def cohort():
    return ib.compare(COHORT, outcome="score", **WEDGE, person="person", covariates=["age"], **QUICK)


def robust(scenario, **keywords):
    return ib.compare(scenario.generate(1), **scenario.columns, methods=["robust"], **keywords)


@pytest.mark.parametrize(
    ("truth", "structure", "words"),
    [
        ({"decay": 0.7}, "decay", "strongly prefer decay to nested-exchangeable"),
        ({"cac": 0.5}, "nested-exchangeable", "strongly prefer nested-exchangeable to decay"),
    ],
)
def test_the_structure_that_made_the_data_is_preferred_and_recommended(truth, structure, words):
    result = robust(Scenario("normal", [30] * 200, 0.1, periods=6, **truth))
    assert result.table["structure"].unique()[0] == result.recommended.structure == structure
    assert set(result.table["structure"]) == {"nested-exchangeable", "decay", "exchangeable"}
    assert result.recommendations["quantity"].tolist() == ["icc", *truth]
    assert words in " ".join(repr(result).split())
    assert not any("does not fit" in note for note in result.notes)
    distances = result.by_distance
    assert (np.abs(distances["observed"] - distances[structure]) < distances["se"]).all()


def test_correlations_that_no_structure_has_are_noted_wherever_the_recommendation_goes():
    frame = Scenario("normal", [20] * 80, 0.02, periods=6, cac=1).generate(1)
    slope = np.random.default_rng(1).normal(size=80)[frame["cluster"] - 1]
    frame["y"] += 0.3 * slope * (frame["period"] - 3.5)
    result = ib.compare(frame, outcome="y", cluster="cluster", period="period", methods=["robust"])
    for notes in (result.notes, result.recommended.notes, result.as_prior().notes):
        assert any("does not fit throughout: at a distance of 5" in note for note in notes)


def test_an_exchangeable_structure_that_fits_is_named_but_not_recommended():
    result = robust(Scenario("normal", [20] * 20, 0.1, periods=2, cac=1))
    assert result.structures["structure"].tolist() == ["nested-exchangeable", "exchangeable"]
    assert result.recommendations["estimate"][1] < 1
    assert "fits about as well" in repr(result)


def test_the_structures_log_likelihoods_are_those_of_whole_matrices():
    y, x = COHORT["score"].to_numpy(), np.column_stack([pd.get_dummies(COHORT["period"]), COHORT["treated"]]) * 1.0
    cluster, period = COHORT["cluster"].to_numpy(), COHORT["period"].to_numpy()
    distance, found = np.abs(period[:, None] - period), []
    table = ib.compare(COHORT, outcome="score", **WEDGE, methods=["robust"]).structures
    for row in table.itertuples():
        kept = {"decay": row.decay**distance, "exchangeable": 1}.get(row.structure, np.where(distance, row.cac, 1))
        inverse = np.linalg.inv((1 - row.icc) * np.eye(len(y)) + row.icc * (cluster[:, None] == cluster) * kept)
        residual = y - x @ np.linalg.solve(information := x.T @ inverse @ x, x.T @ inverse @ y)
        determinants = np.linalg.slogdet(information)[1] - np.linalg.slogdet(inverse)[1]
        found.append(-(determinants + (len(y) - x.shape[1]) * np.log(residual @ inverse @ residual)) / 2)
    assert table["log_likelihood"].to_numpy() == pytest.approx(found - np.array(found)[table["chosen"]], abs=1e-6)


@pytest.mark.slow
def test_the_observed_correlations_leave_out_a_persons_own_pairs():
    result = robust(Scenario("normal", [6] * 200, 0.2, periods=3, decay=0.5, iac=0.8))
    assert result.by_distance["observed"].tolist() == pytest.approx([0.2, 0.1, 0.05], abs=0.06)


@pytest.mark.slow
def test_each_row_is_what_estimate_gives():
    table = cohort().table.query("quantity == 'iac' and adjusted_for.str.contains('age')")
    assert set(table["method"]) == {"gee", "mixed", "bayes", "robust"}
    for row in table.query("method != 'bayes' or structure == @cohort().recommended.structure").itertuples():
        options = {"engine": "quadrature"} if row.method == "bayes" else {}
        fit = ib.estimate(
            COHORT, outcome="score", **WEDGE, person="person", covariates=["age"], structure=row.structure,
            method=row.method, quantity="iac", interval=row.interval, resamples=50, rng=1, **options,
        )  # fmt: skip
        assert (row.estimate, row.low, row.high) == pytest.approx((fit.estimate, fit.low, fit.high), abs=1e-6)


def test_the_recommendation_is_without_covariates_and_its_prior_is_joint():
    result = cohort()
    assert result.recommended.adjusted_for == ("period", "treated")
    joint = result.as_prior().joint
    assert joint.table.median().tolist() == pytest.approx(result.recommendations["estimate"].tolist())
    assert result.as_prior(quantity="iac").quantile(0.5) == pytest.approx(joint.table["iac"].median())
    with pytest.raises(ib.DataError, match="and the structure"):
        result.as_prior(quantity="k")


@pytest.mark.slow
def test_a_comparison_comes_back_whole_and_its_report_and_plots_show_every_part(tmp_path):
    result = cohort()
    back = ib.load(result.save(tmp_path / "result.json"))
    assert (repr(back), saving.to_json(back)) == (repr(result), saving.to_json(result))
    assert max(map(len, repr(back).splitlines())) <= 120
    page = back.save(tmp_path / "report.html").read_text(encoding="utf-8")
    for words in (
        "Recommended IAC",
        "The structures",
        "how many periods they are apart",
        "(chosen)",
        "individual autocorrelation",
        "person=&",
    ):
        assert words in page
    assert "structure=" not in page  # so that the code that it gives makes the choice again
    assert len(back.plot("forest").axes) == len(back.plot("density").axes) == 3


def test_three_levels_have_arms_and_the_design_effect_of_whole_clusters():
    data = ib.load_example("school-classes")
    result = ib.compare(data, **QUICK)
    assert (result.structures, result.by_distance) == (None, None)
    alone = ib.estimate(data.query("arm == 'control'"), outcome="score", cluster="school", subcluster="class", arm=None,
                        method="mixed", quantity="cac")  # fmt: skip
    rows = result.table.query("group == 'control' and method == 'mixed' and quantity == 'cac'")
    assert rows["estimate"].iloc[0] == pytest.approx(alone.estimate)
    fit, (schools, classes) = (
        result.recommended.robust_posterior,
        (data.value_counts(by) for by in ("school", ["school", "class"])),
    )
    in_class, apart = (classes * (classes - 1)).sum(), (schools**2).sum() - (classes**2).sum()
    effects = 1 + (in_class * fit.draws() + apart * fit.draws(quantity="icc_between")) / len(data)
    assert result.design_effect[0] == pytest.approx(np.median(effects))


def test_a_slow_bootstrap_and_an_engine_that_cannot_serve_say_so(monkeypatch):
    monkeypatch.setattr(work, "_MOST_EFFORT", 1)
    result = ib.compare(ib.load_example("stepped-wedge"), structure="decay", **QUICK)
    assert "bca" not in set(result.table["interval"])
    assert result.table.query("method == 'bayes'")["estimate"].isna().all()
    for words in ("BCa was left out", "Use engine 'pymc'"):
        assert any(words in note for note in result.notes)
    assert result.median_ratio is None


def test_a_prior_for_a_structure_that_was_not_chosen_says_so():
    result = robust(Scenario("normal", [30] * 60, 0.1, periods=6, decay=0.7), prior=ib.priors.published("cac"))
    assert any(note.code == Code.PRIOR_UNUSED for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "scale"), [("count", "observed"), ("ordinal", "rank")])
def test_counts_and_ordinal_outcomes_get_the_methods_that_need_no_model(kind, scale, tmp_path):
    frame = COHORT.assign(y=pd.qcut(COHORT["score"], 4, labels=False))
    result = ib.compare(frame, outcome="y", outcome_type=kind, **WEDGE, **QUICK)
    assert {row.method for row in result.main_rows} <= {"ancova", "gee", "robust"}
    assert result.recommendations["scale"].tolist() == [scale] * 2
    assert result.as_prior().joint is not None
    assert "Recommended ICC within a period" in result.save(tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_rate_has_only_the_exchangeable_structure(tmp_path):
    keywords = {"outcome": "event", "exposure": "age", "methods": ["robust"]} | WEDGE
    frame = COHORT.assign(age=COHORT["age"].abs() + 1)
    with pytest.raises(ib.DataError, match="structure='exchangeable'"):
        ib.compare(frame, **keywords)
    result = ib.compare(frame, **keywords, structure="exchangeable")
    assert "Recommended k" in result.save(tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_effect_of_covariates_is_on_the_icc_within_a_period():
    keywords = {"outcome": "score", "covariates": ["age"], "resamples": 50, "rng": 1} | WEDGE
    table = ib.covariate_effects(COHORT, **keywords).table.query("model == 4")
    assert table["estimate"].tolist() == pytest.approx(
        [ib.estimate(COHORT, **keywords, method=method).estimate for method in ("ancova", "gee")]
    )


def test_from_the_shell(shell):
    COHORT.to_csv("cohort.csv", index=False)
    assert shell("prior", "--beta", 8, 2, "--scale", "cac", "--out", "cac.json")[0] == 0
    columns = ("--outcome", "score", "--cluster", "cluster", "--period", "period", "--person", "person")
    status, out, _ = shell(
        "compare", "cohort.csv", *columns, "--structure", "nested-exchangeable", "--method", "robust",
        "--prior", "cac.json", "--out", "r.json",
    )  # fmt: skip
    assert status == 0
    assert "Beta(8, 2) for the CAC" in out
    assert "Prior for the IAC" in shell("prior", "--from", "r.json", "--quantity", "iac")[1]
    assert shell("prior", "--published", "decay", "--out", "decay.html")[0] == 0
