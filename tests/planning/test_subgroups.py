"""The difference between the effect in a subgroup and that in the rest."""

import numpy as np
import pytest
import statsmodels.api as sm

import icc_bayes as ib
from icc_bayes.planning.simulation import subgroups
from icc_bayes.planning.simulation.summary import Summary

TRIAL = {"sd": 1, "icc": 0.05, "cluster_size": 30, "subgroup": 0.5}


@pytest.mark.parametrize(
    ("keywords", "power"),
    [
        ({"difference": 0.3, "clusters": 20}, 0.751198),
        ({"difference": 0.5, "clusters": (15, 30), "subgroup_icc": 1}, 0.790009),
    ],
)
def test_the_power_is_that_of_powertools(keywords, power, matches):
    matches("`power`, subgroups", "powertools", "power", ib.power(**TRIAL, **keywords, test="z").power, power, abs=2e-5)


def test_unequal_sizes_average_each_sizes_information():
    rho, of_membership, sizes = 0.1, 0.3, np.random.default_rng(1).gamma(1 / 0.36, 30 * 0.36, 2_000_000)
    information = sizes * 0.21 * (1 + (sizes - 2) * rho - (sizes - 1) * of_membership * rho)
    information /= (1 - rho) * (1 + (sizes - 1) * rho)
    plan = ib.power(
        **TRIAL | {"icc": rho, "subgroup": 0.3}, subgroup_icc=of_membership, cv=0.6, clusters=10, difference=1
    )
    assert plan.trial.variance(plan.icc.at_medians) == pytest.approx(0.2 / information.mean(), rel=2e-3)


def test_the_simulated_analysis_is_statsmodels_on_the_people():
    rng, cluster = np.random.default_rng(2), np.repeat(np.arange(16), np.arange(10, 26))
    arm, member = cluster // 8, (rng.random(len(cluster)) < rng.beta(2, 2, 16)[cluster]).astype(int)
    y = 0.7 * rng.normal(size=16)[cluster] + rng.normal(size=len(cluster))
    fit = sm.MixedLM(y, np.column_stack([arm * 0 + 1, arm, member, arm * member]), cluster).fit()
    cell = 2 * cluster + member
    sizes = np.bincount(cell, minlength=32)
    means = np.bincount(cell, y, 32) / np.maximum(sizes, 1)
    squares = np.array([((y - means[cell]) ** 2).sum()])
    found = subgroups.interaction(
        np.arange(16) // 8, Summary(sizes.reshape(1, 16, 2), None, means.reshape(1, 16, 2), squares, None)
    )
    assert (found.estimate[0], found.error[0]) == pytest.approx((fit.params[3], fit.bse[3]), rel=5e-3)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"subgroup": 30}, "write 0.3"),
        ({"subgroup": None, "subgroup_icc": 0.1}, "needs subgroup"),
        ({"subgroup_icc": 1.5}, "subgroup_icc runs from 0"),
        ({"sd": None, "proportions": 0.3}, "subgroup cannot go with proportions"),
    ],
)
def test_subgroups_that_cannot_be_planned(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**TRIAL | {"difference": 0.3} | keywords)
