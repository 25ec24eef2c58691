import dataclasses
import inspect
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes.core import saving
from icc_bayes.core.migrations import RUN_AGAIN, migrate
from icc_bayes.planning.simulation.running import TrialChunk  # the package loads it only to simulate
from tests.folders import SAVED


@pytest.mark.slow
def test_a_comparison_comes_back_whole(screening, tmp_path):
    back = ib.load(screening.save(tmp_path / "result.json"))
    pd.testing.assert_frame_equal(back.table, screening.table, check_exact=True)
    pd.testing.assert_frame_equal(back.differences, screening.differences)
    assert np.array_equal(back.rows[3].bootstrap.replicates, screening.rows[3].bootstrap.replicates)
    assert np.array_equal(back.recommended.posterior.draws(), screening.recommended.posterior.draws())
    assert np.array_equal(back.recommended.robust_posterior.draws(), screening.recommended.robust_posterior.draws())
    assert (repr(back), back.settings, back.seed) == (repr(screening), json_like(screening.settings), 1)
    assert saving.to_json(back) == saving.to_json(screening)


def json_like(settings):
    return {name: tuple(value) if isinstance(value, list) else value for name, value in settings.items()}


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_file_of_each_format_version_still_opens(path):
    result = ib.load(path)
    expected = pd.read_csv(path.with_suffix(".csv"), keep_default_na=False, na_values=[""]).select_dtypes("number")
    expected = expected.dropna(axis=1, how="all")
    assert result.table[expected.columns].to_numpy(float) == pytest.approx(expected.to_numpy(float), nan_ok=True)
    assert "<table" in result._repr_html_()
    assert repr(result)


@pytest.mark.slow
def test_a_comparison_of_the_first_format_keeps_its_recommendation(tmp_path):
    old = ib.load(SAVED / "v1" / "comparison.json")
    saved = pd.read_csv(SAVED / "v1" / "comparison.csv")
    row = saved.query("group == 'overall' and method == 'bayes' and scale == 'observed'").iloc[0]
    for result in (old, ib.load(old.save(tmp_path / "again.json"))):
        best = result.recommended
        assert (best.method, best.estimate, best.low, best.high) == pytest.approx(
            ("bayes", *row[["estimate", "low", "high"]])
        )
        assert result.as_prior().quantile(0.5) == pytest.approx(row["estimate"])
        assert np.median(best.posterior.draws()) == best.estimate
        assert ib.sample_size(icc=result, cluster_size=10, proportions=(0.3, 0.5)).clusters[0] > 2
        assert f"Recommended ICC: {row['estimate']:.3f}" in result.save(tmp_path / "r.html").read_text(encoding="utf-8")


FROM_THE_FAULTY_GRID = {"structures", "joint-prior", "plan-three-levels", "outcomes-over-periods", "plan-from-estimate"}


@pytest.mark.parametrize("path", sorted(SAVED.glob("v*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_only_what_rests_on_the_faulty_grid_is_to_be_run_again(path, tmp_path):
    expected = path.parent.name == "v2" and path.stem in FROM_THE_FAULTY_GRID
    result = ib.load(path)
    again = ib.load(result.save(tmp_path / "again.json"))
    assert result.notes.count(RUN_AGAIN) == again.notes.count(RUN_AGAIN) == expected


def test_the_note_to_run_again_reaches_each_use_of_an_old_comparison():
    with pytest.warns(ib.IccWarning, match="Run the analysis again"):
        old = ib.load(SAVED / "v2" / "structures.json")
    noted = {(row.method, row.structure) for row in old.rows if RUN_AGAIN in row.notes}
    assert noted == {("robust", "decay"), ("robust", "nested-exchangeable")}
    trial = {"design": "stepped-wedge", "sequences": 3, "cluster_size": 20, "proportions": (0.3, 0.4)}
    assert RUN_AGAIN in ib.sample_size(icc=old, **trial).notes
    assert RUN_AGAIN in ib.sample_size(icc=old.recommended, decay=0.8, **trial).notes
    assert RUN_AGAIN in old.as_prior(quantity="decay").notes


def test_a_protocol_quotes_the_version_that_worked_out_its_plan():
    assert "icc_bayes 0.1.0" in ib.load(SAVED / "v2" / "plan-rates.json").protocol
    assert f"icc_bayes {ib.__version__}" in ib.sample_size(icc=0.05, cluster_size=20, difference=0.3, sd=1).protocol


@pytest.mark.slow
def test_every_saved_file_opens_in_a_fresh_process():
    """A record is known only once its module is imported, which other tests may have done."""
    paths = sorted(map(str, SAVED.glob("v*/*.json")))
    code = "import sys, icc_bayes; print(len([repr(icc_bayes.load(path)) for path in sys.argv[1:]]))"
    done = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, text=True, cwd=SAVED.parents[1])
    assert done.stdout.strip() == str(len(paths)), done.stderr


# A trial as format 2 saved it, and then what each kind of plan had in place of these.
FLAT_TRIAL = {
    "$type": "Trial",
    "clusters": [9, 9],
    "cluster_size": 20,
    "proportions": None,
    "difference": 0.3,
    "sd": [1.0, 1.0],
    "cv": 0.0,
    "alpha": 0.05,
    "sides": 2,
    "test": "t",
    "r2_within": 0.0,
    "r2_between": 0.0,
    "cluster_covariates": 0,
    "attrition": 0.0,
    "cluster_loss": 0.0,
    "design": "parallel",
    "layout": ["0", "1"],
    "others": [],
    "subclusters": 1,
    "rates": None,
    "margin": None,
    "direction": "increase",
    "weighting": "people",
    "stated_df": None,
}
OVER_PERIODS = {"weighting": "optimal", "others": ["cac"]}


@pytest.mark.parametrize(
    ("saved", "keywords"),
    [
        ({}, {}),
        ({"others": ["matching"]}, {"matching": 0.5}),
        ({"others": ["cac"]}, {"subclusters": 1, "cac": 0.5}),
        ({"margin": 0.5, "direction": "decrease"}, {"margin": 0.5, "direction": "decrease"}),
        (
            OVER_PERIODS | {"design": "baseline", "layout": ["00", "01"], "others": ["cac", "iac"]},
            {"design": "baseline", "cac": 0.5, "iac": 0.3},
        ),
        (OVER_PERIODS | {"design": "crossover", "layout": ["01", "10"]}, {"design": "crossover", "cac": 0.5}),
        (
            OVER_PERIODS | {"design": "custom", "layout": ["011", "001"], "others": ["decay"]},
            {"design": "011/001", "decay": 0.5},
        ),
    ],
)
def test_an_old_trial_becomes_its_outcome_design_and_hypothesis(saved, keywords):
    content = {
        "$type": "Plan",
        "trial": FLAT_TRIAL | saved,
        "goal": {"power": 0.8, "criterion": "median", "chance": 0.8},
    }
    migrate(content, 2, "0.1.0")
    expected = ib.power(icc=0.05, clusters=9, cluster_size=20, difference=0.3, sd=1, **keywords)
    assert saving._decode(content["trial"]) == expected.trial


@pytest.mark.parametrize("criterion", ["expected", "median", "chance"])
def test_an_old_goal_keeps_its_criterion(criterion):
    content = {"$type": "Plan", "trial": FLAT_TRIAL, "goal": {"power": 0.9, "criterion": criterion, "chance": 0.7}}
    migrate(content, 2, "0.1.0")
    goal = saving._decode(content["goal"])
    assert (goal.power, goal.criterion, goal.chance) == (0.9, criterion, 0.7)


def test_the_saved_files_cover_every_record_type():
    text = "".join(path.read_text(encoding="utf-8") for path in SAVED.glob("v*/*.json"))
    assert list(SAVED.glob(f"v{saving.FORMAT_VERSION}/*.json"))
    concrete = {name: kind for name, kind in saving._record_types.items() if not inspect.isabstract(kind)}
    records = {name for name, kind in concrete.items() if dataclasses.is_dataclass(kind)}
    only_in_checkpoint_names = {"Chunk", "Analysis", "CorrelationValues", TrialChunk.__name__}
    assert {name for name in records if f'"$type": "{name}"' not in text} == only_in_checkpoint_names


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: "[1, 2]", "damaged"),
        (lambda text: text.replace('"Beta", "a": 1.0', '"Beta", "a": 7.0'), "damaged"),
        (lambda text: text.replace('"format_version": ', '"format_version": 99'), "newer than this icc_bayes"),
    ],
)
def test_a_damaged_or_newer_file_says_so(tmp_path, damage, message):
    path = ib.priors.beta(1, 9).save(tmp_path / "prior.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(ib.DataError, match=message):
        ib.load(path)


def test_reformatting_is_not_damage(tmp_path):
    path = ib.priors.beta(1, 9).save(tmp_path / "prior.json")
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True).replace("9.0", "9"), "utf-16")
    assert ib.load(path).cdf(0.5) == pytest.approx(1 - 0.5**9)


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    (path := tmp_path / "prior.json").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((ib.DataError, KeyboardInterrupt)):
        ib.priors.beta(1, 9).save(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_result_is_never_saved_over_its_data(rats, tmp_path):
    rats.to_csv(path := tmp_path / "rats.csv")
    os.link(path, alias := tmp_path / "alias.csv")
    fit = ib.estimate(path, outcome="survived", trials="pups", cluster="litter")
    for target in (path, alias):
        with pytest.raises(ib.DataError, match="read as input"):
            fit.save(target)


def test_no_two_records_share_a_name():
    """A file names a record by its bare class name."""
    classes, waiting = set(), [saving.Record]
    while waiting:
        classes.add(each := waiting.pop())
        waiting += each.__subclasses__()
    names = [each.__name__ for each in classes if each.__module__.startswith("icc_bayes.")]
    assert len(names) == len(set(names)) > 30
