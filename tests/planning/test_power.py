"""Power and sample size at a known ICC, against other software and against simulated trials."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from icc_bayes import DataError, IccWarning
from icc_bayes.planning import power, sample_size

BASE = {"icc": 0.05, "clusters": 12, "cluster_size": 20, "difference": 0.4, "sd": 1}
BINARY = {"difference": None, "sd": None}
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)


def changed(**changes):
    return power(**BASE | changes)


@pytest.mark.parametrize(
    ("inputs", "clusters", "unrounded"),
    [
        pytest.param(
            {"difference": 1.1, "sd": 3.67, "cluster_size": 20, "icc": 0.025, "test": "z"}, 13, 12.887, id="Stata"
        ),
        pytest.param(
            {"proportions": (0.1, 0.03), "cluster_size": 25, "icc": 0.2, "test": "z"}, 45, 44.259993, id="CRTSize"
        ),
        pytest.param({"proportions": (0.1, 0.2), "cluster_size": 10, "icc": 0.1}, 39, 38.2667, id="clusterPower"),
    ],
)
def test_clusters_match_other_software(inputs, clusters, unrounded, matches):
    plan = sample_size(**inputs)
    assert plan.clusters == (clusters, clusters)
    programs = "CRTSize, clusterPower and a stored value for Stata"  # some count only one tail
    matches("`sample_size`, parallel", programs, "clusters before rounding", plan.unrounded, unrounded, abs=3e-4)


def test_cluster_sizes_match_clusterpower_and_pass():
    plan = sample_size(proportions=(0.4, 0.5), clusters=20, icc=0.005, test="z")
    assert (plan.cluster_size, round(plan.unrounded, 3)) == (22, 21.169)
    assert sample_size(difference=0.4804988, sd=1, clusters=5, icc=0.05).cluster_size == 150


def test_power_matches_pass_powertools_and_powerupr():
    assert round(power(proportions=(0.1, 0.2), cluster_size=150, icc=0.05, clusters=13, test="z").power, 3) == 0.860
    assert round(changed(clusters=8, cluster_size=30).power, 6) == 0.740108
    adjusted = changed(difference=0.25, clusters=20, icc=0.2, r2_within=0.5, r2_between=0.6, cluster_covariates=1)
    assert round(adjusted.power, 6) == 0.682517


def test_an_impossible_design_names_the_fewest_clusters():
    inputs = {"proportions": (0.4, 0.5), "icc": 0.07, "test": "z"}
    with pytest.raises(DataError, match=r"stops at 67\.5%.*27 clusters per arm"):
        sample_size(clusters=20, **inputs)
    assert sample_size(clusters=27, **inputs).power >= 0.8
    with pytest.raises(DataError, match=r"no increase from a proportion of 0\.9"):
        sample_size(icc=0.2, clusters=3, cluster_size=5, proportions=0.9)


def test_continuous_power_matches_simulated_trials():
    rng = np.random.default_rng(1)
    outcomes = rng.normal(0, 2 * np.sqrt(0.1), (2, 8000, 7, 1)) + rng.normal(0, 2 * np.sqrt(0.9), (2, 8000, 7, 15))
    control, treated = outcomes.mean(axis=3)
    for sides, alternative in ((2, "two-sided"), (1, "less")):
        rejected = stats.ttest_ind(control, treated + 1.1, axis=1, alternative=alternative).pvalue < 0.05
        plan = power(icc=0.1, clusters=7, cluster_size=15, difference=1.1, sd=2, sides=sides)
        assert plan.power == pytest.approx(rejected.mean(), abs=0.02)


def test_binary_power_matches_simulated_trials_with_unequal_arms_sizes_and_iccs():
    rng = np.random.default_rng(2)
    means, variances = [], []
    for p, icc, k in ((0.3, 0.03, 24), (0.41, 0.08, 30)):
        sizes = rng.choice([15, 35], (10_000, k))
        events = rng.binomial(sizes, rng.beta(p * (1 / icc - 1), (1 - p) * (1 / icc - 1), sizes.shape))
        means.append(events.sum(axis=1) / sizes.sum(axis=1))
        residuals = events - means[-1][:, None] * sizes
        variances.append(k / (k - 1) * (residuals**2).sum(axis=1) / sizes.sum(axis=1) ** 2)
    rejected = np.abs(means[1] - means[0]) / np.sqrt(sum(variances)) > stats.t.isf(0.025, 52)
    plan = power(icc=(0.03, 0.08), clusters=(24, 30), cluster_size=25, cv=0.4, proportions=(0.3, 0.41))
    assert plan.power == pytest.approx(rejected.mean(), abs=0.02)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("alpha", [0.05, 1e-3, 1e-10])
@pytest.mark.parametrize("clusters", [2, 5, 400])
def test_t_power_holds_at_the_extremes(clusters, alpha, sides):
    df = 2 * clusters - 2
    critical = stats.t.isf(alpha / sides, df)
    shifts = critical * np.array([0.01, 1, 3, 100])

    def rejecting(u):
        limit = critical * np.sqrt(stats.chi2.ppf(u, df) / df)
        return stats.norm.cdf(shifts - limit) + (sides == 2) * stats.norm.cdf(-shifts - limit)

    expected = integrate.trapezoid(rejecting(np.linspace(0, 1, 20_001)[:, None]), dx=1 / 20_000, axis=0)
    inputs = {"icc": 0, "clusters": clusters, "cluster_size": 1, "alpha": alpha, "sides": sides}
    powers = [changed(difference=shift * np.sqrt(2 / clusters), **inputs).power for shift in shifts]
    assert powers == pytest.approx(expected, abs=1e-4)


def test_losses_leave_a_smaller_trial():
    assert changed(clusters=15, cluster_size=25, attrition=0.2, cluster_loss=0.2).power == pytest.approx(
        changed().power
    )


def test_allocation_keeps_the_ratio_whichever_arm_is_larger():
    inputs = BASE | {"clusters": None, "test": "z"}
    # Control clusters: (1.96 + 0.84)² (1 + 1/2) 1.95 / (20 × 0.4²) = 7.17.
    assert sample_size(allocation=2, **inputs).clusters == (8, 16)
    assert sample_size(allocation=0.5, **inputs).clusters == (16, 8)


@seeded
@given(st.floats(0, 0.5), st.integers(2, 300), st.floats(0.05, 2), st.floats(0.5, 0.99), st.floats(0, 0.4))
def test_solved_clusters_are_the_fewest_that_work(icc, size, difference, target, loss):
    inputs = {"icc": icc, "cluster_size": size, "difference": difference, "sd": 1, "cluster_loss": loss}
    count = sample_size(power=target, **inputs).clusters[0]
    assert power(clusters=count, **inputs).power >= target
    assert count <= 3 or power(clusters=count - 1, **inputs).power < target


@seeded
@given(st.floats(0, 0.1), st.integers(15, 200), st.floats(0.2, 0.8), st.sampled_from([1, -1]))
def test_a_solved_difference_gives_the_target(icc, clusters, control, sign):
    inputs = {"icc": icc, "clusters": clusters, "cluster_size": 20}
    direction = "increase" if sign > 0 else "decrease"
    binary = sample_size(proportions=control, direction=direction, **inputs)
    continuous = sample_size(sd=(3, 4), direction=direction, **inputs)
    assert np.sign([binary.difference, continuous.difference]).tolist() == [sign, sign]
    assert power(proportions=binary.proportions, **inputs).power == pytest.approx(0.8)
    assert power(difference=continuous.difference, sd=(3, 4), **inputs).power == pytest.approx(0.8)


def test_swapping_arms_or_units_changes_nothing():
    plan = changed(icc=(0.02, 0.1), clusters=(10, 14), sd=(1, 1.5))
    assert changed(icc=(0.1, 0.02), clusters=(14, 10), sd=(15, 10), difference=-4).power == pytest.approx(plan.power)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"icc": 0}, "ignores clustering"),
        ({"clusters": 3}, "fewer than 4 clusters"),
        ({"test": "z", "clusters": 6}, "z test is optimistic"),
        ({"clusters": (4, 40)}, "Welch"),
        (BINARY | {"proportions": (0.01, 0.1)}, "normal approximation is rough"),
    ],
)
def test_doubtful_plans_carry_a_note(changes, note):
    assert not changed().notes
    with pytest.warns(IccWarning):
        assert note in " ".join(changed(**changes).notes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"power": 80}, r"For 80%, write 0\.8"),
        ({"power": 0.01}, "above alpha"),
        ({"icc": -0.01}, "would undersize the trial"),
        ({"icc": 5}, r"For 5%, write 0\.05"),
        ({"icc": float("nan")}, "icc must be a finite number"),
        ({"icc": "0.05"}, "icc must be a number"),
        ({"icc": [0.01, 0.02, 0.03]}, "from_draws"),
        (BINARY | {"proportions": (0.3, 0.3)}, "no difference to detect"),
        (BINARY | {"proportions": (30, 45)}, r"For 30%, write 0\.3"),
        ({"proportions": (0.3, 0.4)}, "not both"),
        ({"sd": None}, "Describe the outcome"),
        ({"sd": 0}, "sd must be above 0"),
        ({"difference": 0}, "no trial can detect"),
        ({"difference": 1e-6}, "too small"),
        ({"cluster_size": 0}, "cluster_size must be from 1"),
        ({"cluster_size": None}, "Only one thing"),
        ({"clusters": 10}, "nothing to solve for"),
        ({"clusters": 1, "cluster_size": None}, "clusters must be a whole number from 2"),
        ({"clusters": 2, "cluster_size": None, "cluster_covariates": 2}, "too few"),
        ({"clusters": 9, "cluster_size": None, "allocation": 2}, "allocation applies only"),
        ({"alpha": 0.95}, "significance level"),
        ({"cv": 60}, "cv is the SD"),
        ({"attrition": 0.99}, "less than one person"),
        ({"r2_between": 1}, "r2_between must be 0 or more, and below 1"),
        ({"test": "f"}, "test cannot be"),
        ({"chance": 0.9}, "Set criterion to 'chance'"),
        ({"criterion": "chance"}, "needs a distribution"),
        ({"prevalence": 0.3}, "only to convert"),
    ],
)
def test_nonsense_is_refused(changes, message):
    with pytest.raises(DataError, match=message):
        sample_size(**BASE | {"clusters": None} | changes)


def test_power_does_not_solve():
    with pytest.raises(DataError, match="use sample_size"):
        changed(difference=None)
