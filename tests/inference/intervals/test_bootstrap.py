import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.data import prepare
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.estimator import Fit
from icc_bayes.inference.gee.exchangeable import Gee
from icc_bayes.inference.intervals import resampling
from icc_bayes.inference.intervals.bootstrap import Bootstrap, bootstrap
from icc_bayes.inference.moments.anova import Anova

Y = {"outcome": "y", "cluster": "cluster"}


def test_bca_within_arms_matches_scipy_on_the_same_replicates(rats):
    fit = ib.estimate(rats, interval="bca", rng=1)
    n, z = rats["pups"].to_numpy(), rats["survived"].to_numpy()

    def anova(*arms):
        drawn = np.concatenate(arms).astype(int)
        table = pd.DataFrame({"y": z[drawn], "n": n[drawn], "cluster": range(len(drawn))})
        return ib.estimate(table, **Y, trials="n").estimate

    arms = [np.flatnonzero(rats["diet"] == diet) for diet in ("control", "treated")]
    ours = type("Replicates", (), {"bootstrap_distribution": fit.bootstrap.replicates})
    theirs = stats.bootstrap(arms, anova, n_resamples=0, bootstrap_result=ours, vectorized=False).confidence_interval
    assert (fit.low, fit.high) == pytest.approx(tuple(theirs))


def test_the_replicates_diagnostics_match_scipy(galton):
    fit = ib.estimate(galton, method="ancova", interval="percentile", rng=1)
    boot, values = fit.bootstrap, fit.bootstrap.replicates
    assert len(values) == 2000
    assert (boot.bias, fit.se) == pytest.approx((values.mean() - fit.estimate, stats.tstd(values)))
    assert (boot.skewness, boot.kurtosis) == pytest.approx((stats.skew(values), stats.kurtosis(values)))
    assert boot.normality_p == pytest.approx(
        stats.chi2.sf(stats.skewtest(values)[0] ** 2 + stats.kurtosistest(values)[0] ** 2, 2)
    )


@pytest.mark.parametrize("size", [2, 12], ids=["few kinds of cluster", "many"])
def test_every_resample_keeps_each_arms_number_of_clusters(size):
    frame = ib.simulate.beta_binomial([[size] * 60, [size] * 35], icc=0.1, prevalence=0.4, rng=1)
    sample = build_sample(prepare(frame, **Y, arm="arm"))

    class FirstArm(Anova):
        def fit(self, weights):
            return Fit(weights, weights @ (sample.arm == 0) + weights.sum(axis=1) / 1000)

    assert bootstrap([FirstArm(sample)], 300, 1)[0].replicates == pytest.approx(60.095)


def test_the_seed_alone_decides_the_answer(galton, monkeypatch):
    data = prepare(galton)
    gee = [Gee(build_sample(data, data.covariates))]
    first = bootstrap(gee, 700, 5, threads=1)[0].replicates
    monkeypatch.setattr(resampling, "_BLOCK", 9000)
    assert bootstrap(gee, 700, 5, threads=3)[0].replicates == pytest.approx(first, abs=1e-10)
    assert not np.allclose(bootstrap(gee, 700, 6)[0].replicates, first)
    unseeded = ib.estimate(galton, method="gee", resamples=100)
    assert ib.estimate(galton, method="gee", resamples=100, rng=unseeded.seed).high == unseeded.high


@pytest.mark.parametrize("estimator", [Anova, Gee])
def test_the_grouped_jackknife_is_close_to_the_full_one(estimator, monkeypatch):
    frame = ib.simulate.normal([2, 3, 5, 9] * 400, icc=0.3, skewness=1.5, rng=1)
    scales = [estimator(build_sample(prepare(frame, **Y)))]
    (grouped,) = resampling.Resampler(scales, 1).accelerations()
    monkeypatch.setattr(resampling, "EXACT_JACKKNIFE", 10_000)
    (exact,) = resampling.Resampler(scales, 1).accelerations()
    assert grouped != exact
    assert grouped == pytest.approx(exact, rel=0.25)


def test_failed_resamples_are_counted_and_too_many_give_no_interval():
    one_with_events = pd.DataFrame({"y": [3] + [0] * 9, "n": 8, "cluster": range(10)})
    fit = ib.estimate(one_with_events, **Y, trials="n", interval="bca", rng=1)
    assert fit.bootstrap.failed / 2000 == pytest.approx(0.9**10, abs=0.04)
    assert np.isnan(fit.low)
    assert any(f"{fit.bootstrap.failed} of 2,000" in note and "too many" in note for note in fit.notes)


def test_a_few_failures_are_reported_beside_the_interval():
    low, high, notes = Bootstrap(0.5, np.linspace(0, 1, 1001), 7, 0.0).interval("bca", 0.9)
    assert (low, high) == pytest.approx((0.05, 0.95))
    assert notes == ["7 of 1,008 resamples could not be fitted."]


def test_tied_replicates_give_a_note_and_no_interval():
    alike = pd.DataFrame({"y": 2, "n": 6, "cluster": range(12)})
    fit = ib.estimate(alike, **Y, trials="n", interval="percentile", rng=1)
    assert np.isnan([fit.low, fit.high]).all()
    assert any("same estimate" in note for note in fit.notes)
