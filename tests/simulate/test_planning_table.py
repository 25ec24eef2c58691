"""The table of power that the studies plan from. Its inputs never change, so it is checked here and not at run time."""

import numpy as np
import pytest

import icc_bayes as ib
from icc_bayes.simulate import planned_power as planning

TRIAL = {"cluster_size": planning.CLUSTER_SIZE, "difference": planning.DIFFERENCE, "sd": 1}


@pytest.mark.parametrize("icc", np.random.default_rng(1).random(8) ** 3)
def test_the_table_gives_what_a_plan_gives(icc):
    plan = ib.sample_size(icc=icc, power=planning.TARGET, **TRIAL)
    clusters = planning.clusters_at(np.array([icc]))
    assert clusters[0] == plan.clusters[0]
    assert planning.true_power(clusters, icc)[0] == pytest.approx(plan.power, abs=1e-5)
