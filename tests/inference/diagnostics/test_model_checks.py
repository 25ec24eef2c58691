"""The notes on a model that does not fit, and on one cluster or value that sways the ICC."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.special import expit

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.building import arm_term, build_sample
from icc_bayes.inference.diagnostics.effect_shape import EffectShape
from icc_bayes.inference.group_analysis import GroupAnalysis
from icc_bayes.simulate import Scenario

sim = ib.simulate
Y = {"outcome": "y", "cluster": "cluster"}
QUICK = {"engine": "quadrature", "resamples": 0, "rng": 1}
UNEQUAL = np.geomspace(5, 80, 15).round()


def says_misfit(result):
    return any(note.code == Code.MODEL_MISFIT for note in result.notes)


def share_noted(scenario, count):
    rng, noted = np.random.default_rng(1), 0
    for _ in range(count):
        data = scenario.stack(1, rng)
        noted += bool(
            GroupAnalysis(data, "overall", build_sample(data, (*arm_term(data), *data.covariates))).model_notes
        )
    return noted / count


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario("beta-binomial", [100] * 300, 0.1, 0.1),
        Scenario("beta-binomial", [1000] * 100, 0.02, 0.98),
        Scenario("no-risk", [100] * 100, 0.081, 0.075),
        Scenario("normal", [30] * 150, 0.1, effect_shape="exponential"),
    ],
    ids=["beta", "nearly universal", "half at no risk", "exponential"],
)
@pytest.mark.long
def test_effects_that_are_not_normal_are_noted(scenario):
    assert share_noted(scenario, 30) >= 0.8  # nine in ten, less two Monte Carlo errors


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario("logit-normal", [100] * 60, 0.05, 0.05),
        Scenario("logit-normal", UNEQUAL, 0.1, (0.2, 0.4), individual_effects=[1]),
        Scenario("normal", UNEQUAL, (0.05, 0.05), cluster_effects=[0.5]),
        Scenario("normal", [20] * 6, 0.1),
    ],
    ids=["rare", "binary with covariates", "normal with covariates", "six clusters"],
)
def test_data_from_the_model_seldom_are(scenario):
    assert share_noted(scenario, 100) <= 0.08  # 5%, and Monte Carlo error


@pytest.mark.slow
def test_the_note_names_the_number_to_use_in_every_result_of_the_models(tmp_path):
    villages = Scenario("no-risk", [150] * 80, 0.064, 0.06).generate(1)
    result = ib.compare(villages, **Y, **QUICK)
    advice = f"Use the robust ICC, {result.recommended.estimate:.3f}"
    assert {row.method for row in result.rows if says_misfit(row)} == {"mixed", "beta-binomial", "bayes"}
    assert sum(advice in note for note in result.notes) == 2  # the logistic model, and the beta-binomial
    with pytest.warns(ib.IccWarning, match=advice):
        mixed = ib.estimate(villages, **Y, method="mixed", scale="observed")
    with pytest.warns(ib.IccWarning, match=advice):
        posterior = ib.posterior(villages, **Y, engine="quadrature")
    bayes, design = ib.estimate(villages, **Y, method="bayes", engine="quadrature"), {"proportions": (0.06, 0.03)}
    for icc in (mixed, bayes, posterior, result.as_prior(scale="latent")):
        assert any(advice in note for note in ib.sample_size(icc=icc, cluster_size=150, **design).notes)
    assert not says_misfit(ib.sample_size(icc=result, cluster_size=150, **design))
    for each in (result, mixed, bayes, posterior):
        (panel,) = ib.load(each.save(tmp_path / "saved.json")).plot("effects").axes
        assert panel.lines[-1].get_ydata().tolist() == mixed.cluster_scores.tolist()


@pytest.mark.slow
def test_the_summary_tells_each_finding_once_in_the_recommendations_numbers():
    villages = Scenario("no-risk", [150] * 60, 0.064, (0.06, 0.05), cluster_effects=[0.2]).generate(1)
    villages.loc[villages["cluster"] == 3, "y"] = 1
    result = ib.compare(villages, **Y, arm="arm", covariates=["cluster_x1"], **QUICK)
    assert all(says_misfit(row) for row in result.rows if row.method in ("mixed", "bayes"))
    for finding in ("The model does not fit", "Cluster '3'"):
        (note,) = (note for note in result.notes if finding in note)
        assert f"{result.recommended.estimate:.3f}" in note


def test_iccs_that_differ_are_noted_although_the_shape_looks_normal(monkeypatch):
    monkeypatch.setattr("icc_bayes.inference.diagnostics.logistic_check.is_not_normal", lambda *_: False)
    monkeypatch.setattr("icc_bayes.inference.diagnostics.logistic_check.LogisticCheck._is_skewed", lambda *_: False)
    fit = ib.estimate(Scenario("no-risk", [150] * 80, 0.064, 0.06).generate(1), **Y, method="mixed")
    assert any("differs from the robust one by more than chance" in note for note in fit.notes)


def test_a_clusters_place_under_the_logistic_model_against_direct_integration(rats):
    sample = build_sample(prepare(rats))
    shape = EffectShape(sample)
    intercept, log_inflation = shape.model.full.parameters[0]
    sigma = shape.model.sigma(log_inflation)

    def at_most(events, n):
        return integrate.quad(
            lambda u: stats.binom.cdf(events, n, expit(intercept + sigma * u)) * stats.norm.pdf(u), -8, 8
        )[0]

    for fewer, no_more, events, n in list(zip(*shape.tails, sample.totals, sample.sizes, strict=True))[::4]:
        assert (fewer, no_more) == pytest.approx((at_most(events - 1, n), at_most(events, n)), abs=1e-5)


def test_the_scores_of_equal_normal_clusters_are_their_standardised_means():
    frame = sim.normal([10] * 25, icc=0.3, rng=1)
    expected = np.sort(stats.zscore(frame.groupby("cluster")["y"].mean()))
    assert ib.estimate(frame, **Y, method="mixed").cluster_scores == pytest.approx(expected, rel=0.01)


def pressures():
    frame = sim.normal([15] * 40, icc=0.2, mean=120, sd=11, rng=1)
    return frame.assign(y=frame["y"].round(1), cluster="site " + frame["cluster"].astype(str))


def slipped():
    frame = pressures()
    frame.loc[37, "y"] = 1207
    return frame, frame.drop(37), "The value 1207 in cluster 'site 3'"


def changed(change, name):
    frame = pressures()
    odd = frame["cluster"] == "site 3"
    frame.loc[odd, "y"] = change(frame.loc[odd, "y"])
    return frame, frame[~odd], name


def outbreak(usual, events):
    frame = pd.DataFrame({"cluster": range(30), "n": 50, "y": np.random.default_rng(1).binomial(50, usual, 30)})
    frame.loc[4, "y"] = events
    return frame, frame.drop(4), f"Cluster '4' (prevalence {events / 50:.3f}, size 50)"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "rest", "name"),
    [
        slipped(),
        changed(lambda y: y + 40, "Cluster 'site 3' (mean"),
        changed(lambda y: 120 + 8 * (y - y.mean()), "Cluster 'site 3' (SD"),
        outbreak(0.1, 25),
        outbreak(0.004, 15),
    ],
    ids=["a value", "a mean", "a spread", "a prevalence", "nearly every event"],
)
def test_what_sways_the_icc_is_named_with_the_icc_without_it(frame, rest, name):
    columns = Y | ({"trials": "n"} if "n" in frame else {})
    result = ib.compare(frame, **columns, **QUICK)
    (note,) = (note for note in result.recommended.notes if note.code == Code.CLUSTER_SWAYS)
    assert note.startswith(name)
    without = float(note.split(" with it and ")[1].split()[0])
    assert without == pytest.approx(ib.estimate(rest, **columns, method="robust").estimate, rel=0.02)
    assert note in ib.estimate(frame, **columns, method="mixed").notes
    assert note in result.as_prior().notes


def test_an_arms_cluster_goes_by_its_own_label():
    frame, _, _ = changed(lambda y: y + 70, "")
    frame["arm"] = np.where(frame["cluster"].str[-1].astype(int) % 2, "odd", "even")
    notes = ib.posterior(frame, **Y, arm="arm", by_arm=True, method="robust").notes
    assert [note.split(" (")[0] for note in notes if note.code == Code.CLUSTER_SWAYS] == ["Arm odd: Cluster 'site 3'"]


def test_a_cluster_with_every_event():
    frame = pd.DataFrame({"cluster": range(20), "n": 100, "y": [25] + [0] * 19})
    assert any("carries the whole ICC" in note for note in ib.estimate(frame, **Y, trials="n", method="robust").notes)
