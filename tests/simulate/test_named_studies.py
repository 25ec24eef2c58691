"""A small seeded version of each study."""

import numpy as np
import pytest

from icc_bayes.simulate import run_named_study
from icc_bayes.simulate.studies import coverage
from icc_bayes.simulate.studies import outcomes as outcome_study
from icc_bayes.simulate.studies import trial_scenarios as trial_grid

SMALL = {"rng": 1, "workers": 1}


@pytest.mark.long
@pytest.mark.slow
def test_wus_table_5_is_reproduced():
    study = run_named_study("wu-1", replicates=250, **SMALL)
    checked = study.table.query("table == '5A' or method != 'gee'")
    assert len(checked) == 220
    assert checked["agrees"].all()
    assert (checked["ours"] - checked["published"]).abs().mean() < 0.008
    assert len(study.plot().axes) == 2


@pytest.mark.long
@pytest.mark.slow
def test_wus_second_study_shows_pooled_estimates_inflated_and_gees_not():
    study = run_named_study("wu-2", replicates=40, **SMALL)
    bias = study.table.query("figure == 3 and prevalence_2 == 0.5").pivot(
        index="scenario", columns="method", values="bias"
    )
    assert (bias[["anova", "fleiss-cuzick", "pearson"]] > 0.05).all(axis=None)
    assert bias["gee"].between(-0.04, 0.015).all()
    assert study.table.query("figure == 2 and method == 'anova'")["bias"].abs().max() < 0.04
    assert len(study.plot().axes) == 9


def test_shoukris_tables():
    study = run_named_study("shoukri", replicates=250, **SMALL)
    curves, table_4, table_5, model_1, _ = study.exhibits.values()
    assert table_4["ours"][0] == pytest.approx(100 * (8 / 9) ** 2)  # at an ICC of 0, the squared ratio of the n0s
    assert (round(table_4["ours"].min()), round(table_4["ours"].max())) == (79, 96)
    assert (np.diff(curves.iloc[:5, 2:], axis=0) > 0).all()
    assert table_5["ours, simulated"].between(60, 120).all()
    assert model_1["ours, equation 5"].mean() < model_1["ours, Wu's linear"].mean() < model_1["published"].mean()
    assert len(study.plot().axes) == 3


@pytest.mark.long
@pytest.mark.slow
def test_our_own_study(monkeypatch):
    grids = coverage.grids()
    assert sum(len(grids["binary", design]) for design in coverage.DESIGNS) == 24
    few = {key: grids[key][2:3] for key in (("binary", "Wu's 20"), ("normal", "10 clusters"))}
    monkeypatch.setattr(coverage, "grids", lambda: few)
    cases = [case for case in trial_grid.cases() if case.design == "20 of 10 to 60"][::5]
    monkeypatch.setattr(trial_grid, "cases", lambda: cases)
    study = run_named_study("coverage", replicates=60, **SMALL)
    offered = {"modified-wald", "linear", "smith", "f", "profile", "credible", "hdi", "bca", "percentile"}
    assert set(study.table["interval"]) == offered | {"none"}
    assert (study.table.query("interval == 'credible' and grid == 'small designs'")["coverage"] > 0.86).all()
    robust = study.table.query("method == 'robust' and grid == 'trials'")
    assert (robust["coverage"] > 0.86).all()
    assert robust["power"].between(0.75, 0.95).all()
    assert "Robust" in [label.get_text() for label in study.plot().axes[0].get_yticklabels()]


@pytest.mark.slow
def test_the_trials_span_the_designs_and_set_apart_only_the_extreme_shapes():
    cases = trial_grid.cases()
    sizes = np.concatenate([np.concatenate(case.scenario.sizes) for case in cases])
    clusters = [case.scenario.n_clusters for case in cases]
    assert (min(clusters), max(clusters), sizes.min(), sizes.max()) == (6, 300, 2, 1000)
    apart = [case for case in cases if case.rests_on_rare_clusters]
    assert {case.shape for case in apart if case.scenario.n_clusters > 20} == {"log-normal effects", "t3 effects"}
    assert not {case.shape for case in apart} & {"normal", "beta", "gamma effects and errors", "log-normal errors"}


@pytest.mark.long
@pytest.mark.slow
def test_our_study_of_counts_and_ordinal_outcomes(monkeypatch):
    cases = [case for case in outcome_study.cases() if case.scenario.n_clusters == 12][::11]
    monkeypatch.setattr(outcome_study, "cases", lambda: cases)
    study = run_named_study("outcomes", replicates=60, **SMALL)
    robust = study.table.query("method == 'robust'")
    assert set(robust["outcome"]) == {"count", "overdispersed count", "ordinal"}
    assert (robust["coverage"] > 0.86).all()
    assert "Robust, credible: k" in [label.get_text() for label in study.plot().axes[0].get_yticklabels()]
