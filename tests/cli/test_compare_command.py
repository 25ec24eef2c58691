import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import icc_bayes as ib

QUICK = ("--engine", "quadrature", "--resamples", 100, "--seed", 1)
COLUMNS = ("--outcome", "survived", "--trials", "pups", "--cluster", "litter", "--arm", "diet")


@pytest.mark.slow
def test_results_go_to_standard_output_and_progress_and_notes_to_standard_error(shell, monkeypatch):
    monkeypatch.setattr("icc_bayes.core.progress._QUIET_SECONDS", 0)
    status, out, err = shell("compare", "--example", "rat-litters", *QUICK, "--out", "r.json", "--out", "r.md")
    assert status == 0
    assert out == ib.load("r.json").describe() + "\n"
    assert err.startswith("0% done: ")
    assert 3 <= err.count("% done") <= 5
    assert "Few clusters" in err
    assert Path("r.md").exists()


@pytest.mark.slow
def test_csv_and_json_are_the_python_result(shell, rats):
    rats.to_csv("rats.csv", sep=";", index=False)
    expected = ib.compare(rats, engine="quadrature", resamples=100, rng=1).table
    printed = pd.read_csv(io.StringIO(shell("compare", "rats.csv", *COLUMNS, *QUICK, "--format", "csv")[1]))
    pd.testing.assert_frame_equal(printed.fillna({"note": "", "adjusted_for": ""}), expected, check_dtype=False)
    saved = json.loads(shell("compare", "rats.csv", *COLUMNS, *QUICK, "--format", "json")[1])
    assert (saved["format_version"], saved["seed"], saved["settings"]["arm"]) == (3, 1, "diet")


def test_a_saved_prior_is_used(shell):
    ib.priors.beta(2, 60).save("prior.json")
    assert "Prior Beta(2, 60)" in shell("compare", "--example", "rat-litters", "--prior", "prior.json", *QUICK)[1]


@pytest.mark.slow
def test_standard_input_and_a_terminal_that_cannot_show_a_label(rats):
    text = rats.replace("treated", "traité 治療").to_csv(index=False)
    command = [sys.executable, "-m", "icc_bayes", "compare", "-", *COLUMNS, "--method", "anova"]
    done = subprocess.run(
        command, input=text.encode(), capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    assert done.returncode == 0
    assert b"0.265" in done.stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((), "either a data file or --example"),
        (("--example", "rats"), "choose from rat-litters"),
        (("absent.csv", *COLUMNS), "absent.csv"),
        (("rats.csv",), "Name the --outcome"),
        (("rats.csv", "--outcome", "survivd", "--cluster", "litter"), "survived"),
        (("rats.csv", *COLUMNS, "--method", "magic"), "choose from anova"),
        (("rats.csv", *COLUMNS, "--resamples", 10**9), "1,000,000"),
        (("rats.csv", *COLUMNS, "--prior", "rats.csv"), "damaged"),
        (("rats.csv", *COLUMNS, "--out", "rats.csv"), "read as input"),
        (("rats.csv", *COLUMNS, "--out", "./nowhere/report.html"), "folder does not exist"),
        (("rats.csv", *COLUMNS, "--out", "report.odt"), "Use one of .html"),
        (("rats.csv", *COLUMNS, "--out", "."), "it is a folder"),
    ],
)
def test_bad_input_is_one_plain_message_before_any_slow_step(shell, rats, words, message):
    rats.to_csv("rats.csv", index=False)
    status, out, err = shell("compare", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert os.listdir() == ["rats.csv"]
    assert len(pd.read_csv("rats.csv")) == 32


def test_a_usage_error_and_the_version(shell):
    assert shell("compare", "--resamples", "many")[0] == 2
    assert shell("--version")[:2] == (0, f"icc-bayes {ib.__version__}\n")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_cleanly(tmp_path):
    words = [
        "compare",
        "--example",
        "screening-trial",
        "--method",
        "mixed",
        "--resamples",
        "1000000",
        "--out",
        "r.html",
    ]
    running = subprocess.Popen(
        [sys.executable, "-m", "icc_bayes", *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    running.stderr.readline()
    running.send_signal(signal.SIGINT)
    assert running.communicate(timeout=60)[1] == "Stopped.\n"
    assert (running.returncode, list(tmp_path.iterdir())) == (130, [])
