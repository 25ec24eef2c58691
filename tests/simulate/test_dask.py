"""What can go wrong on a cluster. The workers here are threads of the test's own process."""

import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.runner import dask_cluster
from icc_bayes.simulate import Scenario, run_study
from icc_bayes.simulate.analysis import Chunk

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

DESIGN = Scenario("normal", [4] * 10, 0.1)
STUDY = {"methods": ["anova"], "replicates": 1000, "rng": 1}


@pytest.fixture
def cluster():
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    started = distributed.LocalCluster(n_workers=1, threads_per_worker=1, scheduler_kwargs=scheduler, **local)
    yield started
    # The cluster would otherwise spend half a minute calling a scheduler that a test has stopped.
    with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
        started.close()


def test_a_cluster_of_one_thread_does_the_work(cluster):
    on_dask = run_study(DESIGN, **STUDY, dask=cluster.scheduler_address).table
    assert cluster.workers[0].state.executed_count == 4  # chunks of 250
    pd.testing.assert_frame_equal(on_dask, run_study(DESIGN, **STUDY, workers=1).table, check_exact=True)


@pytest.mark.parametrize(
    ("answer", "message"),
    [(ModuleNotFoundError("No module named 'icc_bayes'"), "cannot import icc_bayes"), ("0.0.1", "has icc-bayes 0.0.1")],
)
def test_unfit_workers_are_named_before_any_work(cluster, monkeypatch, answer, message):
    monkeypatch.setattr(distributed.Client, "run", lambda *_, **__: {"good": ib.__version__, "bad": answer})
    with pytest.raises(ib.DataError, match=f"1 of 2 Dask workers .* at bad {message}"):
        run_study(DESIGN, **STUDY, dask=cluster.scheduler_address)
    assert cluster.scheduler.n_tasks == 0


def test_a_cluster_without_workers_is_not_waited_on_for_ever(cluster, monkeypatch):
    monkeypatch.setattr(dask_cluster, "_PATIENCE", 1)
    cluster.sync(cluster.workers[0].close)
    with pytest.raises(ib.DataError, match="no workers"):
        run_study(DESIGN, **STUDY, dask=cluster.scheduler_address)


def test_a_task_that_fails_is_reported(cluster, monkeypatch):
    monkeypatch.setattr(Chunk, "run", lambda chunk: 1 / 0)
    with pytest.raises(ib.DataError, match="failed on a Dask worker with ZeroDivisionError"):
        run_study(DESIGN, **STUDY, dask=cluster.scheduler_address)


def test_a_lost_scheduler_is_named_and_the_study_resumes(cluster, tmp_path):
    def stop(step):
        cluster.sync(cluster.scheduler.close)

    with pytest.raises(ib.DataError, match=r"Lost the Dask scheduler at tcp.*kept in"):
        run_study(DESIGN, **STUDY, dask=cluster.scheduler_address, checkpoint=tmp_path, progress=stop)
    steps = []
    run_study(DESIGN, **STUDY, workers=1, checkpoint=tmp_path, progress=steps.append)
    assert steps[0] == "Resuming with 250 of 1,000 data sets done"
