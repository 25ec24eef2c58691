"""Input that breaks other tools, under every method."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.inference.methods import METHODS

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 100, "rng": 1}
TRIAL = sim.beta_binomial([6, 9, 12] * 4, icc=(0.15, 0.15), prevalence=0.4, individual_effects=[0.4], rng=1)
MEASURED = sim.normal([6, 9, 12] * 4, icc=(0.15, 0.15), individual_effects=[0.4], rng=1)
both_types = pytest.mark.parametrize("frame", [TRIAL, MEASURED], ids=["binary", "continuous"])


def compared(frame, **keywords):
    """The table, having checked that nothing is missing without a reason or outside its range."""
    table = ib.compare(frame, **Y, **(QUICK | keywords)).table
    numbers = table[["estimate", "se", "low", "high"]]
    assert (table["note"][numbers.isna().any(axis=1)] != "").all()
    assert not (numbers[["estimate", "low", "high"]].abs() > 1).any(axis=None)
    return table


@pytest.mark.slow
@both_types
@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
@pytest.mark.long
def test_shuffled_rows_and_lettered_clusters_change_nothing(frame, engine):
    messy = frame.sample(frac=1, random_state=1).assign(
        cluster=lambda d: d["cluster"].map(lambda c: f"site {chr(122 - c)}x")
    )
    keywords = {"arm": "arm", "covariates": ["individual_x1"], "engine": engine, "draws": 300}
    pd.testing.assert_frame_equal(compared(messy, **keywords), compared(frame, **keywords))


@pytest.mark.slow
@both_types
def test_labels_that_restart_in_each_arm(frame):
    restarted = frame.assign(cluster=(frame["cluster"] - 1) % 12)
    with pytest.raises(ib.DataError, match=r"(?s)nested.*covariates"):
        compared(restarted, arm="arm")
    pd.testing.assert_frame_equal(compared(restarted, arm="arm", nested=True), compared(frame, arm="arm"))


@pytest.mark.parametrize("generate", [sim.normal, lambda *a, **k: sim.beta_binomial(*a, prevalence=0.4, **k)])
def test_a_third_of_the_clusters_have_one_member(generate):
    table = compared(generate([1, 4, 7] * 80, icc=0.3, rng=1)).query("scale == 'observed'")
    assert table["estimate"].between(0.2, 0.4).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("change", "message"),
    [({"cluster": np.arange(len(TRIAL))}, "one member"), ({"cluster": 1}, "only 1 cluster"), ({"y": 0}, "no events")],
)
def test_what_no_method_can_use(method, change, message):
    with pytest.raises(ib.DataError, match=message):
        ib.estimate(TRIAL.assign(**change), **Y, method=method)


@pytest.mark.slow
@both_types
def test_an_arm_with_one_cluster(frame):
    table = compared(frame[frame["cluster"] <= 13], arm="arm")
    assert table.query("group != '1'")["estimate"].notna().all()
    assert table.query("group == '1'")["note"].str.contains("only 1 cluster").all()


@both_types
def test_one_cluster_in_each_arm_leaves_only_the_unadjusted_methods(frame):
    table = compared(frame[frame["cluster"].isin([3, 15])], arm="arm").query("group == 'overall'")
    adjusts = table["method"].map(lambda name: METHODS[name].adjusts)
    assert table[adjusts]["note"].str.contains("too few clusters").all()
    assert table[~adjusts]["estimate"].notna().all()


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_no_events_in_one_arm(engine):
    table = compared(TRIAL.assign(y=TRIAL["y"] * TRIAL["arm"]), arm="arm", engine=engine)
    assert table.query("group == '0'")["note"].str.contains("no events").all()
    overall = table.query("group == 'overall'")
    assert overall["estimate"].notna().all()
    assert overall["note"].str.contains("In one arm everyone has the same outcome").all()


@pytest.mark.parametrize("values", [[0, 0, 1, 1, 1], [1.0, 2.5, 3.0, 4.5, 7.0]], ids=["binary", "continuous"])
@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_no_variance_between_clusters(values, engine):
    table = compared(pd.DataFrame({"y": values * 20, "cluster": np.repeat(range(20), 5)}), engine=engine)
    mixed, bayes = table.query("interval == 'profile'"), table.query("method == 'bayes'")
    assert (mixed[["estimate", "low"]] == 0).all(axis=None)
    assert mixed["high"].between(0.01, 0.2).all()
    assert mixed["note"].str.contains("boundary").all()
    assert table.query("method in ('anova', 'pearson')")["estimate"].tolist() == pytest.approx(
        [-0.25] * (7 if values[0] == 0 else 5)
    )
    assert (bayes["estimate"].between(1e-4, 0.05) & (bayes["note"] == "")).all()


@pytest.mark.slow
@pytest.mark.parametrize("values", [[0, 1], [1.5, 4.0, 2.0, 9.0]], ids=["binary", "continuous"])
@pytest.mark.parametrize("engine", ["quadrature", "pymc"])
def test_data_that_push_the_icc_to_its_upper_bound(values, engine):
    frame = pd.DataFrame({"y": np.repeat(np.resize(values, 24), 4), "cluster": np.repeat(range(24), 4)})
    table = compared(frame, engine=engine)
    assert table["estimate"].between(0.85, 1).all()
    assert table["note"].str.contains("pushes the ICC to 1").all()


@pytest.mark.parametrize("values", [[0, 1, 1, 1, 0], [0.3, 1.1, 2.0, 0.9, 1.4]], ids=["binary", "continuous"])
def test_data_that_say_almost_nothing(values):
    table = compared(pd.DataFrame({"y": values, "cluster": [1, 1, 2, 2, 3]})).dropna(subset="estimate")
    assert {"anova", "mixed", "bayes"} <= set(table["method"])
    assert table["note"].str.contains("say little").all()


@pytest.mark.slow
@both_types
def test_constant_and_collinear_covariates_are_dropped_with_a_note(frame):
    padded = frame.assign(twice=2 * frame["individual_x1"] + 1, three=3, word="same", arm_again=frame["arm"] * 5)
    found = compared(padded, arm="arm", covariates=["individual_x1", "twice", "three", "word", "arm_again"])
    expected = compared(frame, arm="arm", covariates=["individual_x1"])
    assert found["estimate"].tolist() == pytest.approx(expected["estimate"].tolist(), abs=2e-4)
    assert found["adjusted_for"].tolist() == expected["adjusted_for"].tolist()
    assert "'twice', 'three', 'arm_again', 'word'" in found.query("method == 'gee'")["note"].iloc[0]


@pytest.mark.slow
def test_a_covariate_that_separates_the_outcome():
    flagged = TRIAL.assign(flag=np.where((TRIAL["y"] == 1) & (TRIAL["individual_x1"] > 0), "yes", "no"))
    table = compared(flagged, covariates=["flag"])
    assert table["estimate"].notna().all()
    assert table["note"].str.contains("separates").all()


def test_a_link_that_leaves_the_range_of_probabilities_is_an_error_not_a_number():
    steep = sim.logit_normal([8] * 20, icc=0.1, prevalence=0.5, individual_effects=[4], rng=1)
    with pytest.raises(ib.DataError, match="did not converge with the identity link"):
        ib.estimate(steep, **Y, covariates=["individual_x1"], method="gee", link="identity")


def big_counts():
    p = np.random.default_rng(1).beta(0.3 * 19, 0.7 * 19, 200)  # an ICC of 0.05
    return pd.DataFrame({"y": np.round(p * 5e6), "n": 5e6, "cluster": range(200)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "keywords", "expected"),
    [
        (lambda: sim.beta_binomial([2] * 60_000, icc=0.2, prevalence=0.3, rng=1), {"engine": "pymc"}, (0.185, 0.215)),
        (lambda: sim.normal([2] * 60_000, icc=0.2, rng=1), {"resamples": 0}, (0.185, 0.215)),
        (lambda: sim.beta_binomial([100_000] * 10, icc=0.05, prevalence=0.3, rng=1), {}, (0.01, 0.15)),
        (lambda: sim.normal([100_000] * 10, icc=0.05, rng=1), {}, (0.01, 0.15)),
        (big_counts, {"trials": "n"}, (0.04, 0.06)),
        (big_counts, {"trials": "n", "engine": "pymc"}, (0.04, 0.06)),
    ],
    ids=[
        "binary pairs",
        "continuous pairs",
        "huge binary clusters",
        "huge continuous clusters",
        "millions",
        "millions by PyMC",
    ],
)
@pytest.mark.long
def test_memory_follows_the_rows_not_the_pairs_or_the_counts(make, keywords, expected):
    frame = make()
    table = compared(frame, **keywords)
    assert table.query("scale == 'observed'")["estimate"].between(*expected).all()
    assert not table["note"].str.contains("Poor|off by").any()
    tracemalloc.start()
    compared(frame, **keywords | {"engine": "quadrature"})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80e6 + 400 * len(frame)
