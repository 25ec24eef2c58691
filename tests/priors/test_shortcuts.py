"""The priors' splines, tables and grids, where their usual sizes are not enough."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.priors import study_model


def test_a_prior_follows_draws_with_two_humps():
    shares = (np.arange(10_000) + 0.5) / 10_000
    draws = np.concatenate([stats.beta.ppf(shares[::3], 40, 4000), stats.beta.ppf(shares, 300, 1200)])
    prior = ib.priors.from_draws(draws)
    assert prior.notes == ()
    assert prior.cdf([0.03, 0.1, 0.15]) == pytest.approx(0.25, abs=0.011)


def test_a_mixtures_quantiles_are_exact_inside_a_very_narrow_part():
    pooled = ib.priors.pool([ib.priors.logit_normal(-3, 1e-6), ib.priors.beta(1, 1)])
    expected = stats.norm.ppf(2 * np.array([0.1, 0.3, 0.5]) - 1 / (1 + np.exp(3)), -3, 1e-6)
    found = pooled.quantile([0.1, 0.3, 0.5])
    assert np.log(found / (1 - found)) == pytest.approx(expected, abs=1e-10)


def test_the_grid_is_made_finer_for_studies_that_agree_closely():
    studies = pd.DataFrame({"icc": [0.05] * 25, "n_subjects": 10**6, "n_clusters": 10**4, "study": range(25)})
    prior = ib.priors.from_studies(studies)
    assert prior.notes == ()
    assert prior.quantile(0.5) == pytest.approx(0.05, rel=0.0075)  # the usual grid gives 0.0495


def test_a_grid_that_does_not_settle_is_noted(monkeypatch):
    monkeypatch.setattr(study_model.PooledFit, "agrees_with", lambda *_: False)
    monkeypatch.setattr(study_model, "_FEW_STUDIES", 0)
    studies = pd.DataFrame({"icc": [0.02, 0.05, 0.03], "n_subjects": 900, "n_clusters": 30})
    assert ib.priors.from_studies(studies).notes[-1].code == Code.INTEGRATION_ERROR
