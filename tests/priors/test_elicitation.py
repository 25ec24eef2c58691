"""Priors from an expert's judgement and from published surveys."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from icc_bayes import DataError, IccWarning, priors
from icc_bayes.core.note_codes import Code

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=30)


def test_quartiles_match_shelf(matches):
    prior = priors.from_quantiles({0.75: 0.09, 0.25: 0.02, 0.5: 0.05})
    shapes = prior.distribution.a, prior.distribution.b
    matches("`priors.from_quantiles`", "SHELF", "the beta's shapes", shapes, (1.04414, 14.91768), abs=1e-5)
    reached = stats.beta.cdf([0.02, 0.05, 0.09], 1.04414, 14.91768)
    assert prior.feedback["fitted_probability"].tolist() == pytest.approx(reached, abs=1e-4)
    assert f"50% below 0.05: the fit has {reached[1]:.1%} below it" in prior.describe()
    assert not prior.notes


@seeded
@given(st.floats(0.1, 100), st.floats(1, 2000))
def test_a_betas_own_quantiles_give_it_back(a, b):
    fit = priors.from_quantiles({p: stats.beta.ppf(p, a, b) for p in (0.05, 0.5, 0.9)}).distribution
    assert (fit.a, fit.b) == pytest.approx((a, b), rel=1e-4)


@seeded
@given(st.floats(1e-6, 0.4), st.floats(1e-3, 0.55), st.floats(0.2, 0.999), st.sampled_from(["beta", "logit-normal"]))
def test_an_interval_is_met_exactly(low, width, mass, family):
    prior = priors.from_interval(low, low + width, mass, family=family)
    assert prior.cdf([low, low + width]) == pytest.approx([(1 - mass) / 2, (1 + mass) / 2], abs=1e-6)


def test_an_interval_from_zero_is_an_upper_limit():
    prior = priors.from_interval(0, 0.1, mass=0.9)
    assert (prior.cdf(0.1), prior.distribution.a) == pytest.approx((0.9, 1))
    assert prior.judgements == ((0.9, 0.1),)
    assert prior.notes[0].code == Code.SHAPE_ASSUMED
    assert "Give a median" in prior.notes[0]
    assert priors.from_interval(0, 0.1, mass=0.9, median=0.01).quantile([0.5, 0.9]) == pytest.approx([0.01, 0.1])


def test_a_poor_fit_says_so():
    with pytest.warns(IccWarning):
        prior = priors.from_quantiles({0.05: 0.01, 0.5: 0.02, 0.95: 0.4})
    assert "A beta fits these quantiles poorly: 95% was stated to lie below 0.4" in prior.notes[0]


@pytest.mark.parametrize(
    ("name", "author", "quartiles"),
    [
        ("primary-care", "Adams", {0.5: 0.010, 0.75: 0.032}),
        ("general-practice-database", "Gulliford", {0.25: 0.011, 0.5: 0.051, 0.75: 0.094}),
        ("health-technology-review", "Gulliford", {0.25: 0.0003, 0.5: 0.006, 0.75: 0.036}),
        ("longitudinal-trials", "Korevaar", {0.25: 0.02, 0.5: 0.05, 0.75: 0.09}),
        ("school-health", "Parker", {0.25: 0.011, 0.5: 0.031, 0.75: 0.08}),
    ],
)
def test_published_priors_follow_their_surveys(name, author, quartiles):
    prior = priors.published(name)
    assert author in prior.source
    assert dict(prior.judgements) == quartiles
    # Two parameters cannot meet three quartiles exactly.
    assert prior.cdf(list(quartiles.values())) == pytest.approx(list(quartiles), abs=0.055)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: priors.from_quantiles({0.25: 0.09, 0.75: 0.02}), "contradict each other: 25% below 0.09"),
        (lambda: priors.from_quantiles({0.25: 0.05, 0.75: 0.05}), "contradict"),
        (lambda: priors.from_quantiles({0.5: 0.05}), "two or more"),
        (lambda: priors.from_quantiles({25: 0.02, 75: 0.09}), "For 25%, write 0.25"),
        (lambda: priors.from_quantiles({0.25: 0, 0.75: 0.09}), "Leave it out"),
        (lambda: priors.from_interval(0.1, 0.01), "below high"),
        (lambda: priors.from_interval(0.01, 0.1, median=0.2), "contradicts"),
        (lambda: priors.from_interval(0.01, 0.1, family="gamma"), "family cannot be"),
        (lambda: priors.published("primary care"), "Did you mean 'primary-care'"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(DataError, match=message):
        call()


@pytest.mark.parametrize(
    ("name", "median", "upper_quartile"),
    [
        ("primary-care-adjusted", 0.005, 0.021),
        ("school-health-classes", 0.063, 0.1),
        ("practices", 0.016, 0.03),
        ("practices-symptoms", 0.02, 0.07),
        ("practices-reconsultation", 0.01, 0.07),
        ("practices-anxiety", 0.04, 0.05),
        ("practices-depression", 0.02, 0.05),
        ("practices-eq-5d", 0.01, 0.04),
    ],
)
def test_further_surveys_are_near_their_quartiles(name, median, upper_quartile):
    prior = priors.published(name)
    assert prior.cdf([median, upper_quartile]) == pytest.approx([0.5, 0.75], abs=0.09)  # they are rounded to 0.01
    assert bool(prior.adjusted_for) == ("adjusted" in name)
