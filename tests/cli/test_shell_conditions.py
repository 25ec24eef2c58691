"""Repeated options, pipes, locales, awkward names and Ctrl-C."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import icc_bayes as ib
from icc_bayes.cli import console

COMMAND = [sys.executable, "-m", "icc_bayes"]
COMPARE = ("compare", "--example", "rat-litters", "--method", "anova", "--resamples", "0")
PLAN = ("plan", "--icc", "0.05", "--cluster-size", "25", "--proportions", "0.3", "0.45")
PRIOR = ("prior", "--beta", "2", "30")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and devices")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*COMPARE, "--event", "a", "--event=b"), "--event can be given only once, but got 'a' and 'b'"),
        ((*COMPARE, "--format", "csv", "--format", "json"), "--format can be given only once"),
        ((*PLAN, "--icc", "0.1"), "--icc can be given only once, but got '0.05' and '0.1'"),
        ((*PRIOR, "--beta", "1", "9"), "but got '2 30' and '1 9'"),
        (("simulate", "wu-1", "--seed", "1", "--seed", "2"), "--seed can be given only once"),
    ],
)
def test_two_values_for_one_option_are_refused(shell, words, message):
    status, out, err = shell(*words)
    assert (status, out) == (2, "")
    assert message in err


def test_repeats_that_lose_nothing_are_accepted(shell):
    assert shell(*PLAN, "--icc", "0.05") == shell(*PLAN)
    assert shell(*PRIOR, "--adjusted-for", "--scale", "--adjusted-for", "age", "--scale", "latent")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize("words", [COMPARE, PLAN, PRIOR], ids=lambda words: words[0])
def test_a_closed_pipe_loses_no_file(tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    # Progress comes before the work, so for compare both streams are closed.
    errors = writer if words is COMPARE else subprocess.PIPE
    done = subprocess.run([*COMMAND, *words, "--out", "r.json"], cwd=tmp_path, stdout=writer, stderr=errors)
    os.close(writer)
    assert done.returncode == 0
    assert done.stderr in (None, b"Saved r.json" + os.linesep.encode())
    assert len(ib.load(tmp_path / "r.json").table)


def test_a_file_that_fails_costs_neither_the_others_nor_the_printout(shell, monkeypatch):
    monkeypatch.setattr(console, "check_destination", lambda path: None)  # as if the folder went during the work
    status, out, err = shell(*PRIOR, "--out", "gone/a.json", "--out", "b.json")
    assert (status, os.listdir()) == (2, ["b.json"])
    assert "Beta(2, 30)" in out
    assert "Cannot write" in err


@pytest.mark.slow
def test_csv_on_a_pipe_is_utf8_whatever_the_locale(rats):
    words = ["compare", "-", "--outcome", "survived", "--trials", "pups", "--cluster", "litter", "--arm", "diet"]
    done = subprocess.run(
        [*COMMAND, *words, *COMPARE[3:], "--format", "csv"],
        input=rats.replace("treated", "Łódź é ≥65").to_csv(index=False).encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert "\nŁódź é ≥65,anova," in done.stdout.decode("utf-8")


@pytest.mark.parametrize(
    "words",
    [
        (*PRIOR, "--out"),
        (*COMPARE, "--prior"),
        ("prior", "--from"),
        ("plan", "--sd", "1", "--icc"),
        ("simulate", "wu-1", "--checkpoint"),
    ],
    ids=lambda words: words[-1],
)
def test_a_loop_of_links_is_one_plain_message(shell, words):
    Path("loop.json").symlink_to("loop.json")
    status, _, err = shell(*words, "loop.json")
    assert status == 2
    assert "links lead round in a loop" in err


def test_names_that_start_with_a_tilde(shell):
    assert shell(*PRIOR, "--out", "~prior.json")[0] == 0
    assert "Beta(2, 30)" in shell("plan", "--icc", "~prior.json", *PLAN[3:])[1]


def interrupted_on_importing(module, command, folder):
    """Run a command that gets Ctrl-C as it imports a module, which hides the cause as compiled modules do."""
    (folder / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "class Interrupter:\n"
        "    def find_spec(self, name, *rest):\n"
        f"        if name == {module!r}:\n"
        "            try:\n"
        "                signal.raise_signal(signal.SIGINT)\n"
        "            except KeyboardInterrupt:\n"
        "                raise RuntimeError('could not load') from None\n"
        "sys.meta_path.insert(0, Interrupter())\n"
    )
    paths = os.pathsep.join([str(folder), str(Path(ib.__file__).parents[1])])
    return subprocess.run(
        command, cwd=folder, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": paths},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("script", "module"), [(False, "numpy"), (True, "numpy"), (True, "xlsxwriter")])
def test_ctrl_c_during_an_import(tmp_path, script, module):
    (tmp_path / "icc-bayes").write_text("import sys\nfrom icc_bayes.cli import run\nsys.exit(run())\n")
    command = [sys.executable, "icc-bayes"] if script else COMMAND
    done = interrupted_on_importing(module, [*command, *PRIOR, "--out", "r.xlsx"], tmp_path)
    assert (done.returncode, done.stderr) == (130, "Stopped.\n")


@posix
def test_a_program_that_imports_the_package_keeps_its_own_ctrl_c(tmp_path):
    done = interrupted_on_importing("numpy", [sys.executable, "-c", "import icc_bayes"], tmp_path)
    assert "RuntimeError: could not load" in done.stderr
