"""The shell gives the further kinds of plan as Python does."""

import shlex

import pytest

import icc_bayes as ib

MEANS = {"icc": 0.05, "difference": 0.3, "sd": 1}
FLAGS = "--icc 0.05 --difference 0.3 --sd 1"


def result_of(shell, line):
    status, _, errors = shell(*shlex.split(line), "--out", "result.json")
    assert status == 0, errors
    return ib.load("result.json")


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        (
            f"{FLAGS} --arms 3 --cluster-cost 200 --treated-cluster-cost 900 --person-cost 9 --budget 40000",
            MEANS | {"arms": 3, "cluster_cost": (200, 900), "person_cost": 9, "budget": 40_000},
        ),
        (f"{FLAGS} --cluster-size 1 --treated-cluster-size 10", MEANS | {"cluster_size": (1, 10)}),
        (
            f"{FLAGS} --cluster-size 1 --treated-cluster-size solve --clusters 300,20",
            MEANS | {"cluster_size": (1, None), "clusters": (300, 20)},
        ),
        (
            "--icc 0.05 --cluster-size 20 --control-proportion beta:12,28 --difference normal:0.15,0.03",
            {
                "icc": 0.05,
                "cluster_size": 20,
                "proportions": ib.priors.beta(12, 28),
                "difference": ib.priors.normal(0.15, 0.03),
            },
        ),
        (
            "--k 0.3 --clusters 20 --cluster-size 20 --control-proportion 0.3 --hazard-ratio detectable",
            {"k": 0.3, "clusters": 20, "cluster_size": 20, "proportions": 0.3, "hazard_ratio": "detectable"},
        ),
        (
            f"{FLAGS} --cluster-size 20 --subgroup 0.4 --name clusters=wards --source 'icc=the audit'",
            MEANS
            | {"cluster_size": 20, "subgroup": 0.4, "names": {"clusters": "wards"}, "sources": {"icc": "the audit"}},
        ),
    ],
)
def test_a_plan(shell, flags, keywords):
    assert result_of(shell, f"plan {flags}").protocol == ib.sample_size(**keywords).protocol


def test_a_sensitivity_table_and_a_pilot(shell):
    plan, flags = ib.sample_size(**MEANS, cluster_size=20), f"plan {FLAGS} --cluster-size 20"
    found = result_of(shell, f"{flags} --vary icc=0.02,beta:2,38 --vary cluster-size=10,1/10 --vary test=z")
    assert found.table.equals(
        plan.sensitivity(icc=[0.02, ib.priors.beta(2, 38)], cluster_size=[10.0, (1.0, 10.0)], test="z").table
    )
    uncertain = ib.sample_size(**MEANS | {"icc": ib.priors.beta(2, 38)}, cluster_size=20)
    found = result_of(shell, f"{flags.replace('0.05', 'beta:2,38')} --pilot 10 20")
    assert repr(found) == repr(uncertain.pilot(10, 20))


def test_from_times_to_a_plan_and_a_second_look(shell, times):
    times.to_csv("times.csv", index=False)
    columns = "--outcome days --status died --cluster site"
    pilot = result_of(
        shell, f"compare times.csv {columns} --strata region --covariate age --method robust --resamples 0"
    )
    pilot.save("pilot.json")
    plan = result_of(
        shell, "plan --icc pilot.json --adjusted --hazard-ratio 0.7 --control-proportion 0.6 --cluster-size 12"
    )
    assert plan.icc.arms[0].adjusted_for == ("region", "age")
    plan.save("plan.json")
    again = result_of(shell, f"reestimate plan.json times.csv {columns}")
    assert again.protocol == plan.reestimate(times, outcome="days", status="died", cluster="site").protocol


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cluster-cost -5 --person-cost 1", "--cluster-cost must be 0 or more"),
        ("--cluster-size 20 --vary icc", "--vary takes each name once"),
        ("--cluster-size 20 --name school=x", "--name cannot be 'school'"),
        ("--cluster-size 20 --treated-sd 1 --k normal:1", "two numbers for its prior"),
    ],
)
def test_an_error_names_the_flag(shell, flags, message):
    status, _, errors = shell("plan", *shlex.split(f"{FLAGS} {flags}"))
    assert status == 2 and message in errors
