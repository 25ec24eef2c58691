"""The one-level posteriors against plain computations, and each run-time check of their shortcuts made to fire."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, softmax
from scipy.stats import beta, norm

import icc_bayes as ib
from benchmarks.sweep import models
from benchmarks.sweep.designs import Design, Shape, random_design, simulated
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.inference.bayes import priors as model_prior
from icc_bayes.inference.bayes.conditional_effects import Quadratic
from icc_bayes.inference.bayes.draws import ModelDraws
from icc_bayes.inference.bayes.quadrature.grid import GridPosterior
from icc_bayes.inference.bayes.quadrature.marginal import NormalMarginal
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.likelihood.logistic import observed_icc as bands
from icc_bayes.inference.models.model import Model
from icc_bayes.inference.outcomes.binomial import BinomialOutcome
from icc_bayes.model import logistic_scales as scales
from icc_bayes.numerics.algebra import Segments


def sample_of_totals(sizes, events):
    frame = pd.DataFrame({"c": range(len(sizes)), "n": sizes, "y": events})
    return build_sample(prepare(frame, outcome="y", cluster="c", trials="n"))


@pytest.mark.parametrize("family", ["continuous", "binary", "rate", "ordinal"])
@pytest.mark.parametrize("seed", [1, 2])
def test_quadrature_gives_the_posterior_of_a_plain_importance_sample_on_both_scales(family, seed):
    shape = Shape(family, "one level", 6, 1, 30, 0.05, size_cv=0.9, prevalence=0.1, mean_count=0.3)
    assert max(gap.share for gap in models.quadrature(simulated(shape, np.random.default_rng(seed), ""))) < 0.02


def two_peaks():
    """Large clusters that agree put a lower peak at 0, near the moment estimate; the pairs put the highest at 0.76."""
    rng, cluster = np.random.default_rng(1), np.repeat(range(200), [1000] * 100 + [2] * 100)
    effects = 2.7 * rng.normal(size=200) * (np.arange(200) >= 100)
    frame = pd.DataFrame({"c": cluster, "y": effects[cluster] + rng.normal(size=len(cluster))})
    return Design("", frame, {"outcome": "y", "cluster": "c"}, "continuous", "one level", 1)


def test_the_grid_spans_a_peak_that_is_far_from_the_moment_estimate():
    (gap,) = models.quadrature(two_peaks())
    assert gap.share < 0.01


@pytest.mark.slow
def test_chains_that_stay_on_the_lower_peak_give_way_to_quadrature():
    design = two_peaks()
    fit, (gap,) = ib.posterior(design.frame, **design.columns, rng=1), models.quadrature(design)
    assert np.quantile(fit.draws(), [0.025, 0.5, 0.975]) == pytest.approx(gap.slow, abs=1e-3)
    assert any(note.code == Code.QUADRATURE_USED for note in fit.notes)
    assert repr(fit) and fit.idata is not None


def test_exact_values_at_the_answers_catch_what_lies_between_the_grids_points():
    sample = models.sample_of(simulated(Shape("continuous", "one level", 30, 1, 10, 0.2), np.random.default_rng(1), ""))
    log_prior = model_prior.logit_density(None, sample)
    smooth = GridPosterior(NormalMarginal(sample), log_prior)
    step = smooth.knots[1] - smooth.knots[0]

    class Rippled(NormalMarginal):
        """The same at every point of that grid, so that no spline through them can tell."""

        def slices(self, log_inflations):
            ripples = np.sin(np.pi * (log_inflations - smooth.knots[0]) / step) ** 2
            pairs = zip(super().slices(log_inflations), ripples, strict=True)
            return [replace(each, log_likelihood=each.log_likelihood + ripple) for each, ripple in pairs]

    assert len(GridPosterior(Rippled(sample), log_prior).knots) > 2 * len(smooth.knots)


def test_cluster_effects_are_drawn_aright_from_a_poor_approximation():
    sample, sigma, shares = sample_of_totals([400, 400], [20, 300]), 1.5, np.array([0.025, 0.5, 0.975])
    draws = ModelDraws(scales.latent_icc(np.array([sigma])), np.zeros((1, 1)), {}, 1, {}, ())
    poor = Quadratic(information=np.array([900.0, 0.1]), pull=np.zeros(2), x=np.ones((1, 2)))
    effects, _ = Model.of(sample.family).cluster_draws(
        sample, draws, poor, np.broadcast_to(shares[:, None, None], (3, 1, 2))
    )
    u = np.linspace(-6, 6, 12_001)
    for cluster, events in enumerate([20, 300]):
        mass = softmax(events * u - 400 * np.log1p(np.exp(u)) + norm.logpdf(u, 0, sigma))
        expected = np.interp(shares, np.cumsum(mass), u)
        assert effects[:, 0, cluster] == pytest.approx(expected, abs=0.02 * np.ptp(expected))


def test_bands_that_are_too_wide_give_way_to_the_exact_sum(monkeypatch):
    monkeypatch.setattr(bands, "_WIDTH", 3.0)
    monkeypatch.setattr(bands, "_MOST_VARIANCE", np.inf)
    rng, typical = np.random.default_rng(1), np.array([-4, 1.0])
    x, coefficients = np.array([np.ones(3000), rng.exponential(size=3000)]), typical + 0.05 * rng.normal(size=(30, 2))
    banded = bands.ObservedIcc(x, np.ones(3000), Segments(np.array([3000])), typical)
    exact = scales.observed_icc(coefficients @ x, np.ones(3000), np.ones(30))
    assert banded(coefficients, np.ones(30), np.ones((1, 1))) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("share", [0.9, 0.99])
def test_mehlers_series_takes_more_terms_at_a_large_variance(share):
    z, sd, eta = np.linspace(-7, 7, 1401), 25.0, -10.0
    density = softmax(-(z**2) / 2)
    given_shared = expit(eta + sd * (np.sqrt(share) * z[:, None] + np.sqrt(1 - share) * z)) @ density
    mean = given_shared @ density
    found = scales.shared_correlation(np.array([[eta]]), np.ones(1), np.array([sd**2]), np.array([share]))
    assert found == pytest.approx((given_shared - mean) ** 2 @ density / (mean * (1 - mean)), abs=1e-4)


def test_a_prior_is_carried_on_a_finer_table_if_it_needs_one_and_else_refused(monkeypatch):
    sample, prior = sample_of_totals([50] * 4, [5, 9, 14, 20]), ib.priors.beta(2, 8, scale="observed")
    at = np.linspace(-4, 0, 9) + 0.1

    def with_ripples(per_logit):
        def rippled(unit, sample):
            return expit(logit(unit) - 1 + 0.05 * np.sin(per_logit * logit(unit)))

        monkeypatch.setattr(BinomialOutcome, "to_observed", staticmethod(rippled))
        return rippled(expit(at), sample)

    observed = with_ripples(10)
    expected = beta.pdf(observed, 2, 8) * observed * (1 - observed) * (1 + 0.5 * np.cos(10 * at))
    assert np.exp(model_prior.logit_density(prior, sample)(at)) == pytest.approx(expected, rel=0.01)
    with_ripples(170)
    with pytest.raises(ib.DataError, match="could not be carried"):
        model_prior.logit_density(prior, sample)


@pytest.mark.parametrize(("people", "is_too_sharp"), [(1e4, False), (4e6, True)])
def test_a_prior_too_sharp_for_the_samplers_table_gets_a_note(people, is_too_sharp):
    prior, sample = ib.priors.beta(0.1 * people, 0.9 * people, scale="latent"), sample_of_totals([50] * 2, [5, 9])
    doubts = model_prior.table_doubts(model_prior.logit_density(prior, sample), prior.draws(rng=1))
    assert bool(doubts) == is_too_sharp


@pytest.mark.slow
def test_an_observed_limit_that_chance_would_sway_is_drawn_again():
    """Ten clusters and 29 coefficients. One set of draws was 5% of the width from the plain importance sample."""
    assert max(gap.share for gap in models.quadrature(random_design(1226, 282))) < 0.035
