"""The shortcuts for many periods, arms and rows, against plain computations."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from benchmarks.sweep.dense import RestrictedLikelihood
from icc_bayes.core import limits
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample, design_terms
from icc_bayes.inference.likelihood.normal.period_means import PeriodMeans
from icc_bayes.inference.likelihood.normal.random_intercept import Reml
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.model.structures.structure import Correlations
from icc_bayes.numerics.algebra import sweep

COLUMNS = {"outcome": "y", "cluster": "cluster", "period": "period"}
TERMS = {
    "periods alone": {},
    "arms and a covariate": {"arm": "arm", "covariates": ["age"]},
    "an arm that switches": {"arm": "treated"},
}


def trial(clusters=9, periods=18, size=3, kept=0.6):
    rng, (cluster, period, person) = np.random.default_rng(1), np.indices((clusters, periods, size)).reshape(3, -1)
    y = rng.normal(size=clusters)[cluster] + rng.normal(size=(clusters, periods))[cluster, period]
    frame = pd.DataFrame({"cluster": cluster, "period": period, "person": person, "y": y + rng.normal(size=len(y))})
    frame = frame.assign(arm=cluster % 3, treated=period > 2 * cluster, age=rng.normal(size=len(y)))
    return frame.sample(frac=kept, random_state=1)


def sample_of(frame, **keywords):
    data = prepare(frame, **COLUMNS | keywords)
    return build_sample(data, (*design_terms(data), *data.covariates))


@pytest.mark.parametrize("kept", [1, 0.6])
@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("person", [None, "person"])
@pytest.mark.parametrize("structure", ["nested-exchangeable", "decay"])
def test_the_deviance_without_a_column_for_each_mean(structure, person, terms, kept):
    frame = trial(kept=kept).query("period != 9 and not (arm == 1 and period == 5)" if kept < 1 else "period >= 0")
    sample = sample_of(frame, structure=structure, person=person, **TERMS[terms])
    model, icc, persistence = StructuredReml(sample), np.array([0.0, 0.3, 0.95]), np.array([0.5, 0.0, 1.0])
    iac = np.array([0.0, 0.9, 0.4]) * bool(person)
    assert PeriodMeans.of(sample, model.layout)
    plain = -2 * RestrictedLikelihood(sample)(icc, persistence, iac)[[0, 1, 2], [0, 1, 2], [0, 1, 2]]
    assert np.diff(model.deviance(Correlations(icc, persistence, iac))) == pytest.approx(np.diff(plain), abs=1e-6)


def test_a_resample_that_lacks_an_arm_equals_those_clusters_alone():
    frame, keywords = trial(), TERMS["arms and a covariate"]
    sample = sample_of(frame, **keywords)
    weights = np.where(sample.arm == 2, 0.0, sample.counts)
    alone = StructuredReml(sample_of(frame.query("arm < 2"), **keywords))
    assert StructuredReml(sample).fit(weights[None]).icc == pytest.approx(alone.full.icc, abs=1e-3)


@pytest.mark.parametrize("frame", [trial(), trial(40, 20, 2, 0.9).eval("arm = cluster % 20")])
def test_one_levels_deviance_with_more_columns_than_clusters(frame):
    model, ratios = Reml(sample_of(frame, structure="exchangeable", arm="arm")), np.array([0, 0.1, 30, 1e6, 1e9])
    assert np.diff(model.deviance(ratios)) == pytest.approx(np.diff(model.regression(ratios)[0]), abs=1e-6)


def test_a_wide_regression_against_least_squares():
    columns = np.random.default_rng(1).normal(size=(200, 81))
    columns[:, 50], columns[:, 70] = columns[:, 3] - columns[:, 40], 0
    fit, kept = sweep((columns.T @ columns)[None], 80), ~np.isin(np.arange(80), [50, 70])
    x = columns[:, :80][:, kept]
    coefficients, squares, *_ = np.linalg.lstsq(x, columns[:, 80])
    assert fit.kept[0].tolist() == kept.tolist()
    assert fit.coefficients[0, kept, 0] == pytest.approx(coefficients)
    assert fit.residual[0, 0] == pytest.approx(squares)
    assert fit.inverse[0][kept][:, kept] == pytest.approx(np.linalg.inv(x.T @ x))
    assert fit.log_determinant[0] == pytest.approx(np.linalg.slogdet(x.T @ x)[1])


def test_binary_rows_take_no_more_memory_in_many_periods_than_in_few():
    def peak(periods):
        frame = trial(6, periods, 20_000 // periods, kept=1).assign(y=lambda rows: rows["y"] > 0)
        tracemalloc.start()
        sample_of(frame, arm="arm")
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(40) < 1.5 * peak(4)


def test_a_model_too_large_is_refused_before_it_is_built(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_VALUES", 5000)
    with pytest.raises(ib.DataError, match="'period' takes 18 coefficients on 292 distinct rows"):
        ib.estimate(trial(), **COLUMNS, method="robust")
