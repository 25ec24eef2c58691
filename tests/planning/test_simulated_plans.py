"""`Plan.simulate`: its trials have the planned correlations, and its analysis is the usual one."""

import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import icc_bayes as ib
from icc_bayes.core.note_codes import Code
from icc_bayes.planning.simulation.summary import Summary
from icc_bayes.render.document import CodeBlock

pytestmark = pytest.mark.filterwarnings("ignore::icc_bayes.IccWarning")
BASE = {"icc": 0.05, "cluster_size": 20, "clusters": 12, "sd": 1}
WEDGE = BASE | {"design": "stepped-wedge", "sequences": 3, "clusters": 8}
BINARY = {"sd": None, "proportions": 0.3}


def outcomes(plan, sizes, rng):
    return plan.trial.outcome.of_people(plan.trial, plan.icc.at_medians, sizes, rng)


def effect_and_error(plan, data):
    return plan.trial.design.analyse(plan.trial, Summary(*(np.array([each]) for each in data)))[:2]


@pytest.mark.parametrize("outcome", [{"difference": 0.5, "sd": (1, 2)}, {"proportions": (0.2, 0.35)}])
def test_the_people_have_the_planned_means_and_correlations(outcome):
    plan = ib.power(
        design="001/011", clusters=30_000, cluster_size=4, icc=0.2, decay=0.7, iac=0.4, churn=0.25, **outcome
    )
    y = outcomes(plan, np.full(60_000, 4), np.random.default_rng(1))
    first, second, _, fourth = y.reshape(2, -1, 4, 3)[1].transpose(1, 0, 2)
    assert y[-120_000:].mean(axis=0) == pytest.approx(np.array(plan.proportions or (0, 0.5))[[0, 1, 1]], abs=0.015)
    gap = abs(np.arange(3)[:, None] - np.arange(3))
    assert np.corrcoef(first.T, second.T)[:3, 3:] == pytest.approx(0.2 * 0.7**gap, abs=0.02)
    assert np.corrcoef(first.T) == pytest.approx(0.2 * 0.7**gap + 0.8 * np.where(gap, 0.4, 1), abs=0.02)
    assert np.corrcoef(fourth.T) == pytest.approx(0.2 * 0.7**gap + 0.8 * (gap == 0), abs=0.02)  # the place that churns


@pytest.mark.filterwarnings("ignore:.*(boundary|converge)")
@pytest.mark.parametrize(("sizes", "tolerance"), [([10] * 12, 2e-3), ([6, 10, 25] * 4, 0.02)])
def test_the_mixed_model_matches_statsmodels_on_the_people(sizes, tolerance):
    plan = ib.power(design="0.11/0011/000.", clusters=4, cluster_size=10, icc=0.4, cac=0.5, difference=0.5, sd=1)
    y = outcomes(plan, sizes := np.array(sizes), np.random.default_rng(3))
    cluster = np.repeat(np.arange(12), sizes)
    frame = pd.DataFrame(y).assign(cluster=cluster).melt("cluster", var_name="period", value_name="y")
    frame["mark"] = [plan.layout[c // 4][t] for c, t in zip(frame["cluster"], frame["period"], strict=True)]
    frame = frame[frame["mark"] != "."]
    theirs = smf.mixedlm(
        "y ~ C(period) + mark", frame, groups="cluster", re_formula="1", vc_formula={"cell": "0 + C(period)"}
    ).fit(method="powell", xtol=1e-8, ftol=1e-12)  # on some machines its default stops short
    cells = frame.groupby(["cluster", "period"])["y"]
    within = ((frame["y"] - cells.transform("mean")) ** 2).sum() / (len(frame) - cells.ngroups)
    means = pd.DataFrame(y).groupby(cluster).mean().to_numpy()
    estimate, error = effect_and_error(plan, Summary(sizes, np.ones(12, bool), means, within, 0.0))
    assert estimate[0] == pytest.approx(theirs.params["mark[T.1]"], abs=tolerance * error[0])
    # statsmodels' own error also allows for the variances being estimated, where lme4's and ours do not.
    same_cluster, same_period = (np.equal.outer(*[frame[name].to_numpy()] * 2) for name in ("cluster", "period"))
    V = same_cluster * (theirs.cov_re.iloc[0, 0] + same_period * theirs.vcomp[0]) + theirs.scale * np.eye(len(frame))
    X, place = theirs.model.exog, theirs.model.exog_names.index("mark[T.1]")
    assert error[0] == pytest.approx(np.linalg.inv(X.T @ np.linalg.solve(V, X))[place, place] ** 0.5, rel=tolerance)


@pytest.mark.parametrize("matching", [None, 0.5])
def test_one_period_is_analysed_by_a_t_test(matching):
    plan = ib.power(**BASE, difference=0.3, matching=matching)
    data = plan.trial.design.generate(plan.trial, plan.icc.at_medians, np.random.default_rng(1))
    estimate, error = effect_and_error(plan, data)
    if matching:
        expected = stats.ttest_rel(*data.means.T[::-1])
    else:
        arms = plan.trial.sequence_of_units
        expected = stats.ttest_ind(*(data.means[arms == arm, 0] for arm in (1, 0)))
    assert estimate / error == pytest.approx(expected.statistic)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keywords",
    [
        pytest.param(BASE | {"sides": 1, "direction": "decrease", "r2_within": 0.3, "attrition": 0.12}, id="parallel"),
        pytest.param(BASE | {"icc": ib.priors.beta(2, 20)}, id="a prior"),
        pytest.param(BASE | {"cv": 0.5, "weighting": "optimal", "clusters": 20}, id="optimal"),
        pytest.param(BASE | BINARY | {"subclusters": 3, "cac": 0.5}, id="three levels"),
        pytest.param(BASE | {"matching": 0.6, "icc": (0.05, 0.2)}, id="pairs"),
        pytest.param(BASE | {"margin": 0.3, "direction": "decrease", "sd": 2}, id="margin"),
        pytest.param(WEDGE | {"decay": 0.7, "iac": 0.4, "churn": 0.3}, id="open cohort"),
        pytest.param(WEDGE | BINARY | {"cac": 0.7, "transition": 1, "margin": 0.1}, id="binary wedge"),
        pytest.param({"rates": 0.05, "exposure": 400, "k": 0.25, "clusters": 15}, id="rates"),
    ],
)
@pytest.mark.long
def test_simulated_trials_have_the_formulas_power_and_keep_their_level(keywords):
    found = ib.sample_size(**keywords).simulate(1000, rng=1, workers=1)
    assert found.formula_power == pytest.approx(0.8, abs=1e-4)
    assert found.power == pytest.approx(0.8, abs=0.045)
    assert found.power_mcse == pytest.approx(0.0126, abs=0.0012)
    assert found.type_i_error == pytest.approx(0.025 if "margin" in keywords else 0.05, abs=0.02)


def test_what_goes_wrong_in_a_simulation_is_noted():
    small = ib.power(**BASE | {"clusters": 3}, difference=0.9, test="z")
    assert any(note.code == Code.SIMULATED_LEVEL_HIGH for note in small.simulate(500, rng=1, workers=1).notes)
    assert any(
        note.code == Code.SIMULATED_POWER_LOW
        for note in replace(small, expected_power=1).simulate(500, rng=1, workers=1).notes
    )
    lossy = ib.power(**WEDGE | {"clusters": 2}, difference=0.5, cac=0.8, cluster_loss=0.4)
    assert any(note.code == Code.TRIALS_FAILED for note in lossy.simulate(200, rng=1, workers=1).notes)


@pytest.mark.slow
def test_a_simulation_repeats_resumes_and_goes_with_its_plan(tmp_path):
    plan, steps = ib.power(**WEDGE, difference=0.2, cac=0.8), []
    first = plan.with_simulation(300, workers=1, checkpoint=tmp_path / "kept")
    again = plan.simulate(300, workers=1, checkpoint=tmp_path / "kept", progress=steps.append)
    assert steps == ["Resuming with 600 of 600 data sets done"]
    assert again.table.equals(first.simulation.table)
    assert plan.simulate(300, rng=again.seed, workers=2).table.equals(again.table)
    back = ib.load(first.save(tmp_path / "plan.json"))
    assert again.figures in back.protocol
    assert back.table.set_index("quantity")["value"]["simulated_power"] == again.power
    for result in (back, ib.load(again.save(tmp_path / "simulation.json"))):
        assert "Monte Carlo error" in result.save(tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        (BASE | {"cluster_size": 10**6}, "too large"),
        (BASE | BINARY | {"r2_within": 0.2}, "Covariates of a binary outcome"),
        (WEDGE | {"cac": 0.8, "cluster_size": 1}, "at least 2 people"),
    ],
)
def test_what_cannot_be_simulated_is_refused(keywords, message):
    with pytest.raises(ib.DataError, match=message):
        ib.sample_size(**keywords).simulate()


def test_from_the_shell(shell):
    wedge = ["plan", "--icc", "0.05", "--design", "011/001/000", "--decay", "0.8", "--cluster-size", "20", "--sd", "1"]
    status, printed, _ = shell(
        *wedge, "--clusters", "3,4,5", "--simulate", "--replicates", "50", "--seed", "4", "--format", "json"
    )
    content = json.loads(printed)["content"]
    assert (status, content["trial"]["clusters"], content["simulation"]["seed"]) == (0, [3, 4, 5], 4)
    _, printed, _ = shell("plan", "--rates", "0.01", "0.005", "--exposure", "2000", "--k", "0.25")
    assert printed.startswith(ib.sample_size(rates=(0.01, 0.005), exposure=2000, k=0.25).headline)
    for extra, message in ((["--clusters", "3;4"], "as 3,4,5"), (["--clusters", "3", "--seed", "1"], "for --simulate")):
        status, _, complaint = shell(*wedge, *extra)
        assert (status, message in complaint) == (2, True)


def test_small_unequal_clusters_keep_their_planned_mean_size():
    plan = ib.power(icc=0.2, clusters=2000, cluster_size=2.5, cv=2, difference=0.1, sd=1)
    rng = np.random.default_rng(1)
    trials = [plan.trial.design.generate(plan.trial, plan.icc.at_medians, rng) for _ in range(25)]
    assert np.mean([each.sizes * each.is_kept for each in trials]) == pytest.approx(2.5, abs=0.05)  # three SEs
    empty = 1 - np.mean([each.is_kept for each in trials])
    note = next(note for note in plan.simulate(10, rng=1, workers=1).notes if note.code == Code.EMPTY_CLUSTERS)
    assert float(note.partition("%")[0].split()[-1]) == pytest.approx(100 * empty, abs=1)


def test_small_unequal_clusters_have_the_formulas_power():
    plan = ib.power(icc=0.2, clusters=120, cluster_size=3, cv=1.8, weighting="optimal", difference=0.3, sd=1)
    assert plan.simulate(500, rng=1, workers=1).power == pytest.approx(plan.power, abs=0.06)  # three SEs


def test_the_clusters_of_a_sequence_share_one_matrix():
    plan = ib.power(icc=0.05, cac=0.5, subclusters=100, clusters=200, cluster_size=2, difference=0.1, sd=1)
    tracemalloc.start()
    y = outcomes(plan, np.full(400, 2), np.random.default_rng(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * y.nbytes  # a matrix for each cluster is 50 times the outcomes


def test_the_report_repeats_a_simulation_by_its_own_method():
    plan = ib.power(**BASE, difference=0.3).with_simulation(100, method="cluster-level", rng=1, workers=1)
    blocks = [block for each in plan.document().sections.values() for block in each if isinstance(block, CodeBlock)]
    assert "with_simulation(100, method='cluster-level', rng=1)" in blocks[0].text
