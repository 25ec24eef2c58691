"""Whole comparisons of counts, rates and ordinal outcomes, and what follows from them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core.note_codes import Code

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 100, "rng": 1}
RATE, COUNT, ORDINAL = {"exposure": "exposure"}, {"outcome_type": "count"}, {"outcome_type": "ordinal"}
DESIGN = {"sizes": [[10] * 12] * 2, "individual_effects": [0.3], "rng": 1}
TRIALS = {
    "rate": (sim.gamma_rates(rate=(2, 1.5), k=0.4, overdispersion=0.2, exposure=2, exposure_cv=0.5, **DESIGN), RATE),
    "count": (sim.gamma_rates(rate=(2, 1.5), k=0.4, **DESIGN), COUNT),
    "ordinal": (sim.cumulative_logit(icc=0.15, shares=(0.2, 0.5, 0.3), **DESIGN), ORDINAL),
}


@cache
def compared(kind):
    frame, keywords = TRIALS[kind]
    return ib.compare(frame, **Y, **keywords, arm="arm", covariates=["individual_x1"], **QUICK)


@pytest.mark.slow
def test_each_outcome_has_its_methods_columns_and_recommendation():
    rate, count, ordinal = map(compared, TRIALS)
    of_rates, moments = {"hayes-bennett", "mixed", "negative-binomial", "bayes", "robust"}, {"anova", "ancova"}
    assert set(rate.table["method"]) == of_rates
    assert set(count.table["method"]) == of_rates | moments | {"pearson", "gee"}
    assert list(rate.table.columns) == list(count.table.columns) == [*ordinal.table.columns, "quantity", "structure"]
    assert set(rate.table["quantity"]) == {"k", "icc"}
    assert set(ordinal.table.query("scale == 'latent'")["method"]) == {"mixed", "bayes"}
    found = [(each.recommended.quantity, each.recommended.scale) for each in (rate, count, ordinal)]
    assert found == [("k", "observed"), ("icc", "observed"), ("icc", "rank")]
    assert sorted(count.recommendations["quantity"]) == ["icc", "k"]
    assert repr(rate).index("  k  ") < repr(rate).index("  ICC  ")
    assert rate.table.query("quantity == 'icc'")["note"].str.contains("mean exposure of").all()


@pytest.mark.slow
@pytest.mark.parametrize("kind", TRIALS)
def test_a_result_is_saved_whole_and_has_a_report(kind, tmp_path):
    result = compared(kind)
    back = ib.load(result.save(tmp_path / "result.json"))
    pd.testing.assert_frame_equal(back.table, result.table, check_exact=True)
    assert repr(back) == repr(result)
    page = back.save(tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"Recommended {'k' if kind == 'rate' else 'ICC'}: {result.recommended.estimate:.3f}" in page
    assert page.count("<figure") >= 7


def test_k_is_a_prior_for_k_and_never_an_icc():
    result, (frame, _) = compared("rate"), TRIALS["rate"]
    prior = result.as_prior()
    assert (prior.scale, prior.quantile(0.5)) == ("k", pytest.approx(result.recommended.estimate, rel=0.01))
    for icc in (result, prior, result.recommended):
        with pytest.raises(ib.DataError, match="not an ICC"):
            ib.sample_size(icc=icc, cluster_size=10, difference=1, sd=2)
    with pytest.raises(ib.DataError, match="give one for k"):
        ib.posterior(frame, **Y, **RATE, method="robust", prior=ib.priors.beta(1, 9))
    narrow = ib.priors.from_interval(1.19, 1.21, scale="k")
    for method in ({"method": "robust"}, {"method": "bayes", "engine": "quadrature"}):
        fit = ib.estimate(frame, **Y, **RATE, **method, quantity="k", prior=narrow, rng=1)
        assert fit.estimate == pytest.approx(1.2, abs=0.02)


def test_overdispersion_fools_the_poisson_model_but_not_the_recommendation():
    frame = sim.gamma_rates([5] * 400, rate=4, k=0.2, overdispersion=1, rng=1)
    result = ib.compare(frame, **Y, **COUNT, **QUICK | {"resamples": 0})
    k = result.table.query("quantity == 'k'").drop_duplicates("method").set_index("method")
    for method, row in k.iterrows():
        assumes_poisson = method in ("hayes-bennett", "mixed", "bayes")
        assert ("The counts are overdispersed" in row["note"]) == assumes_poisson
        assert row["estimate"] > 0.4 if assumes_poisson else row["low"] < 0.2 < row["high"] < 0.35
    assert sum(note.code == Code.OVERDISPERSED for note in result.notes) == 1


def test_gamma_rates_inflate_the_poisson_models_k_and_it_mostly_says_so():
    trials = (sim.gamma_rates([1] * 100, rate=1, k=0.8, exposure=120, rng=seed) for seed in range(10))
    fits = [ib.estimate(frame, **Y, **RATE, method="mixed", quantity="k") for frame in trials]
    assert np.median([fit.estimate for fit in fits]) > 1
    assert sum(any("Use the robust k" in note for note in fit.notes) for fit in fits) >= 7


def test_rows_for_people_or_for_clusters_give_one_k_where_each_has_one_event_at_most():
    people = sim.gamma_rates([200] * 20, rate=0.05, k=0.5, exposure=1, exposure_cv=0.4, rng=1)
    people["y"] = people["y"].clip(upper=1)
    totals = people.groupby("cluster", as_index=False)[["y", "exposure"]].sum()
    first, second = (
        ib.compare(frame, **Y, **RATE, **QUICK | {"resamples": 0}).table.query("quantity == 'k'")
        for frame in (people, totals)
    )
    columns = ["estimate", "low", "high"]
    assert first[columns].to_numpy() == pytest.approx(second[columns].to_numpy(), abs=2e-3, nan_ok=True)
    assert "no overdispersion to model" in first.query("method == 'negative-binomial'")["note"].iloc[0]
    assert "cannot be told from clustering" in second.query("method == 'negative-binomial'")["note"].iloc[0]


def test_a_negative_moment_estimate_is_given_as_0_with_a_note():
    frame = pd.DataFrame({"y": [9, 10, 11, 10, 10, 10], "exposure": 100, "cluster": range(6)})
    fit = ib.estimate(frame, **Y, **RATE, method="hayes-bennett", resamples=20, rng=1)
    assert fit.estimate == 0
    assert any("k² = -0.096" in note for note in fit.notes)  # (0.4 - 10) / 10²


def test_two_categories_are_the_logistic_model():
    frame = sim.logit_normal([8] * 25, icc=0.15, prevalence=0.3, rng=1)
    binary, ordinal = (ib.estimate(frame, **Y, **kind, method="mixed") for kind in ({}, ORDINAL))
    assert (ordinal.estimate, ordinal.low, ordinal.high) == pytest.approx(
        (binary.estimate, binary.low, binary.high), abs=2e-4
    )


def test_the_median_odds_ratio_is_that_of_pairs_of_clusters(rats):
    latent = ib.estimate(rats, method="mixed").estimate
    effects = np.random.default_rng(1).normal(0, np.sqrt(latent / (1 - latent) * np.pi**2 / 3), (2, 400_000))
    ratio = ib.estimate(rats, method="mixed", quantity="median_ratio").estimate
    assert ratio == pytest.approx(np.median(np.exp(np.abs(effects[0] - effects[1]))), rel=0.01)


def test_the_beta_binomial_says_which_covariates_it_left_out(screening):
    rows = screening.table.query("method == 'beta-binomial'")
    assert rows["note"].str.contains("Not adjusted for 'age'").all()


def test_from_the_shell(shell):
    TRIALS["rate"][0].to_csv("trial.csv")
    columns = ["--outcome", "y", "--exposure", "exposure", "--cluster", "cluster", "--arm", "arm"]
    assert shell("prior", "--interval", 0.1, 1.2, "--scale", "k", "--out", "k.json")[0] == 0
    status, printed, _ = shell("compare", "trial.csv", *columns, "--method", "robust", "--prior", "k.json")
    prior = ib.priors.from_interval(0.1, 1.2, scale="k")
    expected = ib.estimate(TRIALS["rate"][0], **Y, **RATE, arm="arm", method="robust", prior=prior).estimate
    assert status == 0
    assert f"Recommended k: {expected:.3f}" in printed
