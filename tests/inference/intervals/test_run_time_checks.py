"""Each search of a likelihood finds its highest peak and its furthest limits, or says that it could not.

Expected values are from the sweep's plain models and SciPy's optimisers, which share no search with the package.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

import icc_bayes as ib
from benchmarks.resample_checks import refitted_by
from benchmarks.sweep import models
from benchmarks.sweep.designs import Design, Shape, random_design, simulated
from benchmarks.sweep.plain_fits import profile_limits
from benchmarks.sweep.plain_models import PlainPoisson
from icc_bayes.core.note_codes import Code
from icc_bayes.data import prepare
from icc_bayes.icc.running.rows import ROUGH
from icc_bayes.inference.building import build_sample
from icc_bayes.inference.intervals import constrained_profile
from icc_bayes.inference.intervals.bootstrap import bootstrap
from icc_bayes.inference.likelihood import glmm, glmm_profile
from icc_bayes.inference.likelihood.counts.poisson import PoissonMl
from icc_bayes.inference.likelihood.logistic import structured as structured_logistic
from icc_bayes.inference.likelihood.logistic.random_intercept import Logistic
from icc_bayes.inference.likelihood.logistic.structured import StructuredLogistic
from icc_bayes.inference.likelihood.normal.structured import StructuredReml
from icc_bayes.inference.likelihood.structured import StructuredModel
from icc_bayes.model.quantities import Estimand
from icc_bayes.numerics import expansion


def totals(sizes, events, family="binary", **columns):
    frame = pd.DataFrame({"c": range(len(sizes)), "n": sizes, "y": events, "arm": np.arange(len(sizes)) % 2})
    columns |= {"outcome": "y", "cluster": "c", "trials" if family == "binary" else "exposure": "n"}
    return Design("", frame, columns, family, "one level", seed=1)


def normal_with_three_giants(seed):
    rng, cluster = np.random.default_rng(seed), np.repeat(range(13), [400] * 3 + [3] * 10)
    effects = rng.normal(size=13) * (np.arange(13) > 2)
    frame = pd.DataFrame({"c": cluster, "y": effects[cluster] + rng.normal(size=len(cluster))})
    return Design("", frame, {"outcome": "y", "cluster": "c"}, "continuous", "one level", seed=1)


def with_cells(seed, *shape, **more):
    return simulated(Shape(*shape, **more), np.random.default_rng(seed), "")


def mixed(design, **options):
    return ib.estimate(design.frame, **design.columns, method="mixed", **options)


def model_of(design, model=Logistic, **options):
    return model(build_sample(prepare(design.frame, **design.columns)), **options)


def largest(gaps):
    return max(gap.share for gap in gaps)


# Three large clusters that agree put a peak at 0, and small ones that disagree put another far above it.
TWO_PEAKS = totals(
    [1785] * 3 + [4, 2, 3, 3, 1, 5, 2, 4, 4, 2, 3, 5, 1], [312, 316, 328, 3, 0, 0, 0, 0, 5, 1, 1, 2, 1, 0, 4, 0]
)
TWO_PEAKS_OF_RATES = totals(
    [720] * 3 + [5, 2, 1, 3, 3, 3, 4, 2, 3, 2, 4, 4, 2, 3],
    [447, 418, 424, 1, 0, 1, 5, 0, 1, 0, 1, 2, 1, 5, 10, 0, 0],
    "rate",
)
FOUR_EXTREMES = totals([5000] * 4, [0, 19, 2800, 4442])
RARE = totals(
    [8, 3, 6, 20, 20, 11, 2, 1, 1, 3, 5, 1, 1, 8, 57, 7], [0, 0, 0, 0, 2, 0, 0, 0, 0, 0, 1, 0, 0, 0, 2, 0], arm="arm"
)


@pytest.mark.parametrize(
    "design",
    [TWO_PEAKS, TWO_PEAKS_OF_RATES, normal_with_three_giants(43), FOUR_EXTREMES, RARE],
    ids=["binary", "rates", "normal", "large variance", "bent contour"],
)
def test_estimates_and_profile_limits_are_those_of_a_scan_of_the_whole_range(design):
    assert largest(models.profiles(design)) < 0.01


def test_a_second_peak_is_named_and_the_interval_spans_it_if_it_is_high_enough():
    row = mixed(TWO_PEAKS)
    assert row.estimate == 0 and row.high > 0.6
    assert any("second peak, at 0.29" in note for note in row.notes)
    assert not any(note.code == Code.SECOND_PEAK for note in mixed(FOUR_EXTREMES).notes)


def test_many_nodes_integrate_a_cluster_with_no_events_at_a_huge_variance():
    model, sigma, intercept = model_of(totals([500, 500], [0, 500])), 40.0, 5.0
    exact = quad(lambda u: norm.pdf(u, intercept, sigma) * expit(-u) ** 500, -400, 10, points=[-20, -6])[0]
    assert model.cluster_terms(np.array([[intercept]]), np.array([sigma]), 201, None)[0].min() == pytest.approx(
        np.log(exact), abs=1e-4
    )


def test_too_few_nodes_at_a_limit_are_made_up_or_else_give_no_interval(monkeypatch):
    design = totals([50] * 6, [0, 0, 0, 0, 3, 30])
    monkeypatch.setattr(glmm.Glmm, "nodes_at", lambda self, sigma: 5)
    assert largest(models.profiles(design)) < 0.02
    monkeypatch.setattr(glmm, "NODE_COUNTS", (5, 9))
    assert any(note.code == Code.NOT_PROFILED for note in mixed(design).notes)


def test_a_sharply_bent_contour_is_followed_without_zigzagging():
    sizes, events = [4, 3, 7, 8, 13, 9, 5, 5, 4, 5, 2, 4], [0, 0, 0, 1, 0, 2, 4, 1, 0, 13, 2, 1]
    frame = pd.DataFrame({"c": np.repeat(range(len(sizes)), sizes), "y": 0}).assign(arm=lambda rows: rows["c"] % 2)
    frame.loc[np.cumsum(sizes) - 1, "y"] = events
    design = Design("", frame, {"outcome": "y", "cluster": "c", "arm": "arm", "outcome_type": "count"}, "count", "", 1)
    expected = profile_limits(PlainPoisson(models.sample_of(design)), with_observed=True)[1]
    assert mixed(design).low == pytest.approx(expected[0], abs=0.005)


def test_a_contour_that_is_not_followed_to_its_best_point_gives_no_interval(monkeypatch):
    monkeypatch.setattr(glmm_profile, "_MOST_LINES", 1)
    assert np.isnan(mixed(RARE, scale="observed").high)


def test_a_resample_is_fitted_at_its_highest_peak():
    sizes, events = [14, 1, 62, 11, 35, 217, 20, 2, 4, 63, 1], [0, 1, 4, 1, 1, 14, 1, 0, 0, 4, 0]
    sample = models.sample_of(totals(sizes, events, "rate", arm="arm"))
    weights = np.bincount(sample.position[[10, 10, 1, 1, 1, 8, 8, 3, 6, 6, 9]], minlength=11).astype(float)
    ((_, expected, _),) = profile_limits(PlainPoisson(replace(sample, counts=weights)), with_observed=False)
    model = PoissonMl(sample)
    assert model.full.icc[0] == 0 and expected > 0.3
    assert model.fit(weights[None]).icc[0] == pytest.approx(expected, rel=0.02)


def test_a_wrong_polynomial_is_caught_by_refits_near_the_limits(monkeypatch):
    rng = np.random.default_rng(1)
    model = model_of(totals([40] * 60, rng.binomial(40, expit(rng.normal(size=60)))))
    (expected,), peaks = bootstrap(refitted_by(model.fit, [model]), 100, 1), expansion.Expansion.peaks

    def too_high(self, weights):
        found = peaks(self, weights)
        return found._replace(parameters=1.05 * found.parameters)

    monkeypatch.setattr(expansion.Expansion, "peaks", too_high)
    (found,) = bootstrap([model], 100, 1)
    assert found.replicates == pytest.approx(expected.replicates, abs=1e-3)
    monkeypatch.setattr(model, "for_checks", lambda: None)
    assert bootstrap([model], 100, 1)[0].replicates != pytest.approx(expected.replicates, abs=1e-2)


@pytest.mark.parametrize(
    "design",
    [
        with_cells(14, "continuous", "decay", 7, 3, 6, 0.004, size_cv=0.9),
        with_cells(112, "continuous", "decay", 7, 3, 6, 0.004, size_cv=0.9),
        pytest.param(
            with_cells(8, "binary", "sub-clusters", 8, 2, 6, 0.15, 0.99, prevalence=0.05), marks=pytest.mark.slow
        ),
    ],
    ids=["a peak just above 0", "a second ridge", "more nodes at the limit"],
)
def test_with_several_correlations_the_iccs_limits_are_those_of_many_searches(design):
    row, sample = mixed(design), models.sample_of(design)
    variant = models.variants_for(sample)["mixed"]
    expected = models.PlainSearch(variant.bind(sample, variant.estimands[0])).limits(variant.estimands[0])
    assert [row.low, row.estimate, row.high] == pytest.approx(expected, abs=0.01 * np.ptp(expected))


def test_the_next_term_of_laplaces_series_is_most_of_what_quadrature_adds():
    design = with_cells(1, "binary", "decay", 10, 2, 40, 0.2, 0.6)  # over two periods, a decay is a CAC
    decay = model_of(design, StructuredLogistic)
    design.columns["structure"] = "nested-exchangeable"
    nested, point = model_of(design, StructuredLogistic, nodes=25), decay.full.parameters
    nested.full  # noqa: B018
    laplace, exact = (each.objective(each.sample.counts[None])(point, np.arange(1))[0] for each in (decay, nested))
    assert decay.closer_value(point, decay.sample.counts[None]) - laplace == pytest.approx(exact - laplace, rel=0.1)


def test_laplaces_method_gets_a_note_when_large_cells_have_no_events():
    assert ROUGH in mixed(with_cells(0, "binary", "decay", 12, 3, 100, 0.85, 0.8, prevalence=0.4)).notes
    assert ROUGH not in mixed(with_cells(1, "binary", "decay", 12, 3, 100, 0.1, 0.8, prevalence=0.4)).notes


def test_nested_nodes_that_run_out_at_a_limit_get_a_note(monkeypatch):
    monkeypatch.setattr(structured_logistic, "_NODES", (structured_logistic.Nodes(2, 2),))
    assert ROUGH in mixed(with_cells(1, "binary", "sub-clusters", 20, 3, 6, 0.7, 0.8)).notes


def test_a_profile_that_rises_above_the_estimate_gets_a_note(monkeypatch):
    peaks = StructuredModel.peaks.func
    monkeypatch.setattr(StructuredModel, "peaks", property(lambda self: peaks(self) - [0.3, 0]))
    assert ROUGH in mixed(with_cells(1, "continuous", "sub-clusters", 30, 4, 10, 0.3, 0.5)).notes


@pytest.mark.slow
def test_a_long_first_stride_does_not_take_a_profile_off_its_ridge():
    design = random_design(31415, 198)  # a cohort of four clusters, with one ridge at a high IAC and one at a low
    between = mixed(design, quantity="icc_between", scale="latent")
    # The low ridge ends at 0.362. Two periods have no events, so on some machines a fit may fail and give no interval.
    assert between.low == pytest.approx(0.100, abs=0.005) or np.isnan([between.low, between.high]).all()


def test_a_failed_fit_beyond_a_limit_does_not_cost_the_interval(monkeypatch):
    design = with_cells(1, "continuous", "nested exchangeable", 12, 3, 10, 0.2, 0.6, 0)
    whole, fit_towards, failed = mixed(design), constrained_profile._Path._fit_towards, []

    def failing_further_out(self, target, start):
        point, lost = fit_towards(self, target, start)
        if lost > 1.92 and not failed:  # the first target past a 95% limit
            failed.append(target)
        return point, np.nan if target in failed else lost

    monkeypatch.setattr(constrained_profile._Path, "_fit_towards", failing_further_out)
    fit = mixed(design)
    assert failed
    assert (fit.low, fit.high) == pytest.approx((whole.low, whole.high), abs=1e-3)


@pytest.mark.parametrize(
    ("weights", "has_a_value"),
    [
        ((1, 1, 1, 1), {"icc": True, "cac": True, "iac": True}),
        ((0, 4, 0, 0), {"icc": False, "cac": False, "iac": False}),
        ((0, 0, 4, 0), {"cac": False, "iac": False}),
        ((0, 2, 2, 0), {"icc": True, "iac": True}),
        ((0, 0, 2, 2), {"icc": True, "iac": False}),
    ],
)
def test_a_resample_without_the_pairs_that_define_a_correlation_has_no_value_of_it(weights, has_a_value):
    # Clusters with every kind of pair; with one person; with one period; and with new people in each period.
    rows = [(0, period, person) for period in range(3) for person in range(3)] + [(1, period, 0) for period in range(3)]
    rows += [(2, 0, person) for person in range(4)] + [(3, person // 3, person) for person in range(9)]
    frame = pd.DataFrame(rows, columns=["c", "period", "person"])
    frame["y"] = frame["c"] + np.random.default_rng(1).normal(size=len(frame))
    sample = build_sample(prepare(frame, outcome="y", cluster="c", period="period", person="person"), ())
    counts = np.zeros((1, 4))
    counts[0, sample.position] = weights
    for quantity, expected in has_a_value.items():
        model = StructuredReml(sample, Estimand(quantity, "observed"))
        assert np.isfinite(model.as_fit(counts, model.starts[:1]).icc[0]) == expected, quantity


@pytest.mark.long
@pytest.mark.slow
def test_resamples_of_a_tiny_cohort_are_not_left_on_a_lower_peak():
    """With an IAC near 1, some have an ICC of 0.2 where another peak, at 0.8, is higher."""
    (gap,) = models.resamples(random_design(1225, 39))
    assert gap.share < 0.02


@pytest.mark.slow
@pytest.mark.long
def test_a_search_that_closes_on_a_jump_gives_the_limit_or_a_note():
    """With no events in one arm the coefficients run off, and the fits are noisy. SciPy's optimisers reach 0.559."""
    row = mixed(random_design(1226, 75), scale="observed")
    assert row.high == pytest.approx(0.559, abs=0.02) or ROUGH in row.notes or np.isnan(row.high)


def test_an_upper_limit_past_the_end_of_the_search_has_a_note():
    """SciPy's optimisers put it at 0.94."""
    row = mixed(random_design(1226, 306), scale="observed")
    assert row.high == 1 and Code.OPEN_LIMIT in [note.code for note in row.notes]


def test_a_fit_that_stalls_far_past_its_target_is_not_taken_for_a_limit(monkeypatch):
    design = with_cells(1, "continuous", "nested exchangeable", 12, 3, 10, 0.2, 0.6, 0)
    whole, fit_towards, stalled = mixed(design), constrained_profile._Path._fit_towards, []

    def stalling(self, target, start):
        if not stalled and 0 < target < self._estimate:
            point = self._best * [0.01, 1]  # an ICC of nearly 0
            stalled.append(point)
            with monkeypatch.context() as patch:
                patch.setattr(self._model, "minimise", lambda value, *_: (point, value(point, np.arange(1))[0]))
                point, lost = fit_towards(self, target, start)
            assert np.isnan(lost)
            return point, lost
        return fit_towards(self, target, start)

    monkeypatch.setattr(constrained_profile._Path, "_fit_towards", stalling)
    assert (mixed(design).low, len(stalled)) == (pytest.approx(whole.low, abs=1e-3), 1)
