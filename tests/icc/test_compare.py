import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.manual import ABOUT_THE_ROBUST_POSTERIOR

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 300, "rng": 1}


def said(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.slow
def test_the_table_has_one_row_per_group_method_scale_and_interval(screening):
    table = screening.table
    assert (
        " ".join(table.columns)
        == "group method scale adjusted_for estimate se interval level low high n_clusters n note"
    )
    assert not table.duplicated(["group", "method", "scale", "interval", "adjusted_for"]).any()
    assert table["group"].unique().tolist() == ["overall", "control", "intervention"]
    overall = table[table["group"] == "overall"]
    everything = "arm, age, clinic_km"
    assert overall.groupby("method", sort=False)["adjusted_for"].unique().map(list).to_dict() == {
        "anova": [""], "ancova": [everything], "fleiss-cuzick": [""], "pearson": [""], "gee": [everything],
        "mixed": [everything], "beta-binomial": ["arm, clinic_km"], "bayes": ["arm", everything],
        "robust": ["arm", everything],
    }  # fmt: skip
    assert overall.query("method == 'anova'")["interval"].tolist() == ["modified-wald", "linear", "smith", "bca"]
    assert (table["low"] < table["high"]).all()


@pytest.mark.slow
@pytest.mark.parametrize("arm", [None, "arm"])
@pytest.mark.parametrize("covariates", [[], ["individual_x1"], ["constant"]])
def test_no_model_is_fitted_twice(arm, covariates):
    frame = sim.normal([5] * 10, icc=(0.1, 0.1), individual_effects=[1], rng=1).assign(constant=1)
    result = ib.compare(frame, **Y, arm=arm, covariates=covariates, **QUICK)
    assert not result.table.duplicated(["group", "method", "scale", "interval", "adjusted_for"]).any()
    assert result.recommended.posterior.groups == ("overall",)
    assert "arm" not in result.as_prior().source


@pytest.mark.slow
def test_each_overall_row_is_what_estimate_gives(screening):
    data, columns = ib.load_example("screening-trial"), {"outcome": "screened", "cluster": "church", "arm": "arm"}
    for row in (row for row in screening.rows if row.group == "overall"):
        engine = {"engine": "quadrature"} if row.method == "bayes" else {}
        request = {
            "method": row.method,
            "scale": row.scale,
            "interval": row.interval,
            "covariates": row.adjusted_for[1:],
        }
        alone = ib.estimate(data, **columns, **request, **engine, resamples=200, rng=1)
        assert (alone.estimate, alone.low, alone.high) == pytest.approx((row.estimate, row.low, row.high))


def test_an_arms_rows_come_from_that_arm_alone(screening):
    control = ib.load_example("screening-trial").query("arm == 'control'")
    alone = ib.estimate(control, outcome="screened", cluster="church", covariates=["age", "clinic_km"], method="mixed")
    row = screening.table.query("group == 'control' and method == 'mixed' and scale == 'latent'").iloc[0]
    assert (row.estimate, row.high, row.n, row.n_clusters) == pytest.approx((alone.estimate, alone.high, 380, 25))


def test_the_recommended_icc_and_its_design_effect(screening):
    best, sizes = screening.recommended, ib.load_example("screening-trial").groupby("church").size()
    assert (best.method, best.scale, best.group, best.adjusted_for) == ("robust", "observed", "overall", ("arm",))
    expected = 1 + ((1 + sizes.var(ddof=0) / sizes.mean() ** 2) * sizes.mean() - 1) * best.estimate
    assert screening.design_effect[0] == pytest.approx(expected)
    assert screening.as_prior().quantile(0.5) == pytest.approx(best.estimate)


def test_the_summary_fits_a_screen(screening):
    lines = repr(screening).splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 120
    assert f"Recommended ICC: {screening.recommended.estimate:.3f}" in repr(screening)


def test_unremarkable_data_get_no_notes():
    assert ib.compare(sim.normal([10] * 60, icc=(0.2, 0.2), rng=1), **Y, arm="arm", **QUICK).notes == ()


def test_arms_that_differ_in_level_inflate_the_unadjusted_estimates():
    result = ib.compare(sim.beta_binomial([20] * 20, icc=0.05, prevalence=(0.2, 0.6), rng=1), **Y, arm="arm", **QUICK)
    assert said(result, "prevalences differ")
    overall = result.table.query("group == 'overall'")
    assert set(overall[overall["note"].str.contains("inflated")]["method"]) == {"anova", "fleiss-cuzick", "pearson"}
    assert said(result, "Few clusters: with 40 clusters")


def test_arms_that_differ_in_icc():
    result = ib.compare(sim.normal([15] * 30, icc=(0.02, 0.4), rng=1), **Y, arm="arm", **QUICK)
    assert said(result, "arm 1 minus arm 0")
    assert said(result, "bootstrap interval")
    assert said(result.as_prior(), "ICCs appear to differ")
    bootstrap, bayes, robust = result.differences.itertuples()
    control, treated = result.table.query("method == 'anova' and interval == 'f' and group != 'overall'")["estimate"]
    assert bootstrap.estimate == pytest.approx(treated - control)
    assert bootstrap.low < 0.38 < bootstrap.high
    assert min(bayes.probability_larger, robust.probability_larger) > 0.99
    assert said(result, f"{robust.estimate:.3f} (95% credible interval")


def test_cluster_size_related_to_the_outcome():
    frame = sim.normal(range(5, 45), icc=0.1, rng=1)
    assert not said(ib.compare(frame, **Y, methods=["anova"], **QUICK), "size is related")
    assert said(
        ib.compare(frame.assign(y=frame["y"] + frame["cluster"] / 30), **Y, methods=["anova"], **QUICK),
        "size is related",
    )


@pytest.mark.parametrize(("icc", "skewness", "noted"), [(0.3, 1.5, True), (0.3, 0, False), (0.01, 1.5, False)])
def test_a_skewed_outcome_with_a_large_icc_is_noted_on_the_recommendation(icc, skewness, noted):
    result = ib.compare(sim.normal([10] * 60, icc=icc, skewness=skewness, rng=1), **Y, methods=["bayes"], **QUICK)
    assert said(result, "skewed") == said(result.recommended, "skewed") == noted


def test_thirty_small_families_are_said_to_be_too_little():
    frame = sim.beta_binomial([1] * 17 + [2] * 9 + [3] * 4, icc=0.001, prevalence=0.5, rng=1)
    assert said(ib.compare(frame, **Y, methods=["bayes"], **QUICK).recommended, "say little")


def test_a_method_that_cannot_run_keeps_its_row(galton):
    result = ib.compare(galton, methods=["fleiss-cuzick", "pearson"], resamples=0)
    assert result.table.query("method == 'fleiss-cuzick'")["note"].str.contains("needs a binary outcome").all()
    assert "no interval" in result.table.query("method == 'pearson'")["note"].item()
    assert result.recommended is None
    with pytest.raises(ib.DataError, match="method 'bayes'"):
        result.as_prior()


def test_models_1_to_4_tell_the_levels_apart(galton):
    table = ib.covariate_effects(galton, resamples=500, rng=1).table
    ancova = table[table["method"] == "ancova"]
    assert ancova["adjusted_for"].tolist() == ["", "mother_height", "sex", "mother_height, sex"]
    assert ancova["estimate"].tolist() == pytest.approx(
        [0.1706413, 0.1370786, 0.3901661, 0.3249237], abs=1e-6
    )  # R's lm
    icc, n0 = ancova["estimate"], ancova["n0"]
    equation_5 = 2 * (1 - icc) ** 2 * (1 + (n0 - 1) * icc) ** 2 / (n0**2 * 204 * (1 - 205 / 934))
    assert ancova["analytic_variance"].tolist() == pytest.approx(equation_5.tolist())
    assert (table["bootstrap_variance"] / table["analytic_variance"]).between(0.6, 1.5).all()
    assert table[["low", "high", "skewness", "kurtosis", "normality_p"]].notna().all(axis=None)
    only_sex = ib.covariate_effects(galton, covariates=["sex"], resamples=50, rng=1)
    assert said(only_sex, "Model 2 is the same as Model 1")


def test_draws_from_your_own_model_join_the_comparison(screening):
    draws = np.random.default_rng(1).beta(20, 80, (4, 500))
    joined = screening.with_draws(draws, name="Mine", scale="observed", adjusted_for=["arm"])
    row = joined.table.query("method == 'Mine'").iloc[0]
    assert (row.estimate, row.high, row.note) == (
        np.median(draws),
        pytest.approx(np.quantile(draws, 0.975), abs=1e-3),
        "",
    )
    assert len(joined.table) == len(screening.table) + 1
    assert "Mine" in repr(joined)
    assert "Mine" in [label.get_text() for label in joined.plot().axes[0].get_yticklabels()]
    stuck = screening.with_draws(draws + np.array([[0], [0], [0], [0.2]]), name="Stuck", scale="latent")
    assert said(stuck, "Stuck: Poor MCMC fit")
    for bad, message in ((draws * 100, "outside -1 to 1"), (draws[..., None], "shape"), ("icc", "array of numbers")):
        with pytest.raises(ib.DataError, match=message):
            screening.with_draws(bad, name="Bad", scale="observed")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"covariates": ["sex"]}, "cannot adjust for covariates. These can: 'ancova'"),
        ({"method": "anvoa"}, "Did you mean 'anova'"),
        ({"method": "fleiss-cuzick"}, "needs a binary outcome"),
        ({"interval": "modified-wald"}, "choose from f, linear, smith, bca, percentile"),
        ({"method": "mixed", "scale": "latent"}, "choose from observed"),
        ({"method": "mixed", "nodes": 5}, "for a binary outcome"),
        ({"link": "log"}, "it is for method 'gee'"),
        ({"method": "gee", "link": "logit"}, "needs a binary outcome"),
        ({"level": 95}, "For 95%, write 0.95"),
        ({"resamples": 10**9}, "from 20 to 1,000,000"),
        ({"rng": -1}, "seed"),
    ],
)
def test_what_a_method_cannot_do_is_refused(galton, keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.estimate(galton, outcome="height", cluster="family", **keywords)


def test_an_examples_own_covariates_go_only_to_methods_that_adjust(galton):
    assert ib.estimate(galton).adjusted_for == ()
    assert ib.estimate(galton, method="ancova").adjusted_for == ("mother_height", "sex")


@pytest.mark.slow
def test_the_callers_frame_is_untouched(rats):
    before = rats.copy()
    ib.compare(rats, **QUICK)
    pd.testing.assert_frame_equal(rats, before)


def test_a_robust_row_on_its_own_still_says_whose_method_it_is(rats):
    rows = ib.compare(rats, methods=["anova", "robust"], resamples=0).rows
    assert {row.method for row in rows if ABOUT_THE_ROBUST_POSTERIOR in str(row.document())} == {"robust"}
