"""Priors from the spread of clusters and from chips, and what they feed back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import icc_bayes as ib
from icc_bayes import priors
from icc_bayes.core.note_codes import Code

STATED = {0.5: (0.30, 0.60), 0.95: (0.20, 0.70)}
CLUSTERS = 400_000


def codes(result):
    return [note.code for note in result.notes]


def middle_width(values):
    return np.ptp(np.quantile(values, [0.1, 0.9]))


def test_the_worked_example():
    assert priors.from_spread(STATED, prevalence=0.45).quantile(0.5) == pytest.approx(0.0535, abs=5e-5)
    assert priors.from_spread(STATED, prevalence=0.45, cluster_size=40).quantile(0.5) == pytest.approx(0.0292, abs=5e-5)


def test_a_continuous_outcome_has_a_closed_form():
    prior = priors.from_spread({0.05: 4, 0.5: (130, 140), 0.95: 16}, sd=18, share=0.9)
    expected = (np.array([4, 10, 16]) / (2 * stats.norm.ppf(0.95) * 18)) ** 2
    assert prior.quantile([0.05, 0.5, 0.95]) == pytest.approx(expected)


@pytest.mark.parametrize("size", [None, 200])
@pytest.mark.parametrize("share", [0.5, 0.95])
def test_clusters_simulated_at_the_result_have_the_stated_spread(size, share):
    """Observed counts move in steps, of a fiftieth of the width or so."""
    rng, tolerance = np.random.default_rng(1), 0.03 if size else 0.006

    def value(widths, **outcome):
        return priors.from_spread(widths, cluster_size=size, **outcome).quantile(share), widths[share]

    icc, width = value({0.5: 0.2, 0.95: 0.35}, prevalence=0.2)
    risks = rng.beta(0.2 * (1 / icc - 1), 0.8 * (1 / icc - 1), CLUSTERS)
    assert middle_width(rng.binomial(size, risks) / size if size else risks) == pytest.approx(width, rel=tolerance)

    icc, width = value({0.5: 10, 0.95: 16}, sd=18)
    means = rng.normal(0, 18 * np.sqrt(icc), CLUSTERS)
    chance = rng.normal(0, 18 * np.sqrt((1 - icc) / size), CLUSTERS) if size else 0
    assert middle_width(means + chance) == pytest.approx(width, rel=0.006)

    k, width = value({0.5: 0.3, 0.95: 0.6}, rate=0.4)
    rates = rng.gamma(1 / k**2, 0.4 * k**2, CLUSTERS)
    assert middle_width(rng.poisson(size * rates) / size if size else rates) == pytest.approx(width, rel=tolerance)


@settings(max_examples=30)
@given(st.floats(0.002, 0.998), st.floats(-9, -0.7), st.floats(0.5, 0.95))
def test_a_width_leads_back_to_the_least_icc_that_gives_it(prevalence, log_icc, share):
    def width(icc):
        return np.ptp(stats.beta.interval(share, prevalence * (1 / icc - 1), (1 - prevalence) * (1 / icc - 1)))

    icc = np.exp(log_icc) * min(prevalence, 1 - prevalence)  # below the peak of the width
    prior = priors.from_spread({0.2: width(icc / 2), 0.5: width(icc)}, prevalence=prevalence, share=share)
    assert prior.quantile(0.5) == pytest.approx(icc, rel=1e-5)


def test_a_rate_gives_a_prior_that_plans_rates():
    prior = priors.from_spread({0.5: (2, 6), 0.95: (1, 8)}, rate=4)
    assert prior.scale == "k"
    assert ib.sample_size(k=prior, rates=(4, 3), exposure=10).clusters[0] > 10


def test_a_narrowest_range_within_chance_is_left_out_with_a_note():
    prior = priors.from_spread({0.05: (0.40, 0.50)} | STATED, prevalence=0.45, cluster_size=40)
    assert codes(prior) == [Code.WITHIN_CHANCE]
    assert prior.label == priors.from_spread(STATED, prevalence=0.45, cluster_size=40).label
    assert "40% to 50%" in repr(prior)


def test_a_lopsided_range_has_a_note():
    assert codes(priors.from_spread({0.5: (0.40, 0.70), 0.95: 0.5}, prevalence=0.45)) == [Code.RANGE_LOPSIDED]
    assert not priors.from_spread({0.5: (0.01, 0.10), 0.95: (0, 0.13)}, prevalence=0.05).notes


@pytest.mark.parametrize(
    ("spreads", "outcome", "message"),
    [
        ({0.5: (30, 60), 0.95: (20, 70)}, {"prevalence": 0.45}, "For 60%, write 0.6"),
        ({0.5: 30, 0.95: 50}, {"prevalence": 0.45}, "For 30%, write 0.3"),
        (STATED, {"prevalence": 45}, "For 45%, write 0.45"),
        ({50: 0.3, 95: 0.5}, {"prevalence": 0.45}, "For 50%, write 0.5"),
        ({0.5: (-0.1, 0.6), 0.95: 0.8}, {"prevalence": 0.45}, "cannot be below 0"),
        (STATED, {"prevalence": 0.1}, "misses the overall `prevalence`"),
        (STATED, {"rate": 4}, "misses the overall `rate`"),
        (STATED, {"sd": 1, "mean": 4}, "misses the overall `mean`"),
        ({0.5: 0.1, 0.95: 0.5}, {"prevalence": 0.02}, "No ICC spreads"),
        ({0.5: 10, 0.95: 50}, {"sd": 18}, "Even single people"),
        ({0.5: 1e-9, 0.95: 2e-9}, {"sd": 18}, "no spread at all"),
        ({0.5: 1, 0.95: 50}, {"rate": 4}, "No k spreads"),
        (STATED, {"prevalence": 0.45, "cluster_size": 10}, "Chance alone"),
        ({0.5: (0.3, 0.6), 0.95: (0.35, 0.65)}, {"prevalence": 0.45}, "contradict"),
        ({0.5: (0.6, 0.3), 0.95: 0.5}, {"prevalence": 0.45}, "low end first"),
        ({0.5: "wide", 0.95: 0.5}, {"prevalence": 0.45}, "pair, or a width"),
        ({0.5: (0.3, 0.6)}, {"prevalence": 0.45}, "two or more ranges"),
        (STATED, {}, "Describe the outcome in one way"),
        (STATED, {"prevalence": 0.45, "sd": 1}, "Describe the outcome in one way"),
    ],
)
def test_spreads_that_are_refused(spreads, outcome, message):
    with pytest.raises(ib.DataError, match=message):
        priors.from_spread(spreads, **outcome)


@pytest.mark.parametrize(
    "make",
    [
        lambda: priors.from_interval(0.3, 0.6),
        lambda: priors.from_interval(0.1, 0.3),
        lambda: priors.from_quantiles({0.1: 0.3, 0.9: 0.6}),
        lambda: priors.from_roulette([0.2, 0.3, 0.4, 0.5, 0.6], [2, 8, 8, 2]),
    ],
)
def test_percentages_typed_as_an_icc_point_to_from_spread(make):
    with pytest.warns(ib.IccWarning, match="from_spread"):
        prior = make()
    assert Code.IMPLAUSIBLE_ICC in codes(ib.sample_size(icc=prior, cluster_size=20, difference=0.3, sd=1))


def test_no_such_note_where_a_large_value_is_usual():
    for prior in (priors.from_interval(0.01, 0.2), *(priors.from_interval(0.3, 0.6, scale=s) for s in ("cac", "k"))):
        assert not prior.notes
    plan = ib.sample_size(icc=0.05, cluster_size=20, proportions=priors.from_interval(0.25, 0.4), difference=0.15)
    assert Code.IMPLAUSIBLE_ICC not in codes(plan)


def test_chips_in_proportion_to_a_beta_give_it_back():
    edges = np.array([0, 0.02, 0.04, 0.06, 0.1, 1])
    fit = priors.from_roulette(edges, 20 * np.diff(stats.beta.cdf(edges, 2, 38))).distribution
    assert (fit.a, fit.b) == pytest.approx((2, 38), rel=1e-5)


def test_chips_on_widths_agree_with_stated_spreads():
    chips = priors.from_roulette([0, 0.3, 0.5, 0.7], [10, 9, 1], prevalence=0.45)
    assert chips.label == priors.from_spread(STATED, prevalence=0.45).label
    assert "50% to 70%" in repr(chips)


@pytest.mark.parametrize(("chips", "median"), [([0, 10, 0, 0], 0.03), ([0, 5, 5, 0], 0.04)])
def test_chips_in_one_or_two_bins_are_spread_within_them(chips, median):
    prior = priors.from_roulette([0, 0.02, 0.04, 0.06, 0.1], chips)
    assert prior.quantile(0.5) == pytest.approx(median, abs=0.001) and Code.SHAPE_ASSUMED in codes(prior)


def test_chips_with_an_empty_bin_between_them_fit_poorly():
    assert Code.QUANTILES_MISFIT in codes(priors.from_roulette([0, 0.01, 0.02, 0.08, 0.1, 0.12], [2, 8, 0, 8, 2]))


@pytest.mark.parametrize(
    ("edges", "chips", "message"),
    [
        ([0, 0.1, 0.2], [0, 0], "no chips"),
        ([0, 0.1, 0.2], [], "no chips"),
        ([0, 0.1, 0.2], [1, 2, 3], "one more number"),
        ([0, 0.2, 0.1], [1, 2], "rise"),
        ([0, 10, 20], [1, 2], "For 20%, write 0.2"),
        ([0, 0.1, 0.2], [1, -2], "0 or more"),
    ],
)
def test_chips_that_are_refused(edges, chips, message):
    with pytest.raises(ib.DataError, match=message):
        priors.from_roulette(edges, chips)


def test_example_clusters_and_their_trials():
    prior, trial = priors.from_spread(STATED, prevalence=0.45), {"cluster_size": 40, "proportions": (0.45, 0.6)}
    shown = priors.example_clusters(prior, **trial)
    total = 1 / prior.quantile(0.5) - 1
    expected = stats.beta.ppf(np.arange(0.025, 1, 0.05), 0.45 * total, 0.55 * total)
    assert shown.clusters["middle"].to_numpy() == pytest.approx(expected)
    assert (shown.table["high"] - shown.table["low"]).tolist()[1:] == pytest.approx([0.3, 0.5])
    sizes = [ib.sample_size(icc=icc, **trial).total_clusters for icc in prior.quantile([0.05, 0.5, 0.95])]
    assert shown.table["total_clusters"].tolist() == sizes
    plan = ib.sample_size(icc=prior, criterion="chance", **trial)
    assert priors.example_clusters(prior, plan=plan).table["total_clusters"].tolist() == sizes
    assert [len(panel.patches) for panel in shown.plot().axes] == [20] * 3


def test_examples_of_any_prior_take_the_trials_outcome():
    prior = priors.beta(2, 38)
    assert priors.example_clusters(prior, cluster_size=20, proportions=(0.2, 0.3)).outcome.prevalence == 0.2
    means = priors.example_clusters(prior, mean=100, sd=15, cluster_size=20, difference=5)
    assert means.table["high"][1] == pytest.approx(100 + 15 * np.sqrt(prior.quantile(0.5)) * stats.norm.ppf(0.9))
    rates = priors.example_clusters(priors.from_interval(0.1, 0.5, scale="k"), rates=(4, 3), exposure=10)
    assert rates.outcome.rate == 4 and rates.table["total_clusters"].is_monotonic_increasing
