"""What makes resampling quick must leave the answers as exact refits give them."""

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyder, polyval2d

import icc_bayes as ib
from benchmarks.resample_checks import MODELS, awkward_model, largest_gap
from icc_bayes.data import prepare
from icc_bayes.icc.running import rows as running
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.intervals.resampling import _bootstrap_weights
from icc_bayes.inference.likelihood.logistic.observed_icc import ObservedIcc
from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.model.logistic_scales import observed_icc
from icc_bayes.numerics.algebra import Segments
from icc_bayes.numerics.polynomials import monomials


def test_a_polynomials_derivatives_are_numpys():
    rng, powers = np.random.default_rng(1), [(degree - j, j) for degree in range(5) for j in range(degree + 1)]
    coefficients, points = rng.normal(size=len(powers)), np.array([[0.3, -0.7], [0, 0.5], [0, 0]])
    table = np.zeros((5, 5))
    table[tuple(np.transpose(powers))] = coefficients
    slopes = [polyder(table, axis=axis) for axis in (0, 1)]
    gradient, hessian = monomials(2, 4).derivatives(np.tile(coefficients[:, None], 3), points)
    for i, slope in enumerate(slopes):
        assert gradient[:, i] == pytest.approx(polyval2d(*points.T, slope))
        for j in (0, 1):
            assert hessian[:, i, j] == pytest.approx(polyval2d(*points.T, polyder(slope, axis=j)))


@pytest.mark.long
@pytest.mark.slow
@pytest.mark.parametrize(("outcome_type", "method"), MODELS)
def test_limits_are_within_a_hundredth_of_the_width_of_exact_refits(outcome_type, method):
    gaps = [largest_gap(awkward_model(outcome_type, method, seed), resamples=300) for seed in (0, 1, 3, 5)]
    assert 0 < max(gaps) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "seed"),
    [("beta-binomial", 1021), ("beta-binomial", 2027)],
    ids=["two peaks", "skewed jackknife"],
)
def test_awkward_likelihoods_get_the_limits_of_exact_refits(method, seed):
    assert largest_gap(awkward_model("binary", method, seed)) < 0.005


@pytest.mark.long
@pytest.mark.slow
def test_five_events_leave_no_resample_to_the_polynomials_and_lose_none_of_the_highest():
    """In a few resamples the likelihood rises all the way to an ICC of 1, so a search with many nodes never ends."""
    model = awkward_model("binary", "mixed", 2034)[0]
    assert model.for_resamples() == model.fit
    weights = next(_bootstrap_weights(model.sample, [np.arange(100)], 1))
    quick, careful = model.fit(weights).icc, model.for_checks()(weights).icc
    assert np.array_equal(np.isnan(careful), np.isnan(quick))
    # By SciPy and a sum over 1,601 effects, these two have a higher likelihood at an SD of 30 than at 0, 1, 3 or 10.
    assert careful[[15, 62]].min() > 0.9


def test_most_resamples_need_no_refit_and_the_data_themselves_tie_with_the_estimate(monkeypatch):
    data = prepare(ib.load_example("screening-trial"))
    model = Logistic(build_sample(data, data.covariates))
    fit, counts, refitted, search = model.for_resamples(), model.sample.counts, [], model._search
    monkeypatch.setattr(
        model, "_search", lambda weights, *rest: refitted.append(len(weights)) or search(weights, *rest)
    )
    resamples = np.random.default_rng(1).multinomial(counts.sum(), counts / counts.sum(), 200)
    assert fit(np.vstack([counts, resamples])).icc[0] == pytest.approx(model.full.icc[0], abs=1e-12)
    assert 1 <= sum(refitted) < 20


@pytest.mark.parametrize(
    ("intercept", "slope", "drift"), [(0, 0.5, 0.03), (-4, 1.5, 0.08), (-3, 0.3, 0.1), (0, 1, 0.6)]
)
def test_bands_give_the_observed_icc_within_a_thousandth_of_itself(intercept, slope, drift):
    rng, segments = np.random.default_rng(1), Segments(np.full(100, 30))
    x = np.array([np.ones(3000), rng.normal(size=3000), rng.exponential(size=3000) - 1])
    typical = np.array([intercept, slope, 0.2])
    beta, sigma = typical + drift * rng.normal(size=(50, 3)), rng.uniform(0.05, 2, 50)
    weights = rng.multinomial(100, np.full(100, 0.01), 50).astype(float)
    banded = ObservedIcc(x, np.ones(3000), segments, typical)(beta, sigma, weights)
    assert banded == pytest.approx(observed_icc(beta @ x, segments.spread(weights), sigma), rel=1e-3)


def test_a_comparison_resamples_no_model_twice(monkeypatch):
    found, bootstrap = [], running.bootstrap

    def recorded(*arguments):
        each = bootstrap(*arguments)
        found.append(each[0].replicates.tobytes())
        return each

    monkeypatch.setattr(running, "bootstrap", recorded)
    ib.compare(ib.load_example("screening-trial"), methods=["anova", "ancova", "gee"], resamples=50, rng=1)
    assert len(set(found)) == len(found) > 9
