"""Simulated periods and sub-clusters have the correlations that were asked for."""

import numpy as np
import pytest

import icc_bayes as ib
from icc_bayes.simulate.studies import periods as period_study

Scenario = ib.simulate.Scenario


@pytest.mark.parametrize(
    ("generator", "fields"),
    [
        ("normal", {"decay": 0.6, "iac": 0.5, "skewness": 1}),
        ("normal", {"cac": 0.6}),
        ("emrich-piedmonte", {"decay": 0.6, "iac": 0.3, "prevalence": 0.2}),
        ("logit-normal", {"decay": 0.6, "prevalence": 0.2}),
        ("beta-binomial", {"cac": 0.6, "prevalence": 0.2}),
    ],
)
def test_the_plain_correlations_of_pairs(generator, fields):
    frame = Scenario(generator, [2] * 60_000, 0.2, periods=3, **fields).generate(1)
    found = np.corrcoef(frame["y"].to_numpy().reshape(-1, 6).T)[0]  # one person's periods, and then the other's
    of_two = 0.2 * 0.6 ** np.array([0, 1, 2 if "decay" in fields else 1])
    assert found[1:] == pytest.approx([*(of_two[1:] + 0.8 * fields.get("iac", 0)), *of_two], abs=0.015)


def test_a_scenario_like_ones_own_data():
    scenario = Scenario.from_data(ib.load_example("school-classes"))
    fit = ib.posterior(ib.load_example("school-classes"), method="robust")
    assert (scenario.subclusters, scenario.cac) == (4, np.median(fit.draws(quantity="cac")))


@pytest.mark.parametrize(
    ("icc", "fields"),
    [
        (0.3, {"subclusters": 6, "cac": 0.2}),
        (0.3, {"periods": 6, "decay": 0.3}),
        pytest.param(0.02, {"periods": 3, "cac": 0.8, "iac": 0.6}, marks=pytest.mark.slow),
    ],
)
def test_a_scenario_like_data_with_cells_has_their_sd(icc, fields):
    truth = Scenario("normal", [10] * 150, icc, sd=2, **fields)
    columns = truth.columns | ({"structure": "decay"} if "decay" in fields else {})
    assert Scenario.from_data(truth.generate(1), **columns).sd == pytest.approx(2, rel=0.12)  # 2 SEs, from 150 clusters


@pytest.mark.long
@pytest.mark.slow
def test_our_study_of_periods(monkeypatch):
    cases = [case for case in period_study.cases() if case.scenario.n < 1000][::6]
    monkeypatch.setattr(period_study, "cases", lambda: cases)
    study = ib.simulate.run_named_study("periods", replicates=30, workers=1, rng=1)
    assert (study.table.query("method == 'robust'")["coverage"] > 0.8).all()
    assert "Robust, credible: CAC" in [label.get_text() for label in study.plot().axes[0].get_yticklabels()]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"periods": 3}, "one of `cac` and `decay`"),
        ({"subclusters": 3, "decay": 0.5}, "are for `periods`"),
        ({"periods": 3, "cac": 1.2}, "from 0 to 1"),
        ({"periods": 3, "cac": 0.5, "cluster_effects": [1]}, "one level of clusters only"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(ib.DataError, match=message):
        Scenario("normal", [5] * 4, 0.1, **fields)


@pytest.mark.slow
def test_a_study_uses_the_cac_that_a_joint_prior_brings():
    earlier = Scenario("normal", [20] * 150, 0.2, periods=3, cac=0.2)
    prior = ib.posterior(earlier.generate(1), **earlier.columns, method="robust").as_prior()
    small = Scenario("normal", [5] * 6, 0.2, periods=3, cac=0.9)
    options = {"robust": {"prior": prior}}
    study = ib.simulate.run_study(small, methods=["robust"], options=options, replicates=3, rng=1, workers=1)
    # 150 large clusters outweigh 6 small ones.
    assert study.table.set_index("quantity")["mean"]["cac"] == pytest.approx(
        prior.margin("cac").quantile(0.5), abs=0.05
    )
