import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import icc_bayes as ib
from icc_bayes.inference.methods import METHODS
from icc_bayes.simulate import Scenario, run_study
from icc_bayes.simulate.analysis import Chunk
from icc_bayes.simulate.performance import measures
from icc_bayes.simulate.running import _analyses

DESIGNS = [Scenario("emrich-piedmonte", [5, 10] * 6, 0.1, 0.3), Scenario("normal", [4] * 10, (0.1, 0.3))]
SMALL = {"methods": ["anova", "gee"], "intervals": ["linear"], "replicates": 600, "rng": 1}


def test_the_measures_by_hand():
    nan = np.nan
    values = np.array([[0.1, 0.0, 0.3], [0.4, 0.3, 0.5], [0.1, nan, nan], [0.0, -0.1, 0.1], [nan, nan, nan]])
    found = measures(values, 0.2, has_interval=True)
    expected = {"failures": 0.2, "mean": 0.15, "bias": -0.05, "relative_bias": -0.25, "rmse": np.sqrt(0.025)}
    expected |= {"coverage": 0.2, "miss_below": 0.2, "miss_above": 0.2, "no_interval": 0.4, "width": 0.7 / 3}
    expected |= {"sd": np.sqrt(0.03), "mean_mcse": np.sqrt(0.03) / 2, "coverage_mcse": np.sqrt(0.2 * 0.8 / 4)}
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    [
        Scenario("beta-binomial", [4, 9] * 5, (0.05, 0.3), (0.3, 0.5)),
        Scenario("logit-normal", [4, 9] * 6, 0.2, 0.4, individual_effects=[0.5]),
        Scenario("normal", [2, 7] * 5, (0.1, 0.1), cluster_effects=[0.5]),
        Scenario("gamma-rates", [3, 7] * 5, rate=(2, 3), k=0.5, overdispersion=0.5),
        Scenario("log-normal-rates", [1] * 12, rate=0.1, k=0.4, exposure=300, exposure_cv=0.3),
        Scenario("cumulative-logit", [4, 9] * 5, 0.2, shares=(0.3, 0.3, 0.4), individual_effects=[0.5]),
    ],
    ids=lambda scenario: scenario.generator,
)
@pytest.mark.long
def test_a_study_computes_what_estimate_does(scenario):
    kinds = ["modified-wald", "linear", "smith", "f", "profile", "credible"]
    chunk = Chunk(scenario, _analyses(scenario, intervals=kinds, scales=["observed", "latent"]), 3, (1,), 0.9, 20)
    results = chunk.run()
    for first, count, stack in chunk._stacks():
        columns = {"y": stack.y, "cluster": stack.cluster, "arm": stack.cluster_arm[stack.cluster], "n": stack.trials}
        frame = pd.DataFrame(columns | {covariate.name: covariate.values[:, 0] for covariate in stack.covariates})
        roles = {"outcome": "y", "cluster": "cluster", "arm": stack.arm_name, "trials": scenario.prevalence and "n"}
        roles |= {"outcome_type": scenario.outcome_type, "exposure": scenario.exposure and "time"}
        for index in range(count):
            data = frame.assign(time=stack.exposure)[frame["cluster"] // scenario.n_clusters == index]
            for (method, estimand, interval), values in zip(chunk.row_keys, results[:, first + index], strict=True):
                if method == "negative-binomial" and scenario.exposure:  # a row for each cluster
                    assert np.isnan(values).all()
                    continue
                request = {"method": method, **estimand._asdict(), "interval": None if interval == "none" else interval}
                request |= {"covariates": list(frame.columns[4:])} if METHODS[method].adjusts else {}
                request |= {"engine": "quadrature"} if method == "bayes" else {"resamples": 20}
                fit = ib.estimate(data, **roles, **request, level=0.9, rng=1)
                expected = [fit.estimate, *([np.nan] * 2 if interval == "none" else [fit.low, fit.high])]
                assert values[:3] == pytest.approx(expected, abs=0.02 if method == "bayes" else 3e-4, nan_ok=True)
                if method in ("anova", "robust") and estimand.is_icc:
                    icc = fit.posterior or max(fit.estimate, 0)
                    assert values[3] == ib.sample_size(icc=icc, cluster_size=50, difference=0.3, sd=1).clusters[0]


def test_the_power_of_trials_planned_from_pilots():
    """In equal, normal clusters the ANOVA estimate is a function of an F variable, which can be integrated over."""
    pilot, icc, size = Scenario("normal", [10] * 12, 0.1), 0.1, 10
    (row,) = run_study(pilot, methods=["anova"], replicates=2000, rng=1, workers=1).table.itertuples()
    ratio = (1 + size * icc / (1 - icc)) * stats.f(11, 108).ppf((np.arange(400) + 0.5) / 400)
    estimates, per_arm = np.maximum((ratio - 1) / (ratio + size - 1), 0), np.arange(2, 120)

    def power(clusters, icc):
        shift, df = 0.3 / np.sqrt(2 * (1 + 49 * icc) / (50 * clusters)), 2 * clusters - 2
        return stats.nct.sf(stats.t.ppf(0.975, df), df, shift)

    true_power = power(per_arm[(power(per_arm, estimates[:, None]) >= 0.8).argmax(axis=1)], icc)
    assert row.power == pytest.approx(true_power.mean(), abs=3 * row.power_mcse)
    assert row.underpowered == pytest.approx(np.mean(true_power < 0.7), abs=3 * row.underpowered_mcse)


@pytest.mark.long
@pytest.mark.slow
def test_exact_intervals_cover_at_their_level_and_the_bootstrap_falls_short():
    table = run_study(
        Scenario("normal", [10] * 8, 0.3), methods=["anova"], intervals=["f", "bca"], resamples=200, rng=1, workers=1
    ).table
    exact, bca = table.itertuples()
    assert exact.coverage == pytest.approx(0.95, abs=3 * exact.coverage_mcse)
    assert 0.7 < bca.coverage < 0.9
    assert exact.mean == bca.mean


@pytest.mark.slow
def test_data_sets_with_no_events_count_as_failures_and_as_misses():
    table = run_study(Scenario("beta-binomial", [5] * 4, 0, 0.05), replicates=100, resamples=20, rng=1, workers=1).table
    assert table["failures"].min() == pytest.approx(0.95**20, abs=0.15)
    assert (table["no_interval"] >= table["failures"]).all()
    assert table[["coverage", "miss_below", "miss_above", "no_interval"]].sum(axis=1).tolist() == pytest.approx([1] * 9)


@pytest.mark.slow
@pytest.mark.long
def test_results_are_identical_on_any_workers_and_on_dask():
    distributed = pytest.importorskip("distributed")
    alone = run_study(DESIGNS, **SMALL, workers=1).table
    pd.testing.assert_frame_equal(run_study(DESIGNS, **SMALL, workers=2).table, alone, check_exact=True)
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        on_dask = run_study(DESIGNS, **SMALL, dask=cluster.scheduler_address).table
        assert cluster.scheduler.n_tasks >= 6
    pd.testing.assert_frame_equal(on_dask, alone, check_exact=True)


def test_saved_work_is_reused_only_for_the_same_study_and_only_if_whole(tmp_path):
    unseeded, steps = SMALL | {"rng": None, "workers": 1, "checkpoint": tmp_path}, []
    first = run_study(DESIGNS, **unseeded)
    next(tmp_path.glob("*.npy")).write_bytes(b"\x93NUMPY cut short")
    again = run_study(DESIGNS, **unseeded, progress=steps.append)
    assert steps[0].startswith("Resuming")
    assert (len(steps), again.seed) == (2, first.seed)
    pd.testing.assert_frame_equal(again.table, first.table)
    assert (run_study(DESIGNS, **unseeded, level=0.5).table["width"] < first.table["width"] / 2).all()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
@pytest.mark.long
def test_a_killed_study_resumes_to_the_same_table(shell, tmp_path, stop):
    words = ["simulate", "wu-1", "--replicates", "20", "--seed", "1", "--workers", "1", "--format", "csv"]
    running = subprocess.Popen(
        [sys.executable, "-m", "icc_bayes", *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    while running.poll() is None and len(list(tmp_path.glob("wu-1.checkpoint/*.npy"))) < 3:
        time.sleep(0.005)
    running.send_signal(getattr(signal, stop))
    complaint = running.communicate()[1]
    assert running.returncode == (130 if stop == "SIGINT" else -9)
    assert "Traceback" not in complaint
    _, resumed, steps = shell(*words)
    assert "Resuming with" in steps
    assert resumed == shell(*words)[1]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"replicates": 10**8}, "from 2 to 1,000,000"),
        ({"intervals": ["wald"]}, "choose from modified-wald"),
        ({"methods": ["fleiss-cuzick"]}, "takes a continuous outcome"),
        ({"options": {"gee": {"nodes": 1}}}, "choose from link, convention"),
        ({"workers": 0}, "`workers`"),
    ],
)
def test_bad_requests(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        run_study(DESIGNS, **keywords)
