"""Full assurance: priors for the effect, the SD and the control proportion."""

import numpy as np
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code

normal, log_normal, beta = ib.priors.normal, ib.priors.log_normal, ib.priors.beta
TRIAL = {"sd": 1, "icc": 0.05, "cluster_size": 20}


@pytest.mark.parametrize("seed", range(6))
def test_a_normal_prior_for_the_effect_has_its_closed_form(seed):
    """With W² = SE² + τ², it is the chance that a noncentral t of μ/W passes c·SE/W. Harm is no success."""
    rng = np.random.default_rng(seed)
    mean, spread, clusters = (
        rng.choice([-1, 1]) * rng.uniform(0.05, 0.5),
        rng.uniform(0.02, 0.5),
        int(rng.integers(3, 60)),
    )
    error, df = np.sqrt(2 * 1.95 / (20 * clusters)), 2 * clusters - 2
    width = np.hypot(error, spread)
    plan = ib.power(**TRIAL, clusters=clusters, difference=normal(mean, spread))
    assert plan.power == pytest.approx(
        stats.nct.sf(stats.t.isf(0.025, df) * error / width, df, abs(mean) / width), abs=2e-4
    )
    assert plan.chance_of_benefit == pytest.approx(stats.norm.cdf(abs(mean) / spread), abs=2e-4)


def test_with_a_prior_for_the_icc_too_it_is_that_of_hcbr():
    plan = ib.power(**TRIAL | {"icc": beta(2, 38)}, clusters=20, difference=normal(0.3, 0.1), sides=1, alpha=0.025)
    assert plan.power == pytest.approx(0.766857, abs=3e-4)


@pytest.mark.parametrize("design", [{}, {"design": "stepped-wedge", "sequences": 3, "cac": 0.8}, {"matching": 0.4}])
@pytest.mark.parametrize(
    ("name", "prior", "rest"), [("sd", log_normal(0, 0.3), 0.3), ("proportions", beta(6, 14), 0.12)]
)
def test_a_prior_gives_the_mean_of_the_plans_at_its_values(design, name, prior, rest):
    keywords = {"icc": 0.05, "cluster_size": 20, "clusters": 8, "difference": rest} | design
    each = [ib.power(**keywords, **{name: value}).power for value in prior.quantile((np.arange(60) + 0.5) / 60)]
    assert ib.power(**keywords, **{name: prior}).power == pytest.approx(np.mean(each), abs=1e-3)


def test_the_criterion_of_chance_sizes_for_that_quantile_of_the_effect():
    prior = normal(0.3, 0.08)
    plan = ib.sample_size(**TRIAL, difference=prior, criterion="chance", chance=0.9)
    assert plan.clusters == ib.sample_size(**TRIAL, difference=prior.quantile(0.1)).clusters
    at_median = ib.sample_size(**TRIAL, difference=prior, criterion="median")
    assert at_median.clusters == ib.sample_size(**TRIAL, difference=0.3).clusters


@pytest.mark.parametrize("goal", [{"power": 0.85}, {"criterion": "chance", "chance": 0.9}])
def test_a_target_above_the_ceiling_is_refused(goal):
    with pytest.raises(ib.DataError, match=r"84\.1%, and that is the ceiling"):
        ib.sample_size(**TRIAL, difference=normal(0.2, 0.2), **goal)


def test_the_uncertainty_is_put_down_to_the_vaguest_input():
    for vague, keywords in (("difference", {"sd": log_normal(0, 0.01)}), ("SD", {"sd": log_normal(0, 0.8)})):
        plan = ib.sample_size(**TRIAL | {"icc": beta(20, 380), "difference": normal(0.3, 0.05)} | keywords)
        assert plan.uncertainty["input"][0] == vague and plan.uncertainty["share"].sum() == pytest.approx(1)
        assert f"comes from the {vague}" in plan.protocol


def test_a_proportion_is_kept_within_its_bounds_with_a_note():
    plan = ib.power(icc=0.05, cluster_size=20, clusters=10, proportions=beta(3, 17), difference=-0.1)
    (note,) = (note for note in plan.notes if note.code == Code.PROPORTION_BOUNDED)
    assert note.about["share"] == pytest.approx(stats.beta.cdf(0.1, 3, 17), abs=1e-3)


def test_a_lone_proportion_with_a_difference_is_the_controls():
    assert ib.sample_size(icc=0.05, cluster_size=20, proportions=0.25, difference=0.25).proportions == (0.25, 0.5)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sd": normal(1, 0.5)}, "impossible values.*log_normal"),
        ({"sd": (1, log_normal(0, 0.1))}, "sd cannot be given so"),
        ({"sd": None, "proportions": 0.9}, "outside 0 to 1"),
        ({"difference": beta(2, 3, scale="cac")}, "difference was given a prior for"),
        ({"icc": normal(0.05, 0.01)}, "icc must be"),
    ],
)
def test_priors_that_cannot_be_used(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**TRIAL | {"difference": 0.3} | keywords)
