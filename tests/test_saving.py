import dataclasses
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import icc_bayes as ib
from icc_bayes import saving
from icc_bayes.migrations import RUN_AGAIN
from icc_bayes.simulate.plans.running import TrialChunk  # the package loads it only to simulate

SAVED = Path(__file__).parent / "saved"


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


def test_the_saved_files_cover_every_record_type():
    text = "".join(path.read_text(encoding="utf-8") for path in SAVED.glob("v*/*.json"))
    assert list(SAVED.glob(f"v{saving.FORMAT_VERSION}/*.json"))
    records = {name for name, kind in saving._record_types.items() if dataclasses.is_dataclass(kind)}
    only_in_checkpoint_names = {"Chunk", "Analysis", TrialChunk.__name__}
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
