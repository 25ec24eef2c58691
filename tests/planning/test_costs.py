"""The cheapest design, and the most powerful within a budget."""

from itertools import product

import pytest

import icc_bayes as ib
from benchmarks import cost_checks
from icc_bayes.core.note_codes import Code
from icc_bayes.planning.goals import cost_search

TRIAL = {"difference": 0.3, "sd": 1, "icc": 0.05}
COSTS = {"cluster_cost": 500, "person_cost": 20}


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(8, 60))])
def test_an_exhaustive_search_finds_nothing_better(seed):
    assert cost_checks.faults(seed) == []


def test_rounding_the_continuous_optimum_is_not_enough():
    plan = ib.sample_size(**TRIAL, **COSTS)
    assert (plan.clusters, plan.cluster_size, plan.cost) == ((19, 18), 19, 37 * (500 + 19 * 20))


@pytest.mark.parametrize(
    "design",
    [
        {"design": "stepped-wedge", "sequences": 3, "decay": 0.8},
        {"matching": 0.5},
        {"subclusters": 3, "cac": 0.5},
        {"design": "factorial"},
        {"subgroup": 0.5, "difference": 0.9, "allocation": 1},
        {"arms": 3, "multiplicity": "none", "allocation": 1, "attrition": 0.2},
    ],
)
def test_other_designs_cost_the_least_of_those_at_each_size(design):
    keywords = TRIAL | {"difference": 0.5} | COSTS | design
    assert ib.sample_size(**keywords).cost == min(ib.sample_size(**keywords, cluster_size=m).cost for m in range(4, 50))


def test_a_measurement_costs_what_its_own_condition_does():
    costs = {"cluster_cost": (100, 1000), "person_cost": (1, 10)}
    plan = ib.power(**TRIAL, **costs, design="baseline", cac=0.8, clusters=(5, 7), cluster_size=20)
    assert plan.cost == 5 * (100 + 20 * 2) + 7 * (1000 + 20 * 11)


def test_the_cheapest_design_for_rates():
    keywords = {"rates": (0.02, 0.01), "k": 0.25, "cluster_cost": 3000, "person_cost": 2}
    plans = [ib.sample_size(**keywords, clusters=each) for each in product(range(7, 14), range(4, 9))]
    least = min(plan.total_clusters * (3000 + 2 * plan.unrounded) for plan in plans)
    assert least <= ib.sample_size(**keywords).cost < least + 10


def test_the_smallest_difference_within_a_budget():
    plan = ib.sample_size(icc=0.05, sd=1, **COSTS, budget=30_000)
    at_that = ib.sample_size(icc=0.05, sd=1, difference=plan.difference, **COSTS, budget=30_000)
    assert plan.cost <= 30_000 and at_that.power == pytest.approx(0.8, abs=1e-6)


@pytest.mark.slow
def test_the_smallest_difference_is_found_though_the_search_starts_at_a_design_that_detects_none():
    trial = {"arms": 3, "icc": 0.05, "cluster_cost": 1000, "person_cost": 50, "budget": 60_000}
    plan = ib.sample_size(proportions=0.3, **trial)
    at_that = ib.sample_size(proportions=(0.3, 0.3 + plan.difference), **trial)
    assert plan.cost <= 60_000 and at_that.power == pytest.approx(0.8, abs=1e-4)


def test_the_designs_that_are_nearly_as_good():
    plan = ib.sample_size(**TRIAL, **COSTS)
    table = plan.alternatives.set_index("cluster_size")
    assert table["cost"].min() == plan.cost and (table["power"] >= 0.8).all()
    assert table["cost"][38] == ib.sample_size(**TRIAL, **COSTS, cluster_size=38).cost
    assert table["nearly_as_good"].tolist() == (table["cost"] <= 1.05 * plan.cost).tolist()


def test_a_budget_that_is_short_or_to_spare_has_a_note():
    short, ample = (ib.sample_size(**TRIAL, **COSTS, budget=budget) for budget in (20_000, 1e9))
    assert [note.code for note in (*short.notes, *ample.notes)] == [Code.BUDGET_SHORT, Code.BUDGET_TO_SPARE]
    assert ample.cost < 150_000 and ample.power >= 0.9999


def test_the_limits_of_the_search_have_notes(monkeypatch):
    endless = ib.sample_size(icc=0, difference=0.01, sd=1, cluster_cost=1e6, person_cost=1)
    assert endless.cluster_size > 9000 and Code.SEARCH_LIMIT in [note.code for note in endless.notes]
    monkeypatch.setattr(cost_search, "_MOST_POWERS", 10)
    assert [note.code for note in ib.sample_size(**TRIAL, **COSTS).notes] == [Code.SEARCH_LIMIT]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (COSTS | {"cluster_cost": -1}, "cluster_cost must be 0 or more"),
        (COSTS | {"budget": 1000}, "2 clusters per arm of 1 person, costs 2,080"),
        ({"budget": 1000}, "budget.*needs cluster_cost or person_cost"),
        ({"cluster_cost": 500}, "costs nothing more.*cluster_size"),
        ({"cluster_cost": (0, 5), "person_cost": (0, 1)}, "control arm costs nothing more.*allocation"),
        ({"cluster_cost": 0, "person_cost": 0}, "all 0"),
    ],
)
def test_costs_that_cannot_be_used(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**TRIAL, **keywords)
